"""Numerical tools that know no statistics: compiling, SIMD, random streams, small linear algebra and a
Kalman filter.

Start with `compiling.py`, which says how every kernel in raydiff is built.
"""
