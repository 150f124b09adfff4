"""A fit from start to end, as steps for the scheduler, so that one fit and a thousand run alike.

The sampler is imported only after the first step has set Ray starting.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from raydiff.cluster.code_version import compiling_alone, is_compiled
from raydiff.cluster.tasks import Call, ChainHandle, Round, StartWorkers, Steps
from raydiff.data.screening import screen
from raydiff.errors import LimitError, Notice
from raydiff.fitting.matching import check_match
from raydiff.fitting.precompiling import checks_compiled_meanwhile
from raydiff.fitting.progress import Reporter
from raydiff.fitting.request import Goal, Request
from raydiff.fitting.rounds import first_length, next_length, opening_length
from raydiff.paths import Location
from raydiff.store.creating import check_replaceable, create_run, is_vacant, new_run
from raydiff.store.runs import StoredRun, open_run, settings_of
from raydiff.store.storage import Change
from raydiff.store.versions import installed
from raydiff.store.writing import RunWriter

if TYPE_CHECKING:
    from raydiff.model.model import Model
    from raydiff.sampling.posterior import Posterior


def fit_steps(request: Request, path: Location, reporter: Reporter, *, delegate: bool = False) -> Steps:
    """Make the run at `path`, or go on with it. To `delegate` is to leave all reckoning to workers."""
    if is_vacant(path):
        yield from _begin(request, path, reporter, delegate)
    stored = open_run(path, request.parts)
    check_match(request, stored)
    yield from resume_steps(stored, request.goal, reporter, delegate=delegate)


def resume_steps(stored: StoredRun, goal: Goal, reporter: Reporter, *, delegate: bool = False) -> Steps:
    if reached(stored, goal):
        reporter.say(f"{stored.path} is finished already, with {stored.header.length:,} draws per chain.")
        return
    stored.model.check_complete()
    with RunWriter(stored.path) as writer:
        header = writer.header
        if any(marker.iteration for marker in writer.markers):
            done = ", ".join(f"{marker.draws:,}" for marker in writer.markers)
            reporter.say(f"Resuming {stored.path}, whose chains have {done} draws.")
        length, header.draws = opening_length(writer, goal.draws), goal.draws
        header.settings |= {name: new for name in ("max_points", "max_work") if (new := getattr(goal, name))}
        yield StartWorkers()
        # Always from the store, so that a new run and a resumed one start from the same bits.
        posterior = stored.posterior(settings_of(header))
        writer.mend_coordinates(posterior.coords)
        reporter.warn(filter(None, [writer.note_versions("The process that resumed the run", installed())]))
        handles = [ChainHandle.restored(writer, posterior, index) for index in range(header.chains)]
        try:
            yield from _sample(writer, posterior, handles, length, reporter, delegate)
        except LimitError as error:
            writer.stop(Notice("limit", f"The run was stopped. {error}"))
            raise LimitError(
                f"{error} The run is saved up to its last checkpoint, and `raydiff resume` takes that option."
            ) from None
        reporter.stage("Checking the fit")
        from raydiff.fitting.concluding import conclude

        yield from conclude(writer, posterior, handles, delegate)


def reached(stored: StoredRun, goal: Goal) -> bool:
    """Whether nothing is left to do."""
    header = stored.header
    enough = header.draws is None if goal.draws is None else goal.draws <= header.length
    return enough and stored.finished and not stored.damaged


def _begin(request: Request, path: Location, reporter: Reporter, delegate: bool) -> Steps:
    check_replaceable(path)
    notices = [] if delegate else screen(request.series, noisy=request.noisy)
    reporter.warn(notices)
    reporter.stage("Placing the knots with a pilot fit")
    # A user's own parts can travel only inside a model.
    arguments = replace(request, parts=()), request.model(), request.as_stored(), installed()
    if delegate:
        contents = yield Call(_screened_run, arguments)
    else:
        yield StartWorkers()
        if not is_compiled():
            reporter.say("The sampler is compiled first. Later fits will not need that.")
        with compiling_alone(), checks_compiled_meanwhile():
            contents, found = _new_run(*arguments, notices)
        reporter.warn(found)
    create_run(path, contents)


def _screened_run(
    request: Request, model: "Model", asked: dict[str, Any], versions: dict[str, str]
) -> list[Change]:
    return _new_run(request, model, asked, versions, screen(request.series, noisy=request.noisy))[0]


def _new_run(
    request: Request, model: "Model", asked: dict[str, Any], versions: dict[str, str], notices: list[Notice]
) -> tuple[list[Change], tuple[Notice, ...]]:
    """Makes the pilot fit. Returns the files of the run, and what the pilot has to say."""
    from raydiff.sampling.pilot import prepare
    from raydiff.sampling.posterior import Posterior

    goal = request.goal
    plan = request.pilot or prepare(request.series, model, max_points=goal.max_points, max_work=goal.max_work)
    contents = new_run(
        Posterior(request.series, plan, request.settings),
        chains=request.chains,
        draws=goal.draws,
        length=first_length(request.chains, goal.draws),
        request=asked,
        choice=request.choice,
        notices=[*notices, *plan.notices],
        versions=versions,
    )
    return contents, plan.notices


def _sample(
    writer: RunWriter,
    posterior: "Posterior",
    handles: list[ChainHandle],
    length: int,
    reporter: Reporter,
    delegate: bool,
) -> Steps:
    reporter.begin(posterior)
    while True:
        writer.resize(length)
        for handle in handles:
            handle.until = posterior.settings.tune + length * posterior.settings.thin
        yield Round(handles, reporter.watch)
        length = yield from next_length(writer, posterior, reporter.say, delegate)
        if length == writer.header.length:
            return
