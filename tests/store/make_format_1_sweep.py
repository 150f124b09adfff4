"""Makes format-1-sweep.zip: a sweep with one cell finished, one interrupted and one not begun.

It was run with the code of commit 9f05e8e on the path, and the archive stays as it is.
"""

import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import raydiff

SWEEP = """
[data]
file = "example.csv"
to = 20
[fit]
chains = 2
draws = 10
tune = 30
thin = 20
[model]
potential.knots = 5
lamperti.knots = 2
[grid]
"fit.seed" = [1, 2, 3]
[validation]
"""
COMMAND = [sys.executable, "-m", "raydiff"]

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "sweep.toml").write_text(SWEEP)
        subprocess.run([*COMMAND, "example", "-o", "example.csv"], cwd=folder, check=True)
        with subprocess.Popen([*COMMAND, "sweep", "sweep.toml", "--no-ray"], cwd=folder) as sweep:
            while not list(folder.glob("sweep/cell-001.zarr/checkpoints/*.npz")):
                time.sleep(0.001)
            sweep.send_signal(signal.SIGINT)
        print(raydiff.load(folder / "sweep"))
        shutil.make_archive(str(Path(__file__).with_name("format-1-sweep")), "zip", folder)
