"""The declarations of the options that say what to fit, how to sample it, and where the work is done.

`raydiff.data.declaring` says what a declaration holds. The command's help imports this file, so keep it
light.
"""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

from raydiff.data.declaring import Option, declared
from raydiff.data.options import READING, SharedOptions
from raydiff.errors import InputError
from raydiff.sampling.settings import DEFAULT_TUNE, Settings

if TYPE_CHECKING:
    from raydiff.model.spec import ModelSpec

ModelSource: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | ModelSpec | None"


def _number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _length(window: Any) -> float:
    if isinstance(window, bool) or not (isinstance(window, Real) and 0 < float(window) < math.inf):
        raise InputError(f"--window is {window!r}. Give the windows' length, in the series' unit of time.")
    return float(window)


@dataclass(frozen=True, kw_only=True)
class FitOptions(SharedOptions):
    """The options of a fit, in the order of the command's help."""

    auto: Annotated[
        bool,
        Option(
            "Choose the parts that the series needs, by short trial fits. Options that you give are kept.",
            in_sweeps=None,  # A sweep's grid names its parts.
        ),
    ] = False
    transform: Annotated[
        str | None,
        Option(
            "For positive or bounded values.",
            "log|logit",
            python_help='"log" or "logit", for a positive or a bounded series.',
        ),
    ] = None
    jumps: Annotated[bool, Option("Allow sudden large moves: the clock has bursts.")] = False
    clustering: Annotated[bool, Option("Allow calm and wild spells: the clock's pace wanders.")] = False
    trend: Annotated[bool, Option("Let drift and volatility change slowly over the record.")] = False
    season: Annotated[
        Any,
        Option("Let them repeat: year, day, or a number of time units.", "PERIOD", from_text=_number_or_name),
    ] = None
    averaged: Annotated[
        bool, Option("Each value is a mean over a window that reaches halfway to the next.")
    ] = False
    window: Annotated[
        float | None,
        Option("The windows' length instead, in time units. It implies --averaged.", "LENGTH", check=_length),
    ] = None
    model: Annotated[
        ModelSource,
        Option(
            "Formulas, knots and priors of your own; or ou, cir, ckls, gbm or double-well.",
            "MODEL.toml",
            python_help="A model file, its tables as a dictionary, or the name of a textbook family: "
            "ou, cir, ckls, gbm or double-well. What it leaves out is automatic.",
            in_sweeps=None,  # A sweep file has [model] tables instead.
        ),
    ] = None
    parts: Annotated[
        Any,
        Option(
            "Parts of the model of your own, as a list: see `raydiff.parts`. A run holds no code, so give "
            "the same ones to `resume` and `load`.",
            on_command=False,
            in_sweeps=None,
            adjustable=True,
        ),
    ] = None
    chains: Annotated[int, Option("Independent chains. They may outnumber cores.", "N")] = 4
    draws: Annotated[
        int | None,
        Option(
            "The total to keep per chain. Without it, enough to converge.",
            "N",
            python_help="The total to keep per chain. Without it, sampling goes on until the chains "
            "converge, up to a cap.",
            adjustable=True,
            resume_help="The total to keep per chain. Without it, as asked before.",
        ),
    ] = None
    tune: Annotated[int | None, Option("Warm-up iterations per chain.", "N", none_means=DEFAULT_TUNE)] = None
    thin: Annotated[int, Option("Iterations per kept draw.", "N")] = Settings.thin
    seed: Annotated[int | None, Option("Without it, a random one, kept with the run.", "N")] = None
    sampler: Annotated[
        str,
        Option(
            "mala is the paper's Algorithm 1.",
            "hmc|mala",
            python_help="""Either "hmc", or "mala" for the paper's Algorithm 1.""",
        ),
    ] = Settings.sampler
    deltas: Annotated[
        Sequence[float] | None,
        Option(
            "The four step sizes of mala. Without them, they are tuned.",
            "A,B,C,D",
            from_text=lambda text: text and text.split(","),
        ),
    ] = None
    shards: Annotated[
        int, Option("Actors that share each chain, for very long series.", "N", adjustable=True)
    ] = 1
    address: Annotated[
        str | None,
        Option(
            "An existing Ray cluster, or auto. RAY_ADDRESS does the same.",
            "HOST:PORT",
            in_sweeps="argument",
            adjustable=True,
        ),
    ] = None
    ray: Annotated[
        bool,
        Option(
            "Work in this process alone. The draws are the same.",
            python_help="Whether to use Ray, or this process alone. The draws are the same.",
            flags=("--no-ray",),
            in_sweeps="argument",
            adjustable=True,
        ),
    ] = True
    max_points: Annotated[
        int | None, Option("The most skeleton points that a chain may hold.", "N", adjustable=True)
    ] = None
    max_work: Annotated[
        int | None, Option("The most points that one iteration may try.", "N", adjustable=True)
    ] = None
    progress: Annotated[
        bool,
        Option(
            "Show no progress and no notes.",
            python_help="Whether to report guesses and progress on standard error.",
            flags=("--quiet", "-q"),
            in_sweeps="argument",
            adjustable=True,
        ),
    ] = True


FITTING = declared(FitOptions)

# What `fit`, `resume` and `sweep` each take.
OF_FIT = READING | FITTING
OF_RESUME = {
    name: replace(option, help=option.resume_help, python_help=None) if option.resume_help else option
    for name, option in FITTING.items()
    if option.adjustable
}
OF_SWEEP = {name: option for name, option in FITTING.items() if option.in_sweeps == "argument"}


def parse_fit_options(given: Mapping[str, Any]) -> FitOptions:
    """`given` holds values by the names in FITTING. `make_request` checks them against each other."""
    return FitOptions(**{name: FITTING[name].checked(value) for name, value in given.items()})
