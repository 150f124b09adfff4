"""Whether the chains have converged (`convergence.py`), and whether the model fits (`checks.py`)."""
