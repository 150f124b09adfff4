"""Families given by formulas: against closed-form posteriors, and with formulas that cannot work."""

import numpy as np
import pandas as pd
import pytest
from sampling.harness import discrepancy, moments, problem_of, sample
from scipy import stats
from small_fits import fit, write_csv

import raydiff
from raydiff.model.distributions import LAWS, NamedBlock
from raydiff.model.family.expressions import Expression
from raydiff.model.spec import parse_model

CIR = {
    "drift": "kappa * (mean - v)",
    "volatility": "sigma * sqrt(v)",
    "priors": {"kappa": "lognormal(0, 1)", "mean": "normal(2, 5)", "sigma": "halfnormal(2)"},
}


def cir_law(start, gap, kappa, mean, sigma):
    scale = sigma**2 * -np.expm1(-kappa * gap) / (4 * kappa)
    return {"df": 4 * kappa * mean / sigma**2, "nc": start * np.exp(-kappa * gap) / scale, "scale": scale}


@pytest.fixture(scope="module")
def coarse_cir():
    """Gaps average 0.7 relaxation times. Returns the series, and its posterior's moments by quadrature."""
    rng, values = np.random.default_rng(3), [2.0]
    gaps = rng.exponential(0.7, 150)
    for gap in gaps:
        values.append(stats.ncx2.rvs(**cir_law(values[-1], gap, 1.0, 2.0, 0.6), random_state=rng))
    values = np.array(values)
    axes = np.linspace(0.2, 2.4, 34), np.linspace(1.4, 2.6, 26), np.linspace(0.42, 0.85, 26)
    grid = np.array(np.meshgrid(*axes)).reshape(3, -1)
    logs = stats.ncx2.logpdf(values[1:], **cir_law(values[:-1], gaps, *grid[..., None])).sum(axis=1)
    logs += stats.lognorm.logpdf(grid[0], 1) + stats.norm.logpdf(grid[1], 2, 5) - grid[2] ** 2 / 8
    weights = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
    mean = grid @ weights
    answer = {"mean": mean, "sd": np.sqrt(grid**2 @ weights - mean**2), "mcse_mean": 0, "mcse_sd": 0}
    return raydiff.Series(np.r_[0, np.cumsum(gaps)], values), answer


@pytest.mark.parametrize("transform", [None, "log"])
def test_the_posterior_of_coarse_irregular_cir_data_is_the_closed_form_one(coarse_cir, transform):
    series, answer = coarse_cir
    draws = sample(problem_of(series, parse_model({"family": CIR}), transform=transform), 2500)
    found = moments(np.column_stack([draws[name] for name in CIR["priors"]]))
    assert discrepancy(found, answer) < 4
    assert (found["mcse_mean"] < answer["sd"] / 12).all()


@pytest.mark.parametrize(
    ("name", "peak"), [("ou", (0.26125, 0.07170, 0.022368)), ("cir", (0.21895, 0.07206, 0.066653))]
)
def test_federal_funds_agree_with_the_published_estimates(shared_data, tmp_path, name, peak):
    table = pd.read_csv(shared_data("more/FEDFUNDS.csv"))
    rates = table.FEDFUNDS[table.DATE.between("1963", "1999")].to_numpy() / 100
    run = fit(tmp_path / "run", raydiff.Series(np.arange(432) / 12, rates), model=name, tune=150, draws=400)
    for parameter, value in zip(("rate", "mean", "sigma"), peak, strict=True):
        low, high = run.posterior[parameter].quantile([0.2, 0.8])
        assert low < value < high
    assert [remark["code"] for remark in run.summary()["remarks"]] == ["tables"]


def test_a_sweep_ranks_formulas_against_splines(tmp_path):
    write_csv(tmp_path / "wells.csv", raydiff.example())
    (tmp_path / "sweep.toml").write_text(
        '[data]\nfile = "wells.csv"\n[fit]\nchains = 1\ndraws = 40\ntune = 40\nseed = 1\n'
        '[grid]\n"model.family" = ["splines", "ou", "double-well"]\n[validation]\ntest_fraction = 0.5\n'
    )
    sweep = raydiff.sweep(tmp_path / "sweep.toml", tmp_path / "out", ray=False, progress=False)
    scores = sweep.scores["score"].to_series()
    assert np.isfinite(scores).all() and scores.idxmin() == "ou"


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"drift": "kappa * log(mean - 1000 - v)"}, "drift is not finite at v"),
        ({"volatility": "-sigma"}, "volatility is not positive"),
        ({"volatility": "sigma * sqrt(v)"}, "volatility is not finite at v = -"),
        ({"drift": "kappa * (mean - x)"}, "x has no prior"),
        ({"drift": "kappa (mean - v)"}, "For a product"),
        ({"drift": "__import__('os').getcwd()"}, "Use only numbers"),
        ({"drift": "kappa * v.mean"}, "Use only numbers"),
        ({"priors": CIR["priors"] | {"sigma": "halfnormal(-1)"}}, "scale above 0"),
        ({"priors": CIR["priors"] | {"sigma": "flat"}}, "Give one of these"),
    ],
)
def test_a_formula_that_cannot_work_is_refused_with_the_cause(tmp_path, change, complaint):
    with pytest.raises(raydiff.InputError, match=complaint):
        fit(tmp_path / "run", model={"family": CIR | {"volatility": "sigma"} | change})
    assert not (tmp_path / "run").exists()


def test_powers_bind_tighter_than_products_and_signs():
    assert Expression("-2 * v^2 + max(lambda, 1) / 4", "drift")({"v": 3.0, "lambda": 2.0}) == -17.5


@pytest.mark.parametrize("law", LAWS)
def test_each_prior_has_its_law(law):
    arguments, known = {
        "normal": ("1, 2", stats.norm(1, 2)),
        "lognormal": ("1, 2", stats.lognorm(2, scale=np.e)),
        "halfnormal": ("2", stats.halfnorm(scale=2)),
        "uniform": ("1, 3", stats.uniform(1, 2)),
        "loguniform": ("1, 3", stats.loguniform(1, 3)),
        "exponential": ("2", stats.expon(scale=0.5)),
        "gamma": ("3, 2", stats.gamma(3, scale=0.5)),
        "inversegamma": ("3, 2", stats.invgamma(3, scale=2)),
        "beta": ("3, 2", stats.beta(3, 2)),
        "studentt": ("3, 1, 2", stats.t(3, 1, 2)),
        "cauchy": ("1, 2", stats.cauchy(1, 2)),
        "halfcauchy": ("2", stats.halfcauchy(scale=2)),
    }[law]
    normal = np.linspace(-4, 4, 9)
    found = NamedBlock({"a": f"{law}({arguments})"}).values(normal[:, None])["a"]
    np.testing.assert_allclose(found, known.ppf(stats.norm.cdf(normal)), rtol=1e-6)
