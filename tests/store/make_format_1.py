"""Makes format-1.zip, the stored runs that every later version must open and resume.

Run it as `python tests/store/make_format_1.py`. Once a version is released, the archive stays as it is.
"""

import shutil
import tempfile
from pathlib import Path

import numpy as np

import raydiff
from raydiff.data.slicing import take

KINDS = {"exact": {}, "noisy": {"error": 0.02, "noise": True}}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        series = take(raydiff.example(), np.arange(200))
        for name, options in KINDS.items():
            path = Path(folder, f"{name}.zarr")
            run = raydiff.fit(series, path, chains=2, tune=50, draws=10, seed=1, ray=False, **options)
            np.save(Path(folder, f"{name}-drift.npy"), run.drift([0.5, 1.0]))
        shutil.make_archive(str(Path(__file__).with_name("format-1")), "zip", folder)
