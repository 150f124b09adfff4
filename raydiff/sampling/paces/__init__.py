"""Sampling under a random clock, with its levels summed out. Start with `update.py`."""
