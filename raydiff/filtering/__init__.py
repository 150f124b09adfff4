"""Exact simulation and the filter. Likelihood, residuals, forecasts and imputation are thin uses of them.

Start with `transition.py`, the law of one step, and then `filter.py`. `choosing.py` picks a subclass of the
filter where the intervals hide more than the state.
"""
