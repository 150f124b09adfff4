"""The commands that read a stored run: summary, report, forecast and export."""

import json
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from raydiff.errors import InputError
from raydiff.paths import ObjectUrl, locate

if TYPE_CHECKING:
    import pandas as pd

    from raydiff.fitting.run import Run

RunPath = Annotated[
    str, typer.Argument(metavar="RUN.zarr", help="A run, finished or not.", show_default=False)
]
ResultsPath = Annotated[
    str, typer.Argument(metavar="RUN.zarr", help="A run, or the folder of a sweep.", show_default=False)
]
CsvPath = Annotated[
    str | None,
    typer.Option(
        "--out", "-o", metavar="FILE.csv", help="The CSV file to write; without it, standard output."
    ),
]


def summary(
    run: ResultsPath,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object, for programs.")] = False,
) -> None:
    """Say whether a run has converged, what it found, and what to beware of."""
    from raydiff.fitting.run import Run
    from raydiff.sweeps.loading import load

    opened = load(run)
    if as_json:
        print(json.dumps(opened.summary(), indent=2, allow_nan=False))
    elif isinstance(opened, Run):
        print_summary(opened)
    else:
        _print(str(opened))


def report(
    run: ResultsPath,
    out: Annotated[
        str | None,
        typer.Option(
            "--out", "-o", metavar="PAGE.html", help="The page to write; without it, one beside the run."
        ),
    ] = None,
) -> None:
    """Write one self-contained HTML page on a run or a sweep."""
    from raydiff.sweeps.loading import load

    _print(str(load(run).report(out)))


def forecast(
    run: RunPath,
    horizon: Annotated[
        float, typer.Option(help="How far beyond the last observation, in the run's time unit.")
    ],
    out: CsvPath = None,
    seed: Annotated[int, typer.Option(min=0, help="Seeds the simulated paths.")] = 0,
    driver: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=NUMBER", help="Hold a driver at this value. May be repeated."),
    ] = None,
    driver_file: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="The other drivers' future values, in columns of their names."),
    ] = None,
) -> None:
    """Forecast the series, allowing for uncertainty in the fit. With -o, a fan chart goes beside the CSV."""
    from raydiff.filtering.forecasts import table

    opened, file = _open(run), None if out is None else locate(out, writing=True)
    paths = opened.forecast(horizon, seed=seed, driver=_future_drivers(opened, driver or [], driver_file))
    if assumptions := paths.attrs.get("assumptions"):
        print(assumptions, file=sys.stderr)
    _deliver(table(paths), out)
    if isinstance(file, ObjectUrl) or (file is not None and file.is_file() and not file.is_symlink()):
        chart = file.with_name(f"{Path(file.name).stem}.fan.png")
        opened.plot(paths, path=chart)
        print(f"Wrote {chart}", file=sys.stderr)
    _warn(opened)


def export(run: RunPath, out: CsvPath = None) -> None:
    """Write drift, volatility, stationary density and potential, with their bands, as CSV."""
    from raydiff.analysis.summaries.export import as_table

    opened = _open(run)
    _deliver(as_table(opened.bands()), out)
    _warn(opened)


def print_summary(run: "Run") -> None:
    from raydiff.analysis.summaries.wording import as_text

    width = max(min(shutil.get_terminal_size().columns, 110), 40) if sys.stdout.isatty() else None
    _print(as_text(run.summary(), width))


def _open(path: str) -> "Run":
    from raydiff.fitting.run import Run
    from raydiff.sweeps.loading import load

    opened = load(path)
    if not isinstance(opened, Run):
        raise InputError(f"{path} is a sweep. Name one of the runs inside it: `raydiff summary` lists them.")
    return opened


def _future_drivers(run: "Run", held: list[str], file: str | None) -> dict[str, Any]:
    from raydiff.data.reading import read

    found: dict[str, Any] = {}
    for text in held:
        name, _, number = text.rpartition("=")
        try:
            found[name] = float(number)
        except ValueError:
            raise InputError(
                f"--driver is {text!r}. Write it as NAME=NUMBER, or use --driver-file."
            ) from None
    if file is not None and not run.series.drivers:
        raise InputError("The run follows no measured driver. Leave --driver-file out.")
    others = (each.name for each in run.series.drivers if each.name not in found and file is not None)
    return found | {name: read(file, value=name) for name in others}


def _deliver(table: "pd.DataFrame", out: str | None) -> None:
    from raydiff.fitting.outputs import write_table

    if out is None:
        print(table.to_csv(index=False, lineterminator="\n"), end="")
    else:
        print(f"Wrote {write_table(out, table)}", file=sys.stderr)


def _warn(run: "Run") -> None:
    """Numbers that leave in a CSV file carry no warnings with them."""
    if codes := [warning["code"] for warning in run.summary()["warnings"]]:
        print(f"The run has warnings ({', '.join(codes)}): see `raydiff summary`.", file=sys.stderr)


def _print(text: str) -> None:
    """Prints, whether or not the terminal's encoding has signs such as √ and ≤."""
    encoding = sys.stdout.encoding or "utf-8"
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        text = text.translate(str.maketrans({"√": "sqrt ", "≤": "<=", "≥": ">=", "–": "-", "−": "-"}))
    print(text.encode(encoding, "replace").decode(encoding))
