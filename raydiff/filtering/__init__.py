"""Exact simulation and the filter. Likelihood, residuals, forecasts and imputation are thin uses of them.

Start with `transition.py`, the law of one step, and then `particles.py`, the filter. `predictive.py` steers
the same steps into each observation's tail, for residuals.
"""
