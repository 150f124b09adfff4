"""Turns files, frames and arrays into a Series, with a notice for each guess.

`sources` finds a file's tables, `reshaping.py` makes a wide one long, `extracting.py` takes the chosen
columns from it, and `assembling.py` puts the rows in order. Start with `table.py`, which they share.
"""
