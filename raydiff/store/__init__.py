"""Runs and sweeps on the disk, in the Zarr format.

Start with `header.py` for the format, then `writing.py` and `runs.py`.
"""
