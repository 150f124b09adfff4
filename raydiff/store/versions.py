"""The versions of the libraries that make a run, and what it means when they change."""

from collections.abc import Mapping
from functools import cache
from importlib.metadata import version

import raydiff
from raydiff.errors import Notice

# These decide the last bits of the arithmetic, and a chain soon turns one such bit into other draws.
DECISIVE = ("raydiff", "numpy", "scipy", "numba")


@cache
def installed() -> dict[str, str]:
    others = ("numba", "numpy", "ray", "scipy", "xarray", "zarr")
    return {"raydiff": raydiff.__version__} | {name: version(name) for name in others}


def version_notice(who: str, theirs: Mapping[str, str], other: str, ours: Mapping[str, str]) -> Notice | None:
    """A notice if `who`, which has the versions `theirs`, may make other draws than `other` would."""
    changed = [name for name in DECISIVE if name in ours and theirs.get(name) != ours[name]]
    if not changed:
        return None
    new, old = (", ".join(f"{name} {found.get(name)}" for name in changed) for found in (theirs, ours))
    return Notice(
        "versions",
        f"{who} has {new}, and {other} {old}. The draws are from the same posterior, but may not repeat bit "
        "for bit. If they must, install the same versions.",
    )
