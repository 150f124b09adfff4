"""How `raydiff fit` ends on real files, with defaults, and its time as a ratio to that of the NGRIP fit.

    python -m experiments.benchmarks.outcomes --data FOLDER [--series NAME ...] [--auto] [--no-ray]

Each fit is the whole command, from start to exit. One that takes far longer than it should is interrupted.
With --auto, each series is also fitted with that option.
"""

import json
import signal
import subprocess
import sys
import sysconfig
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from experiments import commands
from experiments.real import NOISY, PAPER, REAL, Real

COMMAND = str(Path(sysconfig.get_path("scripts"), "raydiff"))
LIMITS = dict.fromkeys(REAL, 10) | dict.fromkeys(NOISY, 20)
AUTO_LIMIT, PATIENCE = 20, 1.5
REFUSALS = (2, 3)


class Outcome(NamedTuple):
    seconds: float
    ending: str
    detail: str
    parts: str = ""


def fit(arguments: list[str], patience: float | None = None, out: Path | None = None) -> Outcome:
    """Without `out`, the run is not kept."""
    with TemporaryDirectory() as folder:
        run, start = str(out or Path(folder, "run.zarr")), time.perf_counter()
        command = [COMMAND, "fit", *arguments, "-o", run]
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        ) as process:
            try:
                _, said = process.communicate(timeout=patience)
            except subprocess.TimeoutExpired:
                process.send_signal(signal.SIGINT)
                process.communicate()
                return Outcome(time.perf_counter() - start, "interrupted", "")
        seconds = time.perf_counter() - start
        if process.returncode:
            ending = "refused" if process.returncode in REFUSALS else "crashed"
            return Outcome(seconds, f"{ending}, status {process.returncode}", said.strip().split("\n")[-1])
        summary = json.loads(subprocess.check_output([COMMAND, "summary", run, "--json"]))
    codes = ", ".join(dict.fromkeys(warning["code"] for warning in summary["warnings"]))
    return Outcome(
        seconds, "converged" if summary["converged"] else "finished", codes, ", ".join(summary["parts"])
    )


def main() -> None:
    parser = commands.parser_for(__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder of real series")
    parser.add_argument("--series", nargs="+", choices=LIMITS, default=list(LIMITS), metavar="NAME")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--auto", action="store_true", help="set fits with --auto beside the plain ones")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="for the runs that --auto makes")
    commands.add_placement(parser)
    options = parser.parse_args()
    shared = [f"--seed={options.seed}", *([] if options.ray else ["--no-ray"])]
    shared += [f"--address={options.address}"] if options.address else []

    def arguments(real: Real) -> list[str]:
        return [*real.arguments(options.data), *shared]

    wanted = {name: arguments(REAL[name]) for name in options.series}
    fit([*arguments(PAPER["ngrip"]), "--tune=20", "--draws=20"])  # compiles, if nothing has yet
    yardstick = fit(arguments(PAPER["ngrip"]))
    if yardstick.ending not in ("converged", "finished"):
        sys.exit(f"The NGRIP fit {yardstick.ending}: {yardstick.detail}")
    header = ("Series", "Seconds", "Ratio", "Outcome", "Warnings, or the refusal")
    more = ("With --auto, seconds", "Over the plain fit", "Outcome", "Warnings left", "Parts") * options.auto
    print(commands.table((*header, *more), []))
    for name, given in wanted.items():
        plain = yardstick if name == "ngrip" else fit(given, PATIENCE * LIMITS[name] * yardstick.seconds)
        cells = [name, f"{plain.seconds:.1f}", f"{plain.seconds / yardstick.seconds:.1f}", *plain[1:3]]
        if options.auto:
            patience = PATIENCE * AUTO_LIMIT * max(plain.seconds, yardstick.seconds)
            auto = fit([*given, "--auto"], patience, options.keep and options.keep / f"{name}.zarr")
            cells += [f"{auto.seconds:.1f}", f"{auto.seconds / plain.seconds:.1f}", *auto[1:]]
        print(commands.row(*cells), flush=True)


if __name__ == "__main__":
    commands.run_command(main)
