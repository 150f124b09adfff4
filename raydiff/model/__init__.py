"""A model, and the parts that it is made of. Each kind of part has a folder.

Start with `model.py`, then `part.py`.
"""
