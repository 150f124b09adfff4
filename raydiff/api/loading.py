"""Opening what is stored."""

import os
from pathlib import Path
from typing import Any

from raydiff.api.run import Run


def load(path: str | os.PathLike[str]) -> Any:
    """The `Run` or the `Sweep` stored at `path`, finished or not. Nothing is started or written."""
    folder = Path(path).expanduser()
    if os.path.exists(folder / "scores.zarr"):
        from raydiff.api.sweeping import Sweep

        return Sweep(folder)
    return Run(folder)
