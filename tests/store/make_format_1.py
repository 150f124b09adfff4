"""Makes format-1.zip: runs that every later version must open, and resume under the prior that they had.

It needs the release that wrote format 1, and reads that release's internals:

    mkdir released && git archive 9f05e8e4df5c52e240790673b0deb08725addefa | tar -x -C released
    PYTHONPATH=released python tests/store/make_format_1.py

Beside each run it puts that release's log density at some fixed points.
"""

import shutil
import tempfile
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np

import raydiff
from raydiff.data.slicing import take
from raydiff.sampling.chain import Chain
from raydiff.sampling.metric import condition, with_prior
from raydiff.store.runs import open_run

PAPER = {"potential": {"knots": 5, "penalty": {3: 0.1}}, "lamperti": {"knots": 4, "penalty": {2: 0.1}}}
KINDS = {
    "exact": {},
    "noisy": {"error": 0.02, "noise": True},
    "log": {"transform": "log", "noise": True},
    "logit": {"transform": "logit", "error": 0.003},
    "paper": {"model": PAPER, "noise": True},
    "half": {"model": {"potential": PAPER["potential"]}, "sampler": "mala"},
}
VALUES = {"log": np.exp, "logit": lambda values: 1 / (1 + np.exp(-values))}


def densities(path):
    """At the ends of five chains' warm-ups, each with its skeleton."""
    stored, found = open_run(path), {}
    problem = import_module("raydiff.sampling.problem").Problem(stored.series, stored.plan, stored.settings)
    for index in range(5):
        chain = Chain(problem, index)
        chain.advance(20)
        (position, log_scales), target = chain.current, chain.target
        ceiling = 4 * target.bounds(position)[1]
        (here,) = target.evaluate([position], ceiling)
        metric, hyperprior = condition(problem.prior, chain.tuning.curvature, log_scales)
        total = here.value + with_prior(metric, position, here.gradient)[0]
        arrays = {"ceiling": ceiling, "log_density": total + hyperprior, **chain.current._asdict()}
        found |= {f"{index}/{name}": values for name, values in (arrays | target.seam.skeleton()).items()}
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, options in KINDS.items():
            series, path = take(raydiff.example(), np.arange(120)), Path(folder, f"{name}.zarr")
            series = replace(series, values=VALUES.get(name, np.asarray)(series.values))
            run = raydiff.fit(series, path, chains=2, tune=50, draws=10, seed=1, ray=False, **options)
            np.savez(Path(folder, f"{name}.npz"), drift=run.drift([0.5, 0.6]), **densities(path))
        shutil.make_archive(str(Path(__file__).with_name("format-1")), "zip", folder)
