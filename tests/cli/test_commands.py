import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from small_fits import assert_same, files_in, fit, series, write_csv

import raydiff
from raydiff.cli import main

QUICK = ("--chains", "2", "--tune", "30", "--draws", "20", "--seed", "1", "--no-ray")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder that holds series.csv, and gives its status, output and messages."""
    monkeypatch.chdir(tmp_path)
    write_csv(tmp_path / "series.csv")

    def running(*words):
        with pytest.raises(SystemExit) as ending:
            main(words)
        return ending.value.code, *capsys.readouterr()

    return running


def test_help_imports_nothing_heavy():
    program = (
        "import sys\nfrom raydiff.cli import main\ntry: main()\nfinally: print(*sys.modules, file=sys.stderr)"
    )
    for words in (["--help"], ["fit", "--help"]):
        found = subprocess.run(
            [sys.executable, "-c", program, *words], capture_output=True, text=True, check=True
        )
        assert "fit" in found.stdout
        heavy = {"numpy", "scipy", "numba", "pandas", "xarray", "zarr", "ray", "matplotlib"}
        if words == ["--help"]:  # Newer versions of typer import it themselves for a subcommand.
            heavy.add("pydantic")
        assert not heavy & set(found.stderr.split())


def test_fit_reports_its_guesses_and_leaves_run_summary_and_figure(run, tmp_path):
    status, out, told = run("fit", "series.csv", *QUICK)
    assert status == 0 and "drift" in out and "volatility" in out and "chain 1" in told
    guesses = [
        notice["message"] for notice in json.loads(run("inspect", "series.csv", "--json")[1])["notices"]
    ]
    inspected = run("inspect", "series.csv")[1]
    assert guesses and all(guess in told and guess in inspected for guess in guesses)
    assert Path("series.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads(Path("series.summary.json").read_text()) == raydiff.load("series.zarr").summary()
    assert_same(tmp_path / "series.zarr", fit(tmp_path / "python").path)

    drawn = Path("series.png").stat().st_mtime_ns
    assert run("fit", "series.csv", *QUICK, "--quiet") == (0, out, "")
    assert Path("series.png").stat().st_mtime_ns == drawn
    assert run("resume", "series.zarr", "--draws", "25", "--no-ray")[0] == 0
    assert Path("series.png").stat().st_mtime_ns > drawn
    assert json.loads(run("summary", "series.zarr", "--json")[1])["draws_done"] == [25, 25]


def test_files_of_the_user_are_never_overwritten(run, tmp_path):
    for name in ("series.png", "series.summary.json"):
        Path(name).write_text("mine")
    before = files_in(tmp_path)
    status, _, told = run("fit", "series.csv", *QUICK)
    assert status == 0 and "The figure was not saved" in told and "The summary was not saved" in told
    assert run("fit", "series.csv", *QUICK, "-o", "series.csv")[0] == 2
    assert run("example", "-o", "series.csv")[0] == 2
    assert before.items() <= files_in(tmp_path).items()


def test_the_example_is_written_exactly(run):
    assert run("example", "-o", "example.csv")[0] == 0
    np.testing.assert_array_equal(raydiff.read("example.csv").values, raydiff.example().values)
    assert run("example")[1] == Path("example.csv").read_text()


def test_reading_options_reach_the_reader(run):
    Path("bands.csv").write_text(
        "t,a,b,e,band\n" + "".join(f"{t},0,{t % 7},0.5,{'gv'[t % 2]}\n" for t in range(60))
    )
    words = (
        "--time",
        "1",
        "--value",
        "b",
        "--where",
        "band=g",
        "--from",
        "10",
        "--to",
        "40",
        "--missing",
        "6",
    )
    found = json.loads(run("inspect", "bands.csv", *words, "--error", "e", "--json")[1])
    assert (found["observations"], found["first"], found["last"]) == (14, [10, 3], [40, 5])
    assert found["errors"]["max"] == 0.5
    assert json.loads(run("inspect", "series.csv", "--error", "0.25", "--json")[1])["errors"]["max"] == 0.25
    assert json.loads(run("inspect", "series.csv", "series.csv", "--json")[1])["trajectories"] == 2


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        (["fit", "absent.csv"], 2, "absent.csv"),
        (["fit", "series.csv", "--value", "price"], 2, "price"),
        (["fit", "series.csv", "--draws", "many"], 2, "--draws"),
        (["fit", "series.csv", "--draws", "0"], 2, "--draws"),
        (["fit", "series.csv", "--model", "series.csv"], 2, "not a TOML model file"),
        (["fit", "series.csv", "--sampler", "mala", "--deltas", "1,x"], 2, "four positive numbers"),
        (["fit", "series.csv", "-o", "series.csv/run.zarr"], 2, "cannot write"),
        (["fit", "series.csv", "--to", "0.5"], 3, "Too few points"),
        (["fit", "series.csv", "--max-points", "1"], 3, "--max-points"),
        (["resume", "absent.zarr"], 2, "no such run"),
    ],
)
def test_a_failure_is_one_message_and_a_status(run, tmp_path, words, status, cause):
    found, out, told = run(*words, "--no-ray", "--quiet")
    assert (found, out) == (status, "") and cause in told and told.count("Error") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["series.csv"]


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_text_from_a_file_is_not_markup_in_a_terminal(run, monkeypatch):
    name = "[/bold] [red]x :smile: $a^{$"
    write_csv(Path("odd.csv"), series(), f"time,{name}\x1b]0;title\x07")
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setenv("TERM", "xterm")
    status, out, _ = run("fit", "odd.csv", *QUICK)
    told, inspected = sys.stderr.getvalue(), run("inspect", "odd.csv")[1]
    assert status == 0 and "chain 1" in told and "━" in told
    assert all(name in text and "\x1b]" not in text and "\x07" not in text for text in (out, told, inspected))
