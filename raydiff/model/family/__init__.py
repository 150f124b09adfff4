"""The shapes that drift and volatility may take: free splines, or formulas with named parameters.

Start with `protocol.py`. Every family ends as the same pair of splines, which is all that the kernels read.
"""
