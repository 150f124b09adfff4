"""Runs and sweeps in the Zarr format, in a folder or an object store.

Start with `header.py` for the format, then `writing.py` and `runs.py`. `storage.py` says what they need of
the place where the files live.
"""
