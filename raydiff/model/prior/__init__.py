"""What is believed of the drift and the volatility before the data are seen.

Start with `protocol.py`. `gaussian.py` has the form in which the sampler and the store hold every prior.
"""
