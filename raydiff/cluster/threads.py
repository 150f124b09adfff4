"""One BLAS thread in every process that computes, the driver included."""

from contextlib import AbstractContextManager
from importlib import import_module
from typing import Any


def one_blas_thread() -> AbstractContextManager[Any]:
    """Takes effect at once, and lasts until the context ends, if it is entered.

    Threads split a sum by their number, which changes its rounding, and so the draws.
    """
    from threadpoolctl import threadpool_limits

    import_module("scipy.linalg")  # SciPy brings a BLAS of its own, and only loaded ones can be limited.
    return threadpool_limits(1)
