"""Opening what is stored."""

import os
from typing import Any

from raydiff.fitting.run import Run
from raydiff.paths import ObjectUrl, locate
from raydiff.store.sweeps import is_sweep


def load(path: str | os.PathLike[str] | ObjectUrl, *, parts: Any = None) -> Any:
    """The `Run` or the `Sweep` at a path or an s3:// URL, finished or not. Nothing is started or written.

    parts: the parts of your own that a run was fitted with. Its draws and summary open without them, and
        whatever needs their code says so.
    """
    folder = locate(path)
    if is_sweep(folder):
        from raydiff.sweeps.sweeping import Sweep

        return Sweep(folder)
    return Run(folder, parts)
