"""A hidden cycle or trend is reported, and a fit with drivers describes it."""

import numpy as np
import pytest
from scipy.signal import lfilter
from small_fits import fit

import raydiff
from raydiff.cli import main
from raydiff.fitting.request import make_request
from raydiff.sampling.chain import Chain
from raydiff.sampling.pilot import prepare
from raydiff.sampling.posterior import Posterior
from raydiff.sampling.settings import Settings

TIMES = np.arange(2000) / 10
LONGER = {"chains": 1, "tune": 80, "draws": 100}


def following(mean, rate=1.0, volatility=1.0):
    shocks, values = volatility * np.random.default_rng(3).normal(size=2000) * 0.1**0.5, [0.0]
    if np.ndim(rate) == 0:
        return raydiff.Series(TIMES, lfilter([1], [1, 0.1 * rate - 1], 0.1 * rate * mean + shocks))
    for each, shock in zip(rate[1:], shocks, strict=False):
        values.append(values[-1] * (1 - 0.1 * each) + shock)
    return raydiff.Series(TIMES, np.array(values))


def told(run):
    return " ".join(each["message"] for each in run.summary()["warnings"] if each["code"] == "time-dependent")


@pytest.mark.parametrize(
    ("series", "words"),
    [
        (following(2 * np.sin(TIMES / 5)), ("drift", "--season 31.")),
        (following(TIMES / 40), ("drift", "--trend")),
        (following(0, volatility=1 + TIMES / 300), ("volatility", "--trend")),
        (following(0, volatility=np.exp(0.3 * np.sin(TIMES * np.pi / 4))), ("volatility", "--season 8")),
    ],
    ids=["cycle", "trend", "growing noise", "noise in a cycle"],
)
def test_the_warning_names_what_changes_and_the_option(series, words, tmp_path):
    message = told(fit(tmp_path / "run", series, **LONGER))
    assert all(word in message for word in words), message


def test_a_season_gives_back_the_one_well_at_each_time(tmp_path):
    run = fit(tmp_path / "run", following(2 * np.sin(TIMES / 5)), season=10 * np.pi, **LONGER)
    assert not told(run) and run.summary()["parts"] == ["season"]
    for time, mean in ((2.5 * np.pi, 2), (7.5 * np.pi, -2)):
        wells = run.wells(time=time)
        assert wells.probability.idxmax() == 1 and float(wells.stable.median()) == pytest.approx(
            mean, abs=0.5
        )
    assert run.drift([0.0], time=[0.0, 1.0]).dims == ("chain", "draw", "time", "state")
    assert "probability_fallen" not in run.recovery() and "Change with time" in run.report().read_text()


def test_a_loss_of_stability_is_told_from_growing_noise(tmp_path):
    series = following(0, rate=np.linspace(4, 0.5, 2000)), following(0, volatility=1 + TIMES / 200)
    losing = fit(tmp_path / "a", series[0], trend=True, **LONGER | {"draws": 400})  # for the bands' ends
    noisier = fit(tmp_path / "b", series[1], trend=True, **LONGER)
    assert float(losing.recovery().probability_fallen) > 0.9 > float(noisier.recovery().probability_fallen)
    assert losing.summary()["recovery"]["first"]["lower"] > losing.summary()["recovery"]["last"]["upper"]
    first, last = noisier.volatility([0.0], time=[0.0, 199.0]).median(("chain", "draw", "state"))
    assert last / first == pytest.approx(2, rel=0.2)
    assert "not continued" in noisier.forecast(1.0, steps=2, paths=20).attrs["assumptions"]


def test_a_forecast_takes_the_drivers_future_from_the_user(tmp_path, capsys):
    force = np.sin(TIMES / 3)
    run = fit(tmp_path / "run", following(2 * force), driver={"u": force}, **LONGER)
    with pytest.raises(raydiff.InputError, match="needs the driver 'u' until time 204"):
        run.forecast(5.0)
    up, down = (
        run.forecast(5.0, steps=2, paths=200, driver=given).q50[-1] for given in (0.9, {"u": [-0.9] * 20})
    )
    assert [up, down] == pytest.approx([1.8, -1.8], abs=0.5)
    with pytest.raises(SystemExit) as stop:
        main(["forecast", str(run.path), "--horizon", "1", "--driver", "u=0.5"])
    assert not stop.value.code and "takes the values given" in capsys.readouterr().err
    with pytest.raises(raydiff.InputError, match="driver_0"):
        fit(tmp_path / "run", following(2 * force), driver={"u": -force}, **LONGER)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"season": "year"}, "--time-unit"),
        ({"season": 500}, "nothing in it repeats"),
        ({"season": "often"}, "year, day"),
        ({"driver": np.ones(2000)}, "constant"),
        ({"trend": True, "sampler": "mala"}, "--sampler hmc"),
        ({"jumps": True, "sampler": "mala"}, "--sampler hmc with a random clock"),
        ({"window": 0.5}, "overlap"),
        ({"wrap": 20, "transform": "log"}, "circle"),
    ],
)
def test_what_cannot_be_fitted_is_refused(options, message, tmp_path):
    with pytest.raises(raydiff.InputError, match=message):
        fit(tmp_path / "run", following(0), **options)


def test_the_gradient_on_a_seasons_pace_allows_for_long_gaps():
    """The density jumps a little as knots pass skeleton points, so the difference spans many of those."""
    whole = following(2 * np.sin(TIMES / 5))
    kept = TIMES % 27 < 12
    series = raydiff.Series(TIMES[kept], whole.values[kept])
    plan = prepare(series, make_request(series, season=10 * np.pi).model())
    chain = Chain(Posterior(series, plan, Settings(1, 30)), 0)
    chain.advance(30)
    position, ceiling = chain.current.position, 8 * chain.tuning.ceiling
    chain.target.evaluate([position], ceiling, chain.target.imputation(-ceiling / 8, ceiling, (0, 0, 0)))
    for nudge in 0.02 * np.eye(len(position))[-4:]:
        here, up, down = chain.target.evaluate([position, position + nudge, position - nudge], ceiling)
        assert (up.value - down.value) / 2 == pytest.approx(here.gradient @ nudge, abs=0.1)
