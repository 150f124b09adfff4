"""Opening what is stored."""

import os
from typing import Any

from raydiff.fitting.run import Run
from raydiff.paths import local_path
from raydiff.store.sweeps import is_sweep


def load(path: str | os.PathLike[str], *, parts: Any = None) -> Any:
    """The `Run` or the `Sweep` stored at `path`, finished or not. Nothing is started or written.

    parts: the parts of your own that a run was fitted with. Its draws and summary open without them, and
        whatever needs their code says so.
    """
    folder = local_path(path)
    if is_sweep(folder):
        from raydiff.sweeps.sweeping import Sweep

        return Sweep(folder)
    return Run(folder, parts)
