"""What --averaged costs: the whole command, until it converges, beside a plain fit of the same means.

python -m experiments.benchmarks.average_speed [--seed 1]
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from experiments import commands
from experiments.benchmarks.outcomes import fit
from experiments.benchmarks.part_bands import CASES


def main() -> None:
    parser = commands.parser_for(__doc__)
    parser.add_argument("--seed", type=int, default=1, help="of the series and of the fits")
    seed = parser.parse_args().seed
    print(commands.table(("Case", "Plain, seconds", "With --averaged", "Ratio", "Outcome", "Warnings"), []))
    with TemporaryDirectory() as folder:
        for name, case in CASES.items():
            if "averaged" not in case.options:
                continue
            (series,), file = case.sample(1, np.random.default_rng(seed)), Path(folder, f"{name}.csv")
            np.savetxt(file, np.c_[series.times, series.values], "%.17g", ",", header="time,v", comments="")
            given, flags = [str(file), f"--seed={seed}"], [f"--{option}" for option in case.options]
            for arguments in (given, [*given, *flags]):  # compiles, if nothing has yet
                fit([*arguments, "--tune=20", "--draws=20"])
            plain, full = fit(given), fit([*given, *flags])
            times = (f"{each:.1f}" for each in (plain.seconds, full.seconds, full.seconds / plain.seconds))
            print(commands.row(name, *times, full.ending, full.detail), flush=True)


if __name__ == "__main__":
    commands.run_command(main)
