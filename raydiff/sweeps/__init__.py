"""Grids of fits, their validation and ranking, and the `Sweep` that they leave.

Start with `sweeping.py`.
"""
