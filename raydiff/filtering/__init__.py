"""Exact simulation and the filter. Likelihood, residuals, forecasts and imputation are thin uses of them.

Start with `particles.py`.
"""
