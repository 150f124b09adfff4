"""The manual's real examples of drivers and angles: their summaries, and their figures in --out.

python -m experiments.worked --data FOLDER [--out out/worked] [--series NAME ...]
"""

from pathlib import Path

import raydiff
from experiments import commands
from experiments.real import Real

AMOC = {"time": "time", "value": "AMOC2", "time_unit": "year", "trend": True, "averaged": True}
WORKED = {
    # Zhao et al., XRO; from ECMWF's ORAS5
    "nino": Real(
        "XRO_indices_oras5.nc", {"value": "Nino34", "time_unit": "month", "season": "year", "averaged": True}
    ),
    # Ditlevsen and Ditlevsen (2023); from HadISST
    "amoc": Real("AMOCdata.txt", AMOC),
    "amoc-noise": Real("AMOCdata.txt", AMOC | {"noise": True}),
    # From MSMBuilder's alanine dipeptide data
    "dihedral": Real("alanine_psi.csv", {"wrap": "2pi"}),
    # From the R package NPCirc, of Oliveira, Crujeiras and Rodríguez-Casal
    "wind": Real(
        "wind_texas.txt.gz", {"value": "wind.dir", "time_unit": "hour", "wrap": "2pi", "season": "day"}
    ),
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
