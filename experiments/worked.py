"""The manual's real examples of drivers and angles: their summaries, and their figures in --out.

python -m experiments.worked --data FOLDER [--out out/worked] [--series NAME ...]
"""

from pathlib import Path

import raydiff
from experiments import commands
from experiments.real import MORE

WORKED = {
    "nino": MORE["nino"].with_options(season="year", averaged=True),
    "amoc": MORE["amoc"].with_options(trend=True, averaged=True),
    "amoc-noise": MORE["amoc"].with_options(trend=True, averaged=True, noise=True),
    "dihedral": MORE["dihedral"].with_options(wrap="2pi"),
    "wind": MORE["wind"].with_options(wrap="2pi", season="day"),
}


def main() -> None:
    parser = commands.parser_for(__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder of real series")
    parser.add_argument("--out", type=Path, default=Path("out/worked"))
    parser.add_argument("--series", nargs="+", choices=WORKED, default=list(WORKED), metavar="NAME")
    commands.add_placement(parser)
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    with commands.placement(options) as where:
        for name in options.series:
            real = WORKED[name]
            run = raydiff.fit(
                real.path(options.data), options.out / f"{name}.zarr", seed=1, **real.options, **where
            )
            print(f"## {name}\n\n{run}\n", flush=True)
            for figure in ("fit", "landscape", *["drivers"] * bool(run.model.drivers.influences)):
                run.plot(figure, path=options.out / f"{name}-{figure}.png")


if __name__ == "__main__":
    commands.run_command(main)
