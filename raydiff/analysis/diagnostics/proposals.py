"""The parts that a fit's residuals speak for. The bars are lower than the warnings', since a trial
decides."""

from typing import Any

from raydiff.analysis.diagnostics.calendar_cycles import calendar_cycle
from raydiff.analysis.diagnostics.checks import FEWEST_RESIDUALS
from raydiff.analysis.diagnostics.residual_tests import run_tests
from raydiff.analysis.diagnostics.time_dependence import (
    Finding,
    cycle_beside_trend,
    findings,
    is_weekends,
    season_for,
)
from raydiff.data.series import Series
from raydiff.filtering.innovations import Innovations

LEVEL = 0.005
TREND_SHARE, CYCLE_SHARE = 0.5, 0.85  # of the warning's bars
# For each test, the option, and the least size that is worth a trial.
REMEDIES = {
    "reversal": ("noise", 0.04),
    "momentum": ("averaged", 0.05),
    "tails": ("jumps", 0.0),
    "clustering": ("clustering", 0.015),
}


def proposals(series: Series, found: Innovations, flags: list[str]) -> dict[str, Any]:
    """Options, with their values. `flags` are those of the parts that the model has."""
    if len(found.score) < FEWEST_RESIDUALS:
        return {}
    tests, proposed = run_tests(found), dict[str, Any]()
    for name, (option, least) in REMEDIES.items():
        if tests[name].p_value < LEVEL and abs(tests[name].size) >= least:
            proposed[option] = True
    for finding in sorted(findings(series, found, flags), key=lambda each: each.strength):
        if season := _season(finding, series):
            proposed["season"] = season
        elif not finding.period and finding.strength > TREND_SHARE:
            proposed["trend"] = True
    if "season" not in proposed and (cycle := calendar_cycle(series, found)):
        proposed["season"] = cycle
    if not {"season", "trend"} & {*proposed, *flags} and (
        season := _season(cycle_beside_trend(series, found), series)
    ):
        proposed |= {"season": season, "trend": True}
    return proposed


def _season(finding: Finding, series: Series) -> str | float | None:
    if finding.period and finding.strength > CYCLE_SHARE and not is_weekends(finding.period, series):
        return season_for(finding.period, series)
    return None
