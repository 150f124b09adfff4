"""What is concluded from draws. It takes xarray objects, and gives xarray objects, figures or pages.

Start with `summaries/summary.py`.
"""
