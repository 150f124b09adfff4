"""A measured series, and what can be said of it before any fit.

Start with `series.py`. `reading.py` is the one way into `readers`, and `screening.py` finds data that no
diffusion describes.
"""
