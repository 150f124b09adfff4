"""The four studies of Jenkins, Pollock and Roberts, with the paper's settings and with raydiff's defaults.

    python -m experiments.paper --data FOLDER [--out out/paper] [--studies NAME ...] [--address ADDRESS]

Each study's folder gets its runs, their figures, and findings.md. The same command again skips what is
finished and resumes the rest. docs/paper.md says where to get the data.
"""

import argparse
import sys
import tomllib
from pathlib import Path
from typing import Any

import raydiff
from experiments import commands
from experiments.paper.findings import health
from experiments.paper.studies import STUDIES, Study, model_file

SEED = 1
FIGURES: dict[str, dict[str, Any]] = {"data": {}, "fit": {}, "trace": {}}


def compare(study: Study, fits: dict[str, dict[str, Any]], folder: Path, **options: Any) -> str:
    """Makes each run and its figures, and returns the table of findings."""
    columns = {}
    for name, fit in fits.items():
        print(f"\n{study.name}: {name}", file=sys.stderr)
        run = raydiff.fit(**fit, out=folder / f"{name}.zarr", seed=SEED, **options)
        for figure, keywords in (FIGURES | study.figures).items():
            run.plot(figure, path=folder / f"{name}-{figure}.png", **keywords)
        columns[name] = study.findings(run) | health(run)
    rows = [(label, *(column[label] for column in columns.values())) for label in columns["paper"]]
    return commands.table(("", *columns), rows)


def validate(study: Study, series: raydiff.Series, folder: Path, draws: int | None, **where: Any) -> str:
    assert study.validation is not None
    print(f"\n{study.name}: validation", file=sys.stderr)
    tables = tomllib.loads(study.validation.read_text(encoding="utf-8"))
    tables["fit"] |= {"seed": SEED, **({"draws": draws} if draws else {})}
    model = tomllib.loads(model_file(study.name).read_text(encoding="utf-8"))
    tables["model"] = {name: table | tables["model"].get(name, {}) for name, table in model.items()}
    tables["data"] = {"file": series}
    sweep = raydiff.sweep(tables, out=folder / "validation", **where)
    return f"```text\n{sweep}\n```"


def _options() -> argparse.Namespace:
    parser = commands.parser_for(__doc__)
    parser.prog = "python -m experiments.paper"
    parser.add_argument("--data", type=Path, help="the folder of real series; the study `toy` needs none")
    parser.add_argument("--out", type=Path, default=Path("out/paper"))
    parser.add_argument("--studies", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--draws", type=int, help="per chain, instead of sampling until convergence")
    parser.add_argument("--no-validation", dest="validation", action="store_false", help="skip the 42 cells")
    commands.add_placement(parser)
    options = parser.parse_args()
    if options.data is None and set(options.studies) != {"toy"}:
        parser.error("give the folder of real series as --data, or run only the simulated one: --studies toy")
    return options


def main() -> None:
    options = _options()
    # A missing file is reported before any fit starts.
    planned = [(STUDIES[name], STUDIES[name].fits(options.data)) for name in options.studies]
    with commands.placement(options) as where:
        for study, fits in planned:
            folder = options.out / study.name
            folder.mkdir(parents=True, exist_ok=True)
            parts = [f"## {study.name}", compare(study, fits, folder, draws=options.draws, **where)]
            if study.validation and options.validation:
                parts.append(validate(study, fits["paper"]["data"], folder, options.draws, **where))
            page = "\n\n".join(parts) + "\n"
            (folder / "findings.md").write_text(page, encoding="utf-8")
            print(page, flush=True)


if __name__ == "__main__":
    commands.run_command(main)
