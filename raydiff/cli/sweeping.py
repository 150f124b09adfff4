"""The command that fits a grid of settings."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import raydiff
from raydiff.cli.fitting import INTERRUPTED
from raydiff.cli.options import with_flags, words_to_go_on
from raydiff.fitting.options import OF_SWEEP
from raydiff.fitting.outputs import is_own_figure


@with_flags(OF_SWEEP)
def sweep(
    file: Annotated[str, Argument(metavar="SWEEP.toml", help="The data, the settings and the grid.")],
    out: Annotated[
        str | None,
        Option(
            "--out",
            "-o",
            metavar="FOLDER",
            help="The sweep's folder or s3:// URL; without it, a folder named after the file.",
        ),
    ] = None,
    refit: Annotated[
        bool, Option("--refit", help="Then fit the best cell's settings to all the data.")
    ] = False,
    *,
    keywords: dict[str, Any],
) -> None:
    """Fit every cell of a grid of settings, and rank them. The same command again resumes the sweep."""
    folder = out or Path(file).stem
    try:
        from raydiff.sweeps.sweeping import HEAT_MAP

        result = raydiff.sweep(file, folder, refit=refit, **keywords)
    except KeyboardInterrupt:
        words = ["raydiff", "sweep", file, "-o", folder, *words_to_go_on(OF_SWEEP, keywords)]
        words += ["--refit"] * refit
        print(
            f"Interrupted. Any cells that had begun are saved. To go on:\n  {shlex.join(words)}",
            file=sys.stderr,
        )
        raise typer.Exit(INTERRUPTED) from None
    print(result, flush=True)
    if keywords["progress"]:
        figure = f" and drawn in {HEAT_MAP}" if is_own_figure(result.path / HEAT_MAP) else ""
        print(f"\nThe cells are in {result.path}, listed in scores.zarr{figure}.", file=sys.stderr)
