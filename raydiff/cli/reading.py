"""The commands about data alone: inspect and example."""

import json
import sys
from collections.abc import Iterator
from typing import Annotated, Any

import typer

import raydiff
from raydiff.cli.options import Files, with_flags
from raydiff.data.options import READING
from raydiff.errors import Notice, RaydiffError


@with_flags(READING)
def inspect(
    files: Files,
    *,
    keywords: dict[str, Any],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object, for programs.")] = False,
) -> None:
    """Show what is read from a file, and every guess made."""
    from raydiff.data.describing import describe
    from raydiff.data.screening import screen
    from raydiff.data.wording import printable

    series = raydiff.read(files, **keywords)
    try:
        warnings = screen(series, noisy=keywords["noise"] or series.errors is not None)
    except RaydiffError as refusal:
        warnings = [Notice("unfittable", str(refusal))]
    found = describe(series) | {"warnings": [notice._asdict() for notice in warnings]}
    print(json.dumps(found, indent=2) if as_json else "\n".join(map(printable, _lines(found))))


def _lines(found: dict[str, Any]) -> Iterator[str]:
    def spread(numbers: dict[str, float]) -> str:
        return "{min:.6g} to {max:.6g}, with median {median:.6g}".format(**numbers)

    several = f" in {found['trajectories']:,} trajectories" if found["trajectories"] > 1 else ""
    yield f"{found['name']}: {found['observations']:,} observations{several}"
    yield f"Values: {found['min']:.10g} to {found['max']:.10g} {found['value_unit'] or ''}"
    if found["time_unit"]:
        origin = f", counted from {found['time_origin']}" if found["time_origin"] else ""
        yield f"Time unit: {found['time_unit']}{origin}"
    for place, end in enumerate(("first", "last")):
        date = f" ({found['dates'][place]})" if found["dates"] else ""
        yield f"{end.title()}: {found[end][1]:.10g} at time {found[end][0]:.12g}{date}"
    for name in ("gaps", "errors"):
        if found[name]:
            yield f"{name.title()}: {spread(found[name])}"
    if found["repeated_times"]:
        yield f"Repeated times: {found['repeated_times']:,}"
    yield from (f"Note: {notice['message']}" for notice in found["notices"])
    yield from (f"Warning ({notice['code']}): {notice['message']}" for notice in found["warnings"])


def example(
    out: Annotated[
        str | None,
        typer.Option(
            "--out", "-o", metavar="FILE.csv", help="The CSV file to write; without it, standard output."
        ),
    ] = None,
) -> None:
    """Write a small simulated series to try things on."""
    from raydiff.fitting.saving import write_new

    series = raydiff.example()
    rows = zip(series.times.tolist(), series.values.tolist(), strict=True)
    text = "time,value\n" + "".join(f"{time!r},{value!r}\n" for time, value in rows)
    if out is None:
        print(text, end="")
    else:
        print(f"Wrote {write_new(out, text.encode())}", file=sys.stderr)
