"""The commands that sample: fit and resume."""

import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

import raydiff
from raydiff.cli.options import Files, with_flags, words_to_go_on
from raydiff.cli.results import RunPath, print_summary
from raydiff.cluster.interrupts import Interrupts
from raydiff.errors import InputError
from raydiff.fitting.options import OF_FIT, OF_RESUME
from raydiff.paths import Location, locate
from raydiff.store.storage import StorageLostError

if TYPE_CHECKING:
    from raydiff.fitting.run import Run

INTERRUPTED = 130


@with_flags(OF_FIT)
def fit(
    files: Files,
    out: Annotated[
        str | None,
        Option(
            "--out",
            "-o",
            metavar="RUN.zarr",
            help="The run's folder or s3:// URL; without it, a folder here, named after FILE.",
        ),
    ] = None,
    *,
    keywords: dict[str, Any],
) -> None:
    """Fit drift and volatility to a series. The same command again resumes the run."""
    path = locate(out or Path(files[0].removesuffix(".gz")).stem + ".zarr", writing=True)
    _sample(lambda: raydiff.fit(files, path, **keywords), path, keywords)


@with_flags(OF_RESUME)
def resume(run: RunPath, *, keywords: dict[str, Any]) -> None:
    """Finish a run that was stopped, or extend one."""
    _sample(lambda: raydiff.resume(run, **keywords), locate(run), keywords)


def _sample(action: Callable[[], "Run"], path: Location, keywords: dict[str, Any]) -> None:
    try:
        with Interrupts():
            run = action()
            print_summary(run)
            sys.stdout.flush()
            _save_beside(run, keywords["progress"])
    except KeyboardInterrupt:
        print(f"Interrupted. {_way_on(path, keywords)}", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None


def _save_beside(run: "Run", tell: bool) -> None:
    """The fit has succeeded, whether or not these can be written."""
    from raydiff.fitting.saving import save_figure, save_summary

    saved = [f"The run is in {run.path}"]
    for name, save in (("summary", save_summary), ("figure", save_figure)):
        try:
            saved.append(f"its {name} in {save(run)}")
        except (InputError, StorageLostError) as error:
            print(f"The {name} was not saved. {error}", file=sys.stderr)
    if tell:
        print(f"\n{', '.join(saved)}.", file=sys.stderr)


def _way_on(path: Location, keywords: dict[str, Any]) -> str:
    from raydiff.store.outages import stop_waiting
    from raydiff.store.sweeps import is_run

    stop_waiting()
    try:
        if not is_run(path):
            return "Sampling had not begun, so run the same command again."
    except StorageLostError:
        return "The store does not answer. What was saved before is whole: run the same command again."
    words = ["raydiff", "resume", str(path), *words_to_go_on(OF_RESUME, keywords)]
    return f"The run is saved. To go on:\n  {shlex.join(words)}"
