"""The exact Bayesian posterior of a diffusion's drift and volatility, from one measured series."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from raydiff.errors import InputError, LimitError, Notice, RaydiffError, UnfittableError

if TYPE_CHECKING:
    from raydiff.data.reading import read
    from raydiff.data.series import Series
    from raydiff.fitting.examples import example
    from raydiff.fitting.fit import fit, resume
    from raydiff.fitting.likelihood import log_likelihood
    from raydiff.fitting.run import Run
    from raydiff.fitting.simulating import simulate
    from raydiff.sweeps.loading import load
    from raydiff.sweeps.sweeping import Sweep, sweep

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "LimitError",
    "Notice",
    "RaydiffError",
    "Run",
    "Series",
    "Sweep",
    "UnfittableError",
    "example",
    "fit",
    "load",
    "log_likelihood",
    "read",
    "resume",
    "simulate",
    "sweep",
]

# Imported on first use, so that the command's help and Ray's workers load only what they need.
_HOMES = {
    "Run": "fitting.run",
    "Series": "data.series",
    "Sweep": "sweeps.sweeping",
    "example": "fitting.examples",
    "fit": "fitting.fit",
    "load": "sweeps.loading",
    "log_likelihood": "fitting.likelihood",
    "read": "data.reading",
    "resume": "fitting.fit",
    "simulate": "fitting.simulating",
    "sweep": "sweeps.sweeping",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'raydiff' has no attribute {name!r}")
    return getattr(import_module(f"raydiff.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
