"""Calling a benchmark's function in a process of its own, under this raydiff or another checkout's."""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

ROOT = Path(__file__).parents[2]


def check_checkout(checkout: Path) -> None:
    if not (checkout / "raydiff" / "__init__.py").is_file():
        raise SystemExit(f"{checkout} is not a checkout of raydiff. Make one with `git worktree add`.")


def call_under(checkout: Path, module: str, function: str, *arguments: Any) -> Any:
    """The benchmark is always this checkout's. The arguments must be literals, and the result fit in JSON."""
    check_checkout(checkout)
    program = f"import json, {module}; print(json.dumps({module}.{function}(*{arguments!r})))"
    with TemporaryDirectory() as folder:
        Path(folder, "experiments").symlink_to(ROOT / "experiments")
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([folder, str(checkout.resolve())])}
        command = [sys.executable, "-c", program]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr[-4000:])
    return json.loads(done.stdout)
