"""The exact Bayesian posterior of a diffusion's drift and volatility, from one measured series."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from raydiff.errors import InputError, LimitError, Notice, RaydiffError, UnfittableError

if TYPE_CHECKING:
    from raydiff.api.examples import example
    from raydiff.api.fitting import fit, resume
    from raydiff.api.likelihood import log_likelihood
    from raydiff.api.loading import load
    from raydiff.api.run import Run
    from raydiff.api.simulating import simulate
    from raydiff.api.sweeping import Sweep, sweep
    from raydiff.data.reading import read
    from raydiff.data.series import Series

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
    "Run": "api.run",
    "Series": "data.series",
    "Sweep": "api.sweeping",
    "example": "api.examples",
    "fit": "api.fitting",
    "load": "api.loading",
    "log_likelihood": "api.likelihood",
    "read": "data.reading",
    "resume": "api.fitting",
    "simulate": "api.simulating",
    "sweep": "api.sweeping",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'raydiff' has no attribute {name!r}")
    return getattr(import_module(f"raydiff.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
