"""One diffusion, with no data and no prior: splines, the Lamperti transform, the potential, and bounds on
the killing rate.

Start with `diffusion.py`.
"""
