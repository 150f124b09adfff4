"""Fitting a series, and going on with a stored run.

Whatever is slow to import is imported once Ray has been set starting.
"""

import atexit
import os
import shutil
import tempfile
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from raydiff.cluster.pools import Placement
from raydiff.cluster.scheduling import Job, run_jobs, scheduling
from raydiff.cluster.tasks import StartWorkers, Steps
from raydiff.data.declaring import by_name, with_keywords
from raydiff.data.options import READING
from raydiff.data.series import Series
from raydiff.data.wording import quote
from raydiff.errors import InputError
from raydiff.fitting.options import FITTING, OF_FIT, OF_RESUME, parse_fit_options
from raydiff.fitting.progress import Reporter, reporter_for
from raydiff.paths import Location, ObjectUrl, locate
from raydiff.store.creating import is_vacant
from raydiff.store.runs import open_run

if TYPE_CHECKING:
    from raydiff.fitting.request import Request
    from raydiff.fitting.run import Run


@with_keywords(OF_FIT)
def fit(data: Any, out: str | os.PathLike[str] | ObjectUrl | None = None, **options: Any) -> "Run":
    """Samples the posterior of drift and volatility. The same call again resumes the run at `out`.

    data: anything that `raydiff.read` takes. The keywords from `time` to `noise` go to it.
    out: the run's folder, or a URL such as s3://bucket/run.zarr. Without it, a temporary folder that lasts as
        long as this process.

    Raises InputError for bad data, options or stores, and UnfittableError for data that a diffusion
    cannot describe. Ctrl-C saves every chain before it raises KeyboardInterrupt.
    """
    given = by_name(options, OF_FIT, fit)
    reading, fitting = (
        {name: given[name] for name in group if name in given} for group in (READING, FITTING)
    )
    chosen = parse_fit_options(fitting)
    placement = Placement(chosen.ray, chosen.address, chosen.shards)
    path = _temporary() if out is None else locate(out, writing=True)

    def steps(reporter: Reporter, request: "Request | None") -> Steps:
        if is_vacant(path):
            yield StartWorkers()
        from raydiff.fitting.request import make_request
        from raydiff.fitting.steps import fit_steps

        request = request or make_request(_told(_read(data, reading), reporter), **fitting)
        job.width = request.chains
        yield from fit_steps(request, path, reporter)

    with reporter_for(chosen.progress, placement) as reporter, scheduling(placement, reporter.say) as run:
        choosing: Any = nullcontext()
        if chosen.auto:
            run([Job((ask for ask in [StartWorkers()] if is_vacant(path)), 1)])
            from raydiff.fitting.auto.choosing import Chooser

            series = _told(_read_even_repeats(data, reading), reporter)
            choosing = Chooser(series, given, fitting, path, run, reporter).request(data)
        with choosing as request:
            job = Job(steps(reporter, request), 1)
            run([job])
    return _opened(path, chosen.parts)


@with_keywords(OF_RESUME)
def resume(run: "str | os.PathLike[str] | ObjectUrl | Run", **options: Any) -> "Run":
    """Finishes a stored run, or extends it to `draws` per chain."""
    from raydiff.fitting.request import make_goal
    from raydiff.fitting.steps import resume_steps

    chosen = parse_fit_options(by_name(options, OF_RESUME, resume))
    placement = Placement(chosen.ray, chosen.address, chosen.shards)
    path, parts = (run, None) if isinstance(run, str | os.PathLike | ObjectUrl) else (run.path, run.parts)
    stored = open_run(path, chosen.parts or parts)
    draws = stored.header.draws if chosen.draws is None else chosen.draws
    goal = make_goal(draws, chosen.max_points, chosen.max_work)
    with reporter_for(chosen.progress, placement) as reporter:
        run_jobs([Job(resume_steps(stored, goal, reporter), stored.header.chains)], placement, reporter.say)
    return _opened(stored.path, stored.parts)


def _read(data: Any, reading: dict[str, Any]) -> Series:
    from raydiff.data.reading import read

    return read(data, **reading)


def _read_even_repeats(data: Any, reading: dict[str, Any]) -> Series:
    """Times that repeat are refused only for want of measurement error, which --auto can add."""
    try:
        return _read(data, reading)
    except InputError:
        with suppress(InputError):
            return _read(data, reading | {"noise": True})
        raise


def _told(series: Series, reporter: Reporter) -> Series:
    reporter.say(f"Read {len(series):,} observations of {quote(series.name)}.")
    for notice in series.notices:
        reporter.say(f"Note: {notice.message}")
    return series


def _temporary() -> Path:
    folder = tempfile.mkdtemp(prefix="raydiff-run-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder, "run.zarr")


def _opened(path: Location, parts: Any) -> "Run":
    from raydiff.fitting.run import Run

    return Run(path, parts)
