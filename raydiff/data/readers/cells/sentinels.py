"""Numbers such as −999 and 99.99 that stand for a missing value."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

_NINES = {float(f"{'9' * whole}.{'9' * part}") for whole in range(1, 10) for part in range(7)} - {9.0, 9.9}
_OTHERS = {-9.9, -888.0, -8888.0, -7777.0, -32767.0, -32768.0, 32767.0, 65535.0, -2147483648.0, 1e20, -1e20}
_OTHERS |= {-999.25, -6999.0, 6999.0, 7999.0, -777.0, 8888.0, 2147483647.0, 4294967295.0}
_USUAL = _NINES | {-nines for nines in _NINES} | _OTHERS
_FILL = 1e30  # NetCDF, GrADS and Fortran fill values are all beyond this
_DECLARED = re.compile(r"(?:missing|fill|no.?data)[\w ]{0,30}?[\s:=,;\"']+(-?\d+(?:\.\d+)?)\b", re.IGNORECASE)
_DECLARED_FIRST = re.compile(
    r"(?<![\w.])(-?\d+(?:\.\d+)?)\W{0,3}(?:=|is|means|marks|denotes|indicates|for) "
    r"(?:an? )?(?:missing|no.?data)",
    re.IGNORECASE,
)


def declared_sentinels(prose: Iterable[str]) -> list[float]:
    matches = (pattern.search(line[:300]) for line in prose for pattern in (_DECLARED, _DECLARED_FIRST))
    return [float(match[1]) for match in matches if match]


def find_sentinels(values: NDArray[np.float64], declared: Iterable[float] = ()) -> list[float]:
    """Those of the usual or declared sentinels that do not belong among the other values.

    A price that passes through 99.99 keeps it.
    """
    values = values[np.isfinite(values)]
    # Stored in single precision, -99.99 comes back as -99.98999786.
    usual = np.array([*_USUAL, *declared])
    suspect = np.isin(values, np.r_[usual, usual.astype(np.float32)]) | (np.abs(values) >= _FILL)
    trusted = np.flatnonzero(~suspect)
    if len(trusted) < 2 or not suspect.any():
        return []
    rest = values[trusted]
    low, high = rest.min(), rest.max()
    steps = np.abs(np.diff(rest))
    step = np.quantile(steps[steps > 0], 0.75) if high > low else 0.0
    suspects = np.flatnonzero(suspect)
    candidates, counts = np.unique(values[suspects], return_counts=True)
    found = []
    for candidate in candidates[np.argsort(-counts)[:100]]:
        if abs(candidate) >= _FILL and max(-low, high) > _FILL / 1e6:
            continue
        after = np.searchsorted(trusted, suspects[values[suspects] == candidate])
        neighbours = rest[np.clip([after - 1, after], 0, len(rest) - 1)]
        jump = np.median(np.abs(neighbours - candidate).min(axis=0))
        beyond = max(low - candidate, candidate - high)
        if beyond > max(high - low, 3 * step) or (jump > 10 * step and (beyond > 0 or len(after) > 2)):
            found.append(float(candidate))
    return found
