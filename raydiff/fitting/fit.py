"""Fitting a series, and going on with a stored run.

Whatever is slow to import is imported once Ray has been set starting.
"""

import atexit
import os
import shutil
import tempfile
from collections.abc import Sequence
from difflib import get_close_matches
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Any

from raydiff.cluster.pools import Placement
from raydiff.cluster.scheduling import Job, run_jobs
from raydiff.cluster.tasks import StartWorkers, Steps
from raydiff.data.series import Series
from raydiff.data.wording import quote
from raydiff.errors import InputError
from raydiff.fitting.progress import Reporter, reporter_for
from raydiff.paths import local_path
from raydiff.store.creating import is_vacant
from raydiff.store.runs import open_run

if TYPE_CHECKING:
    from raydiff.fitting.request import ModelSource
    from raydiff.fitting.run import Run


def fit(
    data: Any,
    out: str | os.PathLike[str] | None = None,
    *,
    model: "ModelSource" = None,
    chains: int = 4,
    draws: int | None = None,
    tune: int | None = None,
    thin: int = 1,
    seed: int | None = None,
    sampler: str = "hmc",
    deltas: Sequence[float] | None = None,
    shards: int = 1,
    address: str | None = None,
    ray: bool = True,
    error: Any = None,
    noise: bool = False,
    transform: str | None = None,
    max_points: int | None = None,
    max_work: int | None = None,
    progress: bool = True,
    **reading: Any,
) -> "Run":
    """Samples the posterior of drift and volatility. The same call again resumes the run at `out`.

    data: anything that `raydiff.read` takes. Further keywords, such as `times` or `dt`, go to it.
    out: the run's folder. Without it, a temporary one that lasts as long as this process.
    model: a model file, or its tables as a dictionary. What it leaves out is automatic.
    chains, tune, thin: the number of chains, warm-up iterations in each, and iterations per kept draw.
    draws: the total kept per chain. Without it, sampling goes on until the chains converge, up to a cap.
    seed: without it, a random one, which is stored with the run.
    sampler, deltas: "hmc", or "mala" for the paper's Algorithm 1, with its four step sizes if given.
    shards, address, ray: the actors that share a chain, an existing cluster, or no Ray at all.
    error, noise: stated standard deviations of measurement, and whether to learn an unknown one.
    transform: "log" or "logit", for a positive or a bounded series.
    max_points, max_work: the skeleton points that one iteration may keep, and may try.
    progress: whether to report guesses and progress on standard error.

    Raises InputError for bad data, options or stores, and UnfittableError for data that a diffusion
    cannot describe. Ctrl-C saves every chain before it raises KeyboardInterrupt.
    """
    placement = Placement(ray, address, shards)
    path = _temporary() if out is None else local_path(out, writing=True)

    def steps(reporter: Reporter) -> Steps:
        if is_vacant(path):
            yield StartWorkers()
        from raydiff.fitting.request import make_request
        from raydiff.fitting.steps import fit_steps

        request = make_request(
            _read(data, reading | {"error": error, "noise": noise}, reporter),
            model=model,
            chains=chains,
            draws=draws,
            tune=tune,
            thin=thin,
            seed=seed,
            sampler=sampler,
            deltas=deltas,
            noise=noise,
            transform=transform,
            max_points=max_points,
            max_work=max_work,
        )
        job.width = request.chains
        yield from fit_steps(request, path, reporter)

    with reporter_for(progress, placement) as reporter:
        job = Job(steps(reporter), 1)
        run_jobs([job], placement, reporter.say)
    return _opened(path)


def resume(
    run: "str | os.PathLike[str] | Run",
    *,
    draws: int | None = None,
    shards: int = 1,
    address: str | None = None,
    ray: bool = True,
    max_points: int | None = None,
    max_work: int | None = None,
    progress: bool = True,
) -> "Run":
    """Finishes a stored run, or extends it to `draws` per chain. The keywords are as for `fit`."""
    from raydiff.fitting.request import make_goal
    from raydiff.fitting.steps import resume_steps

    placement = Placement(ray, address, shards)
    stored = open_run(run if isinstance(run, str | os.PathLike) else run.path)
    goal = make_goal(stored.header.draws if draws is None else draws, max_points, max_work)
    with reporter_for(progress, placement) as reporter:
        run_jobs([Job(resume_steps(stored, goal, reporter), stored.header.chains)], placement, reporter.say)
    return _opened(stored.path)


def _read(data: Any, reading: dict[str, Any], reporter: Reporter) -> Series:
    from raydiff.data.reading import OPTIONS, read

    for name in reading.keys() - OPTIONS:
        close = get_close_matches(name, [*signature(fit).parameters, *OPTIONS], n=1)
        hint = f"Did you mean {close[0]}?" if close else "See help(raydiff.fit) and help(raydiff.read)."
        raise InputError(f"fit has no option {name!r}. {hint}")
    series = read(data, **reading)
    reporter.say(f"Read {len(series):,} observations of {quote(series.name)}.")
    for notice in series.notices:
        reporter.say(f"Note: {notice.message}")
    return series


def _temporary() -> Path:
    folder = tempfile.mkdtemp(prefix="raydiff-run-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder, "run.zarr")


def _opened(path: Path) -> "Run":
    from raydiff.fitting.run import Run

    return Run(path)
