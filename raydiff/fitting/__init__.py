"""One fit from start to end: its options, its steps, when it stops, and the `Run` that it leaves.

Start with `fit.py`, then `steps.py`.
"""
