"""The skeleton: the random points of the unobserved path that make the likelihood exact.

Start with `intervals.py`, which is all that a sampler sees of it.
"""
