"""Curves and their bands, wells, time scales and textbook families. Start with `curves.py`."""
