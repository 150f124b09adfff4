"""The commands that read a stored run, and the files that they write."""

import io
import json
import shutil
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from sweeps import small

import raydiff
from raydiff.cli import main
from raydiff.store.checkpoints import Marker, marker_file


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def running(*words):
        with pytest.raises(SystemExit) as ending:
            main([str(word) for word in words])
        return ending.value.code, *capsys.readouterr()

    return running


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.words = [], [], []
        self.feed(path.read_text(encoding="utf-8").partition("</head>")[2])
        self.text = " ".join(word for word in self.words if word)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.words.append(data.strip())


def cut_short(run, path, draws):
    """A copy of the run as it stood when its chains had made so many draws."""
    shutil.copytree(run.path, path)
    for chain, made in enumerate(draws):
        marker = marker_file(chain, Marker(made, made and 150 + made, 0.0))
        (path / marker.name).write_bytes(marker.data)
    return raydiff.load(path)


def test_the_report_is_whole_and_starts_with_the_verdict(command, plain, tmp_path):
    assert command("report", plain.path, "-o", "page.html")[:2] == (0, "page.html\n")
    page = Page(tmp_path / "page.html")
    assert page.text.startswith("raydiff: plain.zarr The chains have converged, and the checks found nothing")
    assert "one stable state" in page.text
    assert "do not rule out Ornstein–Uhlenbeck" in page.text
    assert len(page.links) == 7
    assert all(link.startswith("data:image/png") for link in page.links)


def test_the_report_opens_with_a_picture_of_the_series(plain, tmp_path):
    page = plain.report(tmp_path / "page.html").read_text(encoding="utf-8")
    assert page.partition("</h1>")[2].lstrip().startswith('<img alt="The series"')
    assert page.count('alt="The series"') == 1


def test_an_awkward_run_gets_a_whole_report_without_markup(awkward, tmp_path):
    page = Page(awkward[0].report(tmp_path / "page.html"))
    assert "The chains have not converged" in page.text[:100]
    assert "<script>x</script>" in page.text
    assert not {"script", "i"} & set(page.tags)
    assert page.tags.count("img") == 7


def test_a_sweeps_report_names_and_shows_the_winner(command, tmp_path):
    file = small.write_series(tmp_path / "series.csv", small.values())
    sweep = small.run(small.tables(file, {small.PENALTY: [0.1, 10.0]}, validation={}), tmp_path / "sweep")
    assert command("report", "sweep")[0] == 0
    page = Page(tmp_path / "sweep.html")
    assert page.text.startswith(f"raydiff sweep: sweep The best is {small.PENALTY}")
    assert f"raydiff report sweep/{sweep.best.path.name}" in page.text
    assert page.tags.count("img") == 4
    assert len(json.loads(command("summary", "sweep", "--json")[1])["cells"]) == 2
    status, _, message = command("export", "sweep")
    assert status == 2 and "is a sweep" in message


def test_summary_prints_text_or_json(command, plain):
    assert command("summary", plain.path) == (0, f"{plain}\n", "")
    assert json.loads(command("summary", plain.path, "--json")[1]) == plain.summary()


def test_export_writes_the_bands(command, awkward):
    run, _ = awkward
    status, output, message = command("export", run.path)
    table = pd.read_csv(io.StringIO(output))
    assert status == 0 and "not-converged" in message
    np.testing.assert_allclose(table.volatility_mean, run.volatility(table.state).mean(("chain", "draw")))
    assert np.trapezoid(table.density_mean, table.state) == pytest.approx(1)


def test_a_forecast_ends_in_the_stationary_law(command, plain, tmp_path):
    assert command("forecast", plain.path, "--horizon", 20, "-o", "ahead.csv")[0] == 0
    table = pd.read_csv(tmp_path / "ahead.csv")
    assert list(table) == ["time", "mean", "q05", "q25", "q50", "q75", "q95"]
    assert table.time.iloc[-1] == 20
    density = plain.stationary_density().mean(("chain", "draw"))
    below = density.cumulative_integrate("state").interp(state=table.q75.iloc[-1])
    assert float(below) == pytest.approx(0.75, abs=4 * np.sqrt(0.75 * 0.25 / 4000))
    assert (tmp_path / "ahead.fan.png").read_bytes().startswith(b"\x89PNG")


def test_results_know_their_figures(awkward):
    run, _ = awkward
    results = {
        "time": run.impute(paths=5, trajectory=0),
        "log-likelihood": run.log_likelihood(draws=2, particles=4),
        "start": run.passage_time([8e-16, 9e-16], 1.2e-15),
    }
    for label, result in results.items():
        assert run.plot(result).axes[0].get_xlabel().startswith(label)


def test_a_run_under_way_uses_the_draws_that_all_chains_have(plain, tmp_path):
    run = cut_short(plain, tmp_path / "run.zarr", [60, 40, 50, 70])
    summary = run.summary()
    assert (summary["draws_done"], summary["draws_diagnosed"]) == ([60, 40, 50, 70], 160)
    assert "unfinished" in summary["warnings"][0]["message"]
    np.testing.assert_array_equal(run.drift([10.0]), plain.drift([10.0])[:, :40])


def test_a_run_without_draws_says_so(command, plain, tmp_path):
    run = cut_short(plain, tmp_path / "run.zarr", [0] * 4)
    summary = json.loads(command("summary", run.path, "--json")[1])
    assert (summary["converged"], summary["max_rhat"], summary["estimates"]) == (False, None, {})
    assert "holds no draws yet" in Page(run.report()).text
    for words in (["export"], ["forecast", "--horizon", 1]):
        status, _, message = command(*words, run.path)
        assert status == 2 and "no draws yet" in message
    for figure in ("fit", "trace", "landscape", "families", "residuals"):
        with pytest.raises(raydiff.InputError, match="no draws yet"):
            run.plot(figure)


@pytest.mark.parametrize("name", ["report", "export"])
def test_a_file_of_the_users_is_not_overwritten(command, plain, tmp_path, name):
    (tmp_path / "mine").write_text("time,value\n")
    status, _, message = command(name, plain.path, "-o", "mine")
    assert status == 2 and "left alone" in message
    assert (tmp_path / "mine").read_text() == "time,value\n"


@pytest.mark.parametrize("kind", ["png", "svg", "pdf"])
def test_a_figure_replaces_only_one_of_raydiffs(plain, tmp_path, kind):
    path = tmp_path / f"figure.{kind}"
    for _ in range(2):
        plain.plot("data", path=path)
    path.write_bytes(b"a photograph")
    with pytest.raises(raydiff.InputError, match="left alone"):
        plain.plot("data", path=path)
