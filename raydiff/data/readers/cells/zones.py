"""Time zones, written as offsets, as abbreviations or as both."""

import re

import numpy as np
from numpy.typing import NDArray

from raydiff.data.wording import Places, listing, quote
from raydiff.errors import InputError, Notice

_ZONE = re.compile(r"(?P<name>[A-Z]*)(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?.*)?")
_OFFSET = re.compile(r"[+-](?:0\d|1[0-4]):?(?:00|30|45)")
_HOURS = {
    **dict.fromkeys(("", "Z", "UTC", "GMT", "WET"), 0),
    **dict.fromkeys(("WEST", "BST", "CET", "MEZ"), 1),
    **dict.fromkeys(("CEST", "MESZ", "EET"), 2),
    **{"EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
    **{"EDT": -4, "EST": -5, "CDT": -5, "CST": -6, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8},
    **{"AKDT": -8, "AKST": -9},
}


def is_zone(cell: str) -> bool:
    """Whether a cell holds a zone and nothing else."""
    return cell in _HOURS or bool(_OFFSET.fullmatch(cell))


def zone_offsets(
    zones: dict[str, list[NDArray]], places: Places
) -> tuple[NDArray | None, tuple[Notice, ...]]:
    """Each row's offset from UTC, given the rows in each zone. It is None if nothing can be converted."""
    if not any(zones):
        return None, ()
    minutes = np.zeros(len(places.numbers), dtype=np.int64)
    for zone, rows in zones.items():
        offset = _minutes(zone)
        if offset is None and len(zones) > 1:
            raise InputError(
                f"{places(rows[0][0])}: the time zone {quote(zone)} is unknown, and other rows have another. "
                "Write it as an offset, such as +01:00."
            )
        if offset is None:
            message = f"The time zone {quote(zone)} is unknown, so the times stay as written, in that zone."
            return None, (Notice("time-zone", message),)
        minutes[np.concatenate(rows)] = offset
    # CST and BST, among others, mean different things in different countries.
    named = listing(f"{zone} as UTC{_HOURS[zone]:+d}" for zone in zones if _HOURS.get(zone))
    message = f"Times with a time zone are converted to UTC{f', taking {named}' if named else ''}."
    bare = " Those without one are taken as UTC." if "" in zones else ""
    return minutes.astype("m8[m]"), (Notice("time-zone", message + bare),)


def _minutes(zone: str) -> int | None:
    """An offset says all, and a name beside it only repeats it."""
    match = _ZONE.fullmatch(zone)
    if match is None:
        return None
    named = _HOURS[match["name"]] * 60 if match["name"] in _HOURS else None
    if not match["sign"]:
        return named
    offset = (int(match["hours"]) * 60 + int(match["minutes"] or 0)) * (-1 if match["sign"] == "-" else 1)
    return named if named == -offset else offset  # POSIX counts westwards, as in CET-1.
