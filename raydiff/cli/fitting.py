"""The commands that sample: fit and resume."""

import os
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

import raydiff
from raydiff.cli import options
from raydiff.cli.results import RunPath, print_summary
from raydiff.cluster.interrupts import Interrupts
from raydiff.errors import InputError
from raydiff.paths import local_path

if TYPE_CHECKING:
    from raydiff.fitting.run import Run

INTERRUPTED = 130


def fit(
    files: options.Files,
    out: Annotated[
        str | None,
        Option(
            "--out",
            "-o",
            metavar="RUN.zarr",
            help="The run's folder; without it, one here, named after FILE.",
        ),
    ] = None,
    time: options.Time = None,
    value: options.Value = None,
    dt: options.Step = None,
    id: options.Id = None,
    where: options.Where = None,
    from_: options.From = None,
    to: options.To = None,
    time_unit: options.TimeUnit = None,
    age: options.Age = None,
    duplicates: options.Duplicates = None,
    missing: options.Missing = None,
    dayfirst: options.DayFirst = None,
    decimal: options.Decimal = None,
    sheet: options.Sheet = None,
    table: options.Table = None,
    every: options.Every = 1,
    trading_days: options.TradingDays = False,
    error: options.Error = None,
    noise: options.Noise = False,
    transform: Annotated[
        str | None, Option(metavar="log|logit", help="For positive or bounded values.")
    ] = None,
    model: Annotated[str | None, Option(metavar="MODEL.toml", help="Knots and priors of your own.")] = None,
    chains: Annotated[int, Option(metavar="N", help="Independent chains. They may outnumber cores.")] = 4,
    draws: options.Draws = None,
    tune: Annotated[int | None, Option(metavar="N", help="Warm-up iterations per chain.")] = None,
    thin: Annotated[int, Option(metavar="N", help="Iterations per kept draw.")] = 1,
    seed: Annotated[
        int | None, Option(metavar="N", help="Without it, a random one, kept with the run.")
    ] = None,
    sampler: Annotated[str, Option(metavar="hmc|mala", help="mala is the paper's Algorithm 1.")] = "hmc",
    deltas: Annotated[
        str | None,
        Option(metavar="A,B,C,D", help="The four step sizes of mala. Without them, they are tuned."),
    ] = None,
    shards: options.Shards = 1,
    address: options.Address = None,
    no_ray: options.NoRay = False,
    max_points: options.MaxPoints = None,
    max_work: options.MaxWork = None,
    quiet: options.Quiet = False,
) -> None:
    """Fit drift and volatility to a series. The same command again resumes the run."""
    given = {name: chosen for name, chosen in locals().items() if name not in ("files", "out")}
    given |= {"error": options.stated_error(error), "deltas": deltas and deltas.split(",")}
    path = local_path(out or Path(files[0].removesuffix(".gz")).stem + ".zarr", writing=True)
    _sample(lambda keywords: raydiff.fit(files, path, **keywords), path, given)


def resume(
    run: RunPath,
    draws: Annotated[
        int | None, Option(metavar="N", help="The total to keep per chain. Without it, as asked before.")
    ] = None,
    shards: options.Shards = 1,
    address: options.Address = None,
    no_ray: options.NoRay = False,
    max_points: options.MaxPoints = None,
    max_work: options.MaxWork = None,
    quiet: options.Quiet = False,
) -> None:
    """Finish a run that was stopped, or extend one."""
    given = {name: chosen for name, chosen in locals().items() if name != "run"}
    _sample(lambda keywords: raydiff.resume(run, **keywords), local_path(run), given)


def _sample(action: Callable[[dict[str, Any]], "Run"], path: Path, given: dict[str, Any]) -> None:
    given |= {"ray": not given.pop("no_ray"), "progress": not given.pop("quiet")}
    try:
        with Interrupts():
            run = action(given)
            print_summary(run)
            sys.stdout.flush()
            _save_beside(run, given["progress"])
    except KeyboardInterrupt:
        print(f"Interrupted. {_way_on(path, given)}", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None


def _save_beside(run: "Run", tell: bool) -> None:
    """The fit has succeeded, whether or not these can be written."""
    from raydiff.fitting.saving import save_figure, save_summary

    saved = [f"The run is in {run.path}"]
    for name, save in (("summary", save_summary), ("figure", save_figure)):
        try:
            saved.append(f"its {name} in {save(run)}")
        except InputError as error:
            print(f"The {name} was not saved. {error}", file=sys.stderr)
    if tell:
        print(f"\n{', '.join(saved)}.", file=sys.stderr)


def _way_on(path: Path, given: dict[str, Any]) -> str:
    if not os.path.exists(path / "zarr.json"):
        return "Sampling had not begun, so run the same command again."
    words = ["raydiff", "resume", str(path)]
    for name in ("draws", "address", "max_points", "max_work"):
        words += [f"--{name.replace('_', '-')}", str(given[name])] * (given[name] is not None)
    words += ["--shards", str(given["shards"])] * (given["shards"] > 1) + ["--no-ray"] * (not given["ray"])
    return f"The run is saved. To go on:\n  {shlex.join(words)}"
