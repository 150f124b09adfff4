"""Draws from the exact posterior: the target density, the samplers, warm-up, the pilot fit and one chain.

Start with `chain.py`, then `hmc.py`. Nothing here reads or writes a file.
"""
