"""The files that the command leaves beside a run. None replaces a file that raydiff did not write."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

from raydiff.fitting import outputs

if TYPE_CHECKING:
    from raydiff.fitting.run import Run

SUMMARY_OPENING = b'{\n  "converged"'


def save_summary(run: "Run") -> Path:
    content = json.dumps(run.summary(), indent=2).encode() + b"\n"
    path = outputs.beside(run.path, ".summary.json")
    return outputs.write_file(path, content, "summary", lambda old: old.startswith(SUMMARY_OPENING))


def save_figure(run: "Run") -> Path:
    """It is drawn again only if the run has changed since."""
    path = outputs.beside(run.path, ".png")
    if not (outputs.is_own_figure(path) and path.stat().st_mtime > (run.path / "zarr.json").stat().st_mtime):
        run.plot(path=path)
    return path


def write_new(path: outputs.Target, content: bytes) -> Path:
    return outputs.write_file(path, content, "copy of this content", lambda old: old == content)
