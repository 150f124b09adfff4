"""The options that several commands share."""

from contextlib import suppress
from typing import Annotated, Any

from typer import Argument, Option

Files = Annotated[
    list[str],
    Argument(metavar="FILE", help="The series. Several files are one trajectory each.", show_default=False),
]

Time = Annotated[
    str | None, Option(metavar="COLUMN", help="The times: a column's name, or its number from 1.")
]
Value = Annotated[str | None, Option(metavar="COLUMN", help="The values.")]
Step = Annotated[
    float | None, Option(metavar="STEP", help="The time between rows, if no column holds times.")
]
Id = Annotated[str | None, Option("--id", metavar="COLUMN", help="Labels that tell trajectories apart.")]
Where = Annotated[
    list[str] | None, Option(metavar="COLUMN=TEXT", help="Keep only such rows. May be repeated.")
]
From = Annotated[str | None, Option("--from", metavar="TIME", help="The first time to keep.")]
To = Annotated[str | None, Option(metavar="TIME", help="The last time to keep.")]
TimeUnit = Annotated[
    str | None, Option(metavar="UNIT", help="The unit to count time in: day, year and so on.")
]
Age = Annotated[
    bool | None, Option("--age/--no-age", help="Whether the times are ages, which run backwards.")
]
Duplicates = Annotated[str | None, Option(metavar="mean|first|last", help="What to keep where times repeat.")]
Missing = Annotated[
    list[str] | None, Option(metavar="MARK", help="A mark of a missing value. May be repeated.")
]
DayFirst = Annotated[bool | None, Option("--dayfirst/--monthfirst", help="How to read 01/02/2024.")]
Decimal = Annotated[str | None, Option(metavar=".|,", help="The decimal mark.")]
Sheet = Annotated[str | None, Option(metavar="NAME", help="A workbook's sheet, by name or number.")]
Table = Annotated[str | None, Option(metavar="N", help="Which of the file's tables. 2-4 joins three.")]
Every = Annotated[int, Option(metavar="K", help="Keep every K-th value.")]
TradingDays = Annotated[
    bool, Option("--trading-days", help="Put each value one day after the last, whatever the dates.")
]
Error = Annotated[
    str | None,
    Option(metavar="COLUMN", help="Standard deviations of measurement: a column, or one number such as 0.5."),
]
Noise = Annotated[bool, Option("--noise", help="Learn an unknown measurement error. Times may then repeat.")]

Draws = Annotated[
    int | None, Option(metavar="N", help="The total to keep per chain. Without it, enough to converge.")
]
Shards = Annotated[int, Option(metavar="N", help="Actors that share each chain, for very long series.")]
Address = Annotated[
    str | None,
    Option(metavar="HOST:PORT", help="An existing Ray cluster, or auto. RAY_ADDRESS does the same."),
]
NoRay = Annotated[bool, Option("--no-ray", help="Work in this process alone. The draws are the same.")]
MaxPoints = Annotated[int | None, Option(metavar="N", help="The most skeleton points that a chain may hold.")]
MaxWork = Annotated[int | None, Option(metavar="N", help="The most points that one iteration may try.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress and no notes.")]


def stated_error(text: str | None) -> Any:
    """A whole number is a column's. Any other number is the error of every observation."""
    if text is not None and not text.strip().isdecimal() and any(map(str.isdecimal, text)):
        with suppress(ValueError):
            return float(text)
    return text
