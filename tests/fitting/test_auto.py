"""--auto: the search on made-up scores, then whole fits."""

import shlex
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sampling.harness import ornstein_uhlenbeck
from scipy.signal import lfilter
from small_fits import assert_same, fit, write_csv

import raydiff
from raydiff.analysis.diagnostics.proposals import proposals
from raydiff.analysis.diagnostics.time_dependence import time_dependence
from raydiff.analysis.summaries.choice import choice_sentences, with_advice
from raydiff.cli import main
from raydiff.errors import Notice
from raydiff.filtering.innovations import Innovations
from raydiff.fitting.auto import choosing
from raydiff.fitting.auto.effort import SPIKES, Meter, slowness
from raydiff.fitting.auto.record import record_of, repeating_command
from raydiff.fitting.auto.search import Gain, Search
from raydiff.fitting.auto.trials import PINNED, Trial, Wanted, attempt
from raydiff.fitting.request import make_request

SHORT = {"chains": 1, "tune": 20, "draws": 20}


def searched(scores, proposed=("a", "b", "c"), suspected=(), fixed=(), efforts=None, slowness=3):
    """`scores` and `efforts` are by the parts' sorted names. Differences have a sampling error of about 3."""

    def trial(wanted):
        parts = wanted.parts
        name = "".join(sorted(part for part, on in (dict.fromkeys(fixed, True) | parts).items() if on))
        if (effort := (efforts or {}).get(name, 0)) > wanted.allowance:
            return Trial(parts, refusal="too slow", slow=True)
        if name not in scores:
            return Trial(parts, refusal="too many points")
        logs = np.random.default_rng(list(name.encode())).normal(size=1000) * 0.067
        logs += scores[name] / 1000 - logs.mean()
        slow = slowness if name in ("anoise", "p") else 1
        return Trial(parts, logs, 0.0, dict.fromkeys(proposed, True), effort, slow)

    search = Search(lambda wanted: list(map(trial, wanted)), {}, fixed)
    chosen = search.choose(dict.fromkeys(suspected, True))
    return "".join(sorted(chosen.parts)), record_of(search, chosen)


def test_the_simplest_model_that_cannot_be_told_from_the_best_is_kept():
    assert searched({"": 0, "a": 50, "b": 10, "c": 1, "ab": 53, "ac": 49})[0] == "a"
    assert searched({"": 0, "a": 4, "b": 3, "c": -1})[0] == ""


def test_parts_that_hide_each_other_are_tried_together():
    assert searched({"": 0, "a": 4, "b": 3, "c": -1, "ab": 30})[0] == "ab"
    assert searched({"": 0, "a": 4, "b": -3, "c": -1, "ab": 30})[0] == ""


def test_a_part_is_dropped_once_later_ones_make_it_needless():
    scores = {"": 0, "a": 50, "b": 40, "c": 40, "ab": 70, "ac": 65, "abc": 100, "bc": 99}
    chosen, record = searched(scores)
    assert chosen == "bc"
    assert {each["part"]: round(each["gain"]) for each in record["gains"]} == {"--a": 1, "--b": 59, "--c": 59}


def test_a_refused_fit_is_given_the_usual_remedies_and_options_that_were_set_are_not_tried():
    assert searched({"noise": 0, "jumps": -80}, proposed=())[0] == "noise"
    assert searched({"jumpsnoise": 0}, proposed=())[0] == "jumpsnoise"
    chosen, record = searched({"a": 0, "ab": 20}, fixed="a")
    assert chosen == "b" and not any("--a" in each["parts"] for each in record["trials"])


def test_no_remedy_is_tried_once_a_suspected_part_serves():
    chosen, record = searched({"noise": 0}, proposed=(), suspected=["noise"])
    assert chosen == "noise" and [each["parts"] for each in record["trials"]] == [[], ["--noise"]]


@pytest.mark.parametrize(("gain", "alone"), [(20, True), (200, False)])
def test_no_part_is_tried_without_noise_that_gains_overwhelmingly(gain, alone):
    chosen, record = searched({"": 0, "noise": gain, "a": 5, "anoise": gain}, proposed=["a", "noise"])
    assert chosen == "noise" and (["--a"] in [each["parts"] for each in record["trials"]]) == alone


def test_only_a_part_that_gains_much_may_make_the_fit_slow():
    assert searched({"": 0, "a": 100, "b": 50, "ab": 150}, "ab", efforts={"ab": 200})[0] == "ab"
    chosen, record = searched({"": 0, "a": 1000, "b": 50, "ab": 1050}, "ab", efforts={"ab": 200})
    said = choice_sentences({"choice": record | {"momentum": None, "command": ""}, "warnings": []})
    assert chosen == "a" and "it gains 50.0" in said[2] and "too slow for --auto" in said[2]


@pytest.mark.parametrize(("gain", "kept"), [(50, "noise"), (500, "anoise")])
def test_a_model_that_mixes_slowly_is_set_aside_unless_it_gains_much(gain, kept):
    scores = {"": 0, "noise": 900, "anoise": 900 + gain}
    chosen, record = searched(scores, ["a", "noise"], efforts={"anoise": 30})
    assert chosen == kept and any(each["slow"] for each in record["gains"]) == (kept == "noise")


@pytest.mark.parametrize(("gain", "slowness", "kept"), [(30, PINNED, ""), (300, PINNED, "p"), (30, 3, "p")])
def test_even_a_first_part_must_gain_much_if_it_pins_the_chain(gain, slowness, kept):
    assert searched({"": 0, "p": gain}, "p", efforts={"p": 30}, slowness=slowness)[0] == kept


def test_a_part_that_was_set_aside_does_not_come_back_beside_a_lesser_one():
    scores, efforts = {"": 0, "p": 40, "a": 20, "ap": 60}, {"p": 30, "ap": 30}
    assert searched(scores, "ap", efforts=efforts, slowness=PINNED)[0] == "a"


@pytest.mark.parametrize(("gain", "added"), [(20, "a"), (900, "")])
def test_noise_that_is_given_leads_to_the_same_model_as_noise_that_is_found(gain, added):
    scores = {"": 0, "a": 10, "noise": gain, "anoise": gain + 50}
    search = partial(searched, scores, ["a", "noise"], efforts={"anoise": 30})
    assert search()[0] == added + "noise" and search(fixed=["noise"])[0] == added


def test_noise_that_is_given_is_kept_although_it_loses():
    chosen, record = searched({"": 0, "noise": -50}, proposed=(), fixed=["noise"])
    assert chosen == "" and [each["parts"] for each in record["trials"]] == [[]] and not record["gains"]


def test_a_part_that_was_too_slow_is_not_tried_beside_more_parts():
    scores = {"": 0, "a": 1000, "b": 500, "c": 20, "ab": 1500, "ac": 1020}
    chosen, record = searched(scores, efforts={"ac": 200})
    assert chosen == "ab" and all(len(each["parts"]) < 3 for each in record["trials"])
    said = choice_sentences({"choice": record | {"momentum": None, "command": ""}, "warnings": []})
    assert "--c: in a trial it gains 20.0" in said[3] and "too slow for --auto" in said[3]


def test_a_trial_is_given_up_at_its_allowance_unless_the_user_set_a_limit():
    request = make_request(noisy())
    made = partial(attempt, series=request.series, model=request.model())
    effort = made(Wanted({}), max_points=None).effort
    assert made(Wanted({}, effort / 2), max_points=None).slow
    assert made(Wanted({}, 2 * effort), max_points=None).effort == effort
    assert not made(Wanted({}, effort / 2), max_points=10**6).refusal


def test_a_trial_survives_a_few_large_skeletons_but_not_many():
    nothing = SimpleNamespace(latent=0, knots=0)
    target = SimpleNamespace(points=101, evaluations=0, observations=nothing, courses=nothing)
    meter, chain = Meter(points=100), SimpleNamespace(target=target, clock=None)
    for _ in range(SPIKES):
        meter(chain)
    with pytest.raises(raydiff.LimitError, match="more than 100 skeleton points"):
        meter(chain)


def test_slowness_is_that_of_the_quantity_that_moves_least():
    shocks = np.random.default_rng(0).normal(size=20_000)
    assert slowness(np.c_[shocks, np.ones(20_000)]) == 1
    assert slowness(np.c_[shocks, lfilter([1], [1, -0.9], shocks)]) == pytest.approx(5, rel=0.1)


def test_a_warning_says_when_the_part_that_it_advises_was_tried():
    warning, choice = (
        Notice("jumps", "Fit again with --jumps."),
        {"gains": [{"part": "--jumps", "kept": False}]},
    )
    assert "--auto tried --jumps" in with_advice(warning, choice).message
    assert with_advice(warning, {"gains": []}) == warning


@pytest.mark.parametrize(("change", "season"), [(0.0, None), (0.3, "year")])
def test_a_yearly_cycle_in_the_stability_alone_is_proposed(change, season):
    series = replace(ornstein_uhlenbeck(600, 0.1), times=np.arange(600.0), time_unit="month")
    previous, ones = series.values[:-1], np.ones(599)
    scores = np.random.default_rng(0).normal(size=599)
    scores += change * np.sin(2 * np.pi * series.times[1:] / 12) * previous / previous.std()
    found = Innovations(np.arange(1, 600), scores, ones, ones, ones, previous)
    assert proposals(series, found, []).get("season") == season


def test_the_weekends_of_a_market_are_no_season():
    days = pd.bdate_range("2020-01-01", periods=1000)
    series = raydiff.read(pd.Series(ornstein_uhlenbeck(1000, 0.01).values, days), time_unit="day")
    gaps, ones = np.diff(series.times), np.ones(999)
    scores = np.random.default_rng(0).normal(size=999) / np.sqrt(gaps)
    found = Innovations(np.arange(1, 1000), scores, ones, ones, gaps, series.values[:-1])
    assert "season" not in proposals(series, found, [])
    assert "--trading-days" in time_dependence(series, found, []).message


@pytest.mark.parametrize(("gain", "again"), [(1, False), (10, True)])
def test_a_driver_is_tried_beside_the_winner_only_if_it_helped(gain, again):
    scores = {"": 0, "a": 50, "driver d": gain, "adriver d": 50}
    record = searched(scores, proposed="a", suspected=["driver d"])[1]
    assert (["--a", "--driver d"] in [each["parts"] for each in record["trials"]]) == again


def test_a_trend_too_weak_for_the_warning_is_still_proposed():
    rng, series = np.random.default_rng(0), ornstein_uhlenbeck(2000, 0.1)
    rows, ones = np.arange(1, 2000), np.ones(1999)
    shocks, along = rng.normal(size=1999), np.linspace(-1, 1, 1999)
    shocks -= along * (shocks @ along) / (along @ along)

    def judged(slope):
        found = Innovations(rows, shocks + slope * along, ones, ones, 0.1 * ones, series.values[:-1])
        return "trend" in proposals(series, found, []), time_dependence(series, found, []) is not None

    assert [judged(slope) for slope in (0, 0.14, 0.4)] == [(False, False), (True, False), (True, True)]


def test_a_season_and_a_trend_that_hide_each_other_are_both_proposed():
    rng, steps, ones = np.random.default_rng(11), np.arange(2000), np.ones(1999)
    pushes = 0.1 * (np.linspace(-1, 1, 2000) + np.sin(2 * np.pi * steps / 150))
    values = lfilter([1], [1, -0.8], pushes + 0.2**0.5 * rng.normal(size=2000))
    shocks = values[1:] - np.polyval(np.polyfit(values[:-1], values[1:], 1), values[:-1])
    series = raydiff.Series(0.2 * steps, values)
    found = Innovations(steps[1:], shocks / shocks.std(), ones, ones, 0.2 * ones, values[:-1])
    assert time_dependence(series, found, []) is None
    assert proposals(series, found, []) == {"season": pytest.approx(30, rel=0.02), "trend": True}


def test_one_huge_step_is_clear_evidence_although_its_gain_is_only_one_error():
    gain = Gain.of(Trial({}, np.r_[80.0, np.zeros(999)]), Trial({}, np.zeros(1000)))
    assert gain.error == pytest.approx(80, rel=0.01) and gain.is_clear


def test_the_command_keeps_the_users_options_and_only_the_chosen_drivers():
    given = {
        "auto": True,
        "value": "my rate",
        "driver": ["sun", "rain"],
        "from_": -5,
        "ray": False,
        "every": 1,
    }
    assert (
        repeating_command(["a.csv"], given, {"driver rain": True, "season": "year"}, ["sun", "rain"])
        == "raydiff fit a.csv --value 'my rate' --driver rain --from=-5 --season year"
    )
    assert (
        repeating_command(np.zeros(50), {"dt": 0.1}, {"noise": True}, [])
        == "raydiff.fit(data, dt=0.1, noise=True)"
    )


def noisy():
    series = ornstein_uhlenbeck(800, 0.1)
    return replace(series, values=series.values + 0.3 * np.random.default_rng(0).normal(size=800))


def test_noise_is_found_and_the_command_repeats_the_fit(tmp_path, monkeypatch):
    write_csv(tmp_path / "series.csv", noisy())
    with monkeypatch.context() as patched:
        patched.setattr("raydiff.sampling.pilot.prepare", None)  # The trial's pilot fit must serve.
        run = fit(tmp_path / "run", tmp_path / "series.csv", auto=True, **SHORT)
    assert run.summary()["parts"] == ["noise"] and not list(tmp_path.glob("*.npz"))
    assert "Kept --noise: it gains" in str(run) and "How the model was chosen" in run.report().read_text()
    words = shlex.split(run.summary()["choice"]["command"])
    with pytest.raises(SystemExit, match="0"):
        main([*words[1:], "--no-ray", "-q", "-o", str(tmp_path / "again")])
    assert_same(run.path, tmp_path / "again")
    with pytest.raises(raydiff.InputError, match="fitted without --auto"):
        fit(tmp_path / "again", tmp_path / "series.csv", auto=True, **SHORT)


def test_a_final_fit_that_is_refused_names_the_best_simpler_trial(tmp_path):
    with pytest.raises(raydiff.LimitError, match=r"--max-work\..* a new path with no added part"):
        fit(tmp_path / "run", noisy(), auto=True, max_work=1, **SHORT)


def test_without_it_the_model_stays_and_the_warning_offers_it(tmp_path):
    summary = fit(tmp_path / "run", noisy(), **SHORT).summary()
    told = {each["code"]: each["message"] for each in summary["warnings"]}
    assert summary["parts"] == [] and summary["choice"] is None and "--auto" in told["measurement-noise"]


def test_an_interrupted_choice_repeats_no_trial(tmp_path, monkeypatch):
    made = []

    def counted(wanted, *rest):
        made.append(sorted(wanted.parts))
        if len(made) == 2:
            raise KeyboardInterrupt
        return attempt(wanted, *rest)

    monkeypatch.setattr(choosing, "attempt", counted)
    with pytest.raises(KeyboardInterrupt):
        fit(tmp_path / "run", noisy(), auto=True, **SHORT)
    for draws in (20, 30):
        run = fit(tmp_path / "run", noisy(), auto=True, **SHORT | {"draws": draws})
    assert made == [[], ["noise"], ["noise"]] and run.summary()["draws_done"] == [30]


def test_angles_are_wrapped_and_an_idle_driver_is_left_out(tmp_path):
    path = raydiff.simulate(0.3, 1.0, np.arange(300) / 4, start=0.0, seed=1)
    angles, idle = replace(path, values=np.degrees(path.values) % 360), np.sin(path.times)
    run = fit(tmp_path / "run", angles, auto=True, driver={"idle": idle}, **SHORT)
    assert run.summary()["parts"] == ["wrap"] and "Left out --driver idle" in str(run)


@pytest.mark.parametrize(
    ("gain", "effort", "momentum", "ruled_out"),
    [(50, 200, 0.15, False), (50, 200, 0.5, True), (-50, 1, 0.15, True)],
)
def test_averaging_that_was_only_too_slow_is_not_ruled_out(gain, effort, momentum, ruled_out):
    scores = {"": 0, "a": 1000, "averaged": gain, "aaveraged": 1000 + gain}
    chosen, record = searched(scores, ["a", "averaged"], efforts={"aaveraged": effort})
    said = " ".join(
        choice_sentences({"choice": record | {"momentum": momentum, "command": ""}, "warnings": []})
    )
    assert chosen == "a" and ("by more than averaging explains" in said) == ruled_out
    assert ("--averaged may explain that" in said) != ruled_out


def test_momentum_is_called_no_diffusion(tmp_path):
    smooth = np.convolve(ornstein_uhlenbeck(420, 0.1).values, np.hanning(7), "valid")
    run = fit(tmp_path / "run", smooth, dt=0.1, auto=True, **SHORT)
    assert "is no diffusion" in str(run) and "Still unexplained: not-markov" in str(run)
