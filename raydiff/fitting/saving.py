"""The files that the command leaves beside a run. None replaces a file that raydiff did not write."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

from raydiff.fitting import outputs
from raydiff.paths import Location

if TYPE_CHECKING:
    from raydiff.fitting.run import Run

SUMMARY_OPENING = b'{\n  "converged"'


def save_summary(run: "Run") -> Location:
    content = json.dumps(run.summary(), indent=2).encode() + b"\n"
    path = outputs.beside(run.path, ".summary.json")
    return outputs.write_file(path, content, "summary", lambda old: old.startswith(SUMMARY_OPENING))


def save_figure(run: "Run") -> Location:
    """On a disk, it is drawn again only if the run has changed since."""
    path = outputs.beside(run.path, ".png")
    if not (outputs.is_own_figure(path) and _is_newer(path, run.path / "zarr.json")):
        run.plot(path=path)
    return path


def write_new(path: outputs.Target, content: bytes) -> Location:
    return outputs.write_file(path, content, "copy of this content", lambda old: old == content)


def _is_newer(file: Location, other: Location) -> bool:
    return isinstance(file, Path) and isinstance(other, Path) and file.stat().st_mtime > other.stat().st_mtime
