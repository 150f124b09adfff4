"""From a fit's options to the request that --auto makes of them."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from raydiff.cluster.scheduling import Job
from raydiff.cluster.tasks import Call, Steps
from raydiff.data.angles import wrapping
from raydiff.data.screening import screen
from raydiff.data.series import Series
from raydiff.errors import InputError, LimitError, UnfittableError
from raydiff.fitting.auto.notebook import Notebook
from raydiff.fitting.auto.record import labels, record_of, repeating_command, runner_up
from raydiff.fitting.auto.search import Search
from raydiff.fitting.auto.trials import DRIVER, Parts, Trial, Wanted, applied, attempt
from raydiff.fitting.progress import Reporter
from raydiff.fitting.request import Request, make_request
from raydiff.paths import Location
from raydiff.sampling.pilot import sample_of
from raydiff.sampling.pilot_fit import PilotFit
from raydiff.sampling.skeleton.limits import CAUSE, OFFER
from raydiff.store.creating import check_replaceable, is_vacant
from raydiff.store.observations import fingerprint
from raydiff.store.runs import open_run
from raydiff.store.storage import StorageLostError
from raydiff.store.versions import installed

WIDE = 10.0  # the ratio of the largest value to the least, from which logarithms are tried
NEAR_END = 0.05  # how near values must come to both 0 and 1 for the logit to be tried
BEYOND_REMEDY = (
    "Neither measurement error nor jumps explain that. So the series is sampled more slowly than it relaxes, "
    "at least within each well: sample it more often. If only a few gaps are that long, split the series "
    "there with --id."
)


class Chooser:
    """`given` holds all the user's options, and `fitting` those that `make_request` takes."""

    def __init__(
        self, series: Series, given: Mapping[str, Any], fitting: Mapping[str, Any], path: Location,
        run: Callable[[Iterable[Job]], None], reporter: Reporter,
    ) -> None:  # fmt: skip
        self._series, self._given, self._fitting, self._path = series, given, fitting, path
        self._run, self._reporter, self._plain = run, reporter, make_request(series, **fitting)
        self._sample = sample_of(series)
        question = fingerprint(series), self._plain.as_stored(), fitting.get("max_points"), installed()
        self._notebook = Notebook(path, json.dumps(question))

    @contextmanager
    def request(self, data: Any) -> Iterator[Request]:
        """To be fitted within the block. The trials' file goes once a run holds the choice."""
        record = None
        try:
            request = self._chosen_request(data)
            record = request.choice
            yield request
        except LimitError as error:
            if record and (other := runner_up(record)) is not None:
                advice = (
                    f"Or do without --auto, and fit to a new path with {' '.join(other) or 'no added part'}."
                )
                refusal = str(error).replace(OFFER, "")
                raise LimitError(f"{refusal} {advice} That was the best of the simpler trials.") from None
            raise
        finally:
            with suppress(StorageLostError):
                if not is_vacant(self._path):
                    self._notebook.discard()

    def _chosen_request(self, data: Any) -> Request:
        """A run that exists keeps the choice that it began with."""
        record = self._choose() if is_vacant(self._path) else open_run(self._path).header.choice
        if record is None:
            raise InputError(
                f"{self._path} holds a run that was fitted without --auto, and was left as it is. Fit to a "
                "new path with -o."
            )
        request, names = (
            self._request(record["options"], self._series),
            [d.name for d in self._series.drivers],
        )
        command = repeating_command(
            data, {**self._given, "seed": request.settings.seed}, record["options"], names
        )
        pilot = self._pilot(record["options"])
        return replace(request, choice=record | {"command": command}, pilot=pilot)

    def _pilot(self, parts: Parts) -> PilotFit | None:
        """That of the trial is the fit's too, unless it saw only stretches or lacked a limit."""
        trial = self._notebook.get(parts)
        if trial and trial.pilot and self._sample is self._series and not self._plain.goal.max_work:
            return PilotFit.from_dict(trial.pilot, self._plain.parts)
        return None

    def _request(self, parts: Parts, series: Series) -> Request:
        series, keywords = applied(parts, series)
        return make_request(series, **{**self._fitting, **keywords})

    def _choose(self) -> dict[str, Any]:
        check_replaceable(self._path)
        series, start = self._series, dict[str, Any]()
        if not self._plain.noisy and (series.linked & (np.diff(series.times) == 0)).any():
            start["noise"] = True
        if not series.period and self._given.get("wrap") is None and (found := wrapping(series)):
            start["wrap"] = found.period
        first = self._request(start, series)
        suspected = {DRIVER + each.name: True for each in series.drivers} | _transforms(first.series)
        if any(notice.code == "measurement-noise" for notice in screen(first.series, noisy=first.noisy)):
            suspected["noise"] = True
        fixed = [name for name, value in self._fitting.items() if value] + ["averaged"] * bool(
            self._given.get("window")
        )
        search = Search(self._side_by_side, start, fixed)
        chosen = search.choose(suspected)
        if chosen.refusal:
            self._notebook.discard()
            reason = chosen.refusal.replace(CAUSE, BEYOND_REMEDY)
            raise LimitError(f"--auto found no model that can be fitted to this series. {reason}")
        self._reporter.say(f"Chosen: {_named(chosen.parts)}.")
        return record_of(search, chosen)

    def _side_by_side(self, wanted: list[Wanted]) -> list[Trial]:
        if new := [each for each in wanted if not self._notebook.get(each.parts)]:
            self._reporter.stage(f"Trying {'; '.join(_named(each.parts) for each in new)}")
            self._run([Job(self._steps(each), 1) for each in new])
        return [trial for each in wanted if (trial := self._notebook.get(each.parts))]

    def _steps(self, wanted: Wanted) -> Steps:
        try:
            request = self._request(wanted.parts, self._sample)
            trial = yield Call(attempt, (wanted, request.series, request.model(), request.goal.max_points))
        except (InputError, LimitError, UnfittableError) as error:
            trial = Trial(wanted.parts, refusal=str(error))
        self._notebook.add(trial)
        ending = "refused" if trial.refusal else f"a score of {trial.score:,.1f}"
        self._reporter.say(f"  {_named(wanted.parts)}: {'too slow' if trial.slow else ending}")


def _named(parts: Parts) -> str:
    return " ".join(labels(parts)) or "no added part"


def _transforms(series: Series) -> dict[str, Any]:
    """Splines follow any volatility, so a transform helps only where values crowd against a bound."""
    low, high = series.values.min(), series.values.max()
    if series.period or low <= 0:
        return {}
    if low < NEAR_END and 1 - NEAR_END < high < 1:
        return {"transform": "logit"}
    return {"transform": "log"} if high > WIDE * low else {}
