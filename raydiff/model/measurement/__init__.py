"""How observations relate to the path: exactly, or with Gaussian error.

Start with `protocol.py`. Each kind keeps its compiled density in a file of its own, which reading a run
never imports.
"""
