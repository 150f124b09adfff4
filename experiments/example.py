"""Fits the example series and draws the figure of the README, with the truth.

python -m experiments.example [--out docs/images/example.png]
"""

import raydiff
from experiments.commands import parser_for, run_command
from raydiff.fitting.examples import TRUTH


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--out", default="docs/images/example.png")
    path = parser.parse_args().out
    raydiff.fit(raydiff.example(), seed=1, ray=False).plot(truth=TRUTH, path=path)


if __name__ == "__main__":
    run_command(main)
