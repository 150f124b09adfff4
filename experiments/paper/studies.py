"""The paper's four studies: each one's series, its fits, and what is measured on them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

import raydiff
from experiments.paper import findings
from experiments.real import PAPER
from raydiff.fitting.examples import TRUTH

HERE = Path(__file__).parent
CLOCK = {"clock": {"jumps": True, "clustering": True}}


def model_file(study: str) -> Path:
    """The paper's knots and penalties."""
    return HERE / "models" / f"{study}.toml"


def toy_series(seed: int = 1) -> raydiff.Series:
    """The paper's simulated example: dV = V(1 − V²) dt + dW / (1 + V²) from 1, at 2,001 times 0.1 apart."""
    return raydiff.simulate(*TRUTH, np.arange(2001) / 10, start=1.0, seed=seed)


def ngc5548_series(data: Path, errors: bool = False) -> raydiff.Series:
    """The file counts days without saying so, and the paper's knots need weeks."""
    series = PAPER["ngc5548"].with_options(**({"error": 3} if errors else {})).read(data)
    return replace(series, times=series.times / 7, time_unit="week", name="flux")


@dataclass(frozen=True)
class Study:
    """`series` takes the folder of real data, and so does `with_errors`, if the series states any.

    `parts` names further fits with the default splines, and their options.
    """

    name: str
    series: Callable[[Path], raydiff.Series]
    findings: Callable[[raydiff.Run], dict[str, str]]
    figures: dict[str, dict[str, Any]] = field(default_factory=dict)
    with_errors: Callable[[Path], raydiff.Series] | None = None
    validation: Path | None = None
    parts: dict[str, dict[str, Any]] = field(default_factory=dict)

    def fits(self, data: Path) -> dict[str, dict[str, Any]]:
        """The keywords of `raydiff.fit`, by the name of the run."""
        series, model = self.series(data), model_file(self.name)
        fits: dict[str, dict[str, Any]] = {
            "paper": {"data": series, "model": model},
            "defaults": {"data": series},
        }
        fits |= {name: {"data": series, **options} for name, options in self.parts.items()}
        if self.with_errors:
            fits |= {f"{name}-errors": fit | {"data": self.with_errors(data)} for name, fit in fits.items()}
        return fits


STUDIES = {
    study.name: study
    for study in (
        Study(
            "toy",
            lambda _: toy_series(),
            findings.toy,
            {"fit": {"truth": TRUTH}},
            validation=HERE / "validation.toml",
        ),
        Study("bills", PAPER["bills"].read, findings.bills, {"families": {}}, parts=CLOCK),
        Study(
            "ngrip",
            PAPER["ngrip"].read,
            findings.ngrip,
            {"landscape": {}},
            parts=CLOCK | {"averaged": {"averaged": True}},
        ),
        Study(
            "ngc5548",
            ngc5548_series,
            findings.ngc5548,
            {"families": {}},
            lambda data: ngc5548_series(data, True),
        ),
    )
}
