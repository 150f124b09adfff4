"""The benchmarks' series and their scoring."""

import ast
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from experiments.benchmarks import coverage, kernel, peers
from experiments.benchmarks.cases import CASES
from experiments.benchmarks.diffusions import DIFFUSIONS, UNSEEN


@pytest.mark.parametrize("diffusion", DIFFUSIONS + UNSEEN, ids=lambda diffusion: diffusion.name)
def test_a_drift_is_polynomial_if_it_says_so(diffusion):
    v = np.linspace(*diffusion.span, 200)
    closest = np.polynomial.Polynomial.fit(v, diffusion.drift(v), max(peers.ORDERS))
    assert np.allclose(closest(v), diffusion.drift(v)) == diffusion.polynomial


def test_relaxation_time_of_ornstein_uhlenbeck():
    case = CASES["ornstein-uhlenbeck-coarse"]
    values, expected = case.sample(0).series.values, np.exp(-1)
    error = np.sqrt((1 - expected**2) / len(values))
    assert case.gap == 1
    assert np.corrcoef(values[1:], values[:-1])[0, 1] == pytest.approx(expected, abs=4 * error)


def test_what_the_benchmarks_import_from_raydiff_exists():
    """Read from the source, since some cannot be imported without the peers."""
    sources = (file.read_text(encoding="utf-8") for file in Path(peers.__file__).parent.glob("*.py"))
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    imports = [
        node for node in nodes if isinstance(node, ast.ImportFrom) and node.module.startswith("raydiff.")
    ]
    assert imports
    for node in imports:
        for name in node.names:
            assert hasattr(import_module(node.module), name.name) or import_module(
                f"{node.module}.{name.name}"
            )


def test_a_seed_fixes_the_series():
    first, again, other = (CASES["morse-irregular"].sample(seed).series.values for seed in (0, 0, 1))
    assert np.array_equal(first, again) and not np.allclose(first, other)


def test_the_best_setting_is_chosen_over_all_seeds_and_never_a_failed_one(monkeypatch):
    errors = {"lucky": (0.0, 0.5), "steady": (0.1, 0.2), "failed": (0.0, np.nan)}

    def estimates(case, seed, peer, out):
        truth = case.sample(seed).truth
        return {f: {name: truth[f] * (1 + each[seed]) for name, each in errors.items()} for f in truth}

    monkeypatch.setattr(peers, "estimates", estimates)
    best = peers.best(CASES["paper-fine"], [0, 1], peers=["one"])
    assert (best["drift"].setting, best["drift"].error) == ("steady", pytest.approx(0.15))


def test_the_kernel_is_timed_beside_a_pass_in_numpy_that_it_agrees_with():
    """`measure` compares the two passes' values before it times them."""
    assert len(kernel.measure("a case", CASES["paper-fine"].sample(0).series)) == len(kernel.HEADER)


def test_a_fit_is_scored_against_its_own_truth():
    cases = [CASES["ornstein-uhlenbeck-fine"], CASES["logistic-fine"]]
    settings = {"chains": 1, "tune": 100, "draws": 100}
    (_, first, run), (_, second, _) = coverage.fit_all(cases, [0], settings, ray=False, progress=False)
    assert np.array_equal(run.series.values, first.series.values)
    # Even a constant volatility is known only to 1 / √(2 × 2,000).
    assert coverage.errors_of(run, first)["volatility"] < 4 / np.sqrt(4000)
    assert coverage.errors_of(run, second)["volatility"] > 0.5
    assert coverage.coverage(run, first)["volatility"] > 0.5 > coverage.coverage(run, second)["volatility"]
