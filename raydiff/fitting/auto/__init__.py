"""--auto: choosing a model's parts by short trial fits.

Start with `search.py`, which says what is tried and what is kept. `trials.py` makes one trial, and
`choosing.py` joins the two to a fit.
"""
