"""How fast `sweep.posterior` is, beside that of an earlier raydiff.

    python -m experiments.benchmarks.sweep_reading --against CHECKOUT [--cells 300]

The earlier version fits a sweep of small cells. Each version then reads it, and must find the same draws.
"""

import argparse
import time
from hashlib import sha256
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import raydiff
from experiments.benchmarks.checkouts import ROOT, call_under

REPEATS = 3


def make(out: str, cells: int) -> None:
    series = raydiff.example()
    tables = {
        "data": {"file": raydiff.Series(series.times[:200], series.values[:200])},
        "fit": {"chains": 1, "tune": 20, "draws": 20},
        "grid": {"fit.seed": list(range(cells))},
    }
    raydiff.sweep(tables, out, ray=False, progress=False)


def read(out: str) -> dict[str, Any]:
    """Libraries are loaded first, by reading one cell."""
    raydiff.load(f"{out}/cell-000.zarr").posterior.load()
    began = time.process_time()
    sweep = raydiff.load(out)
    opened = time.process_time()
    posterior = sweep.posterior
    seconds = {"load": opened - began, "posterior": time.process_time() - opened}
    digest = sha256(b"".join(posterior[name].to_numpy().tobytes() for name in sorted(posterior.data_vars)))
    return seconds | {"bytes": posterior.nbytes, "digest": digest.hexdigest()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--against", type=Path, required=True, metavar="CHECKOUT", help="an earlier raydiff")
    parser.add_argument("--cells", type=int, default=300)
    given = parser.parse_args()
    with TemporaryDirectory() as folder:
        call_under(given.against, __spec__.name, "make", f"{folder}/sweep", given.cells)
        turns = [given.against, ROOT] * REPEATS
        found = [call_under(checkout, __spec__.name, "read", f"{folder}/sweep") for checkout in turns]
    if len({each["digest"] for each in found}) > 1:
        raise SystemExit("The two versions read different draws.")
    print(f"{given.cells:,} cells, {found[0]['bytes'] / 1e6:.1f} MB of draws; medians of {REPEATS}.\n")
    print("| Call | Earlier, s of CPU | Now | Speed-up |\n|---|---:|---:|---:|")
    for name, call in {"load": "raydiff.load", "posterior": "sweep.posterior"}.items():
        old, new = (median(each[name] for each in found[start::2]) for start in (0, 1))
        print(f"| `{call}` | {old:.2f} | {new:.2f} | {old / new:.1f} |")


if __name__ == "__main__":
    main()
