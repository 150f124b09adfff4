"""Every page's examples run, top to bottom, in an empty folder, and every link leads somewhere.

Commands in `console` blocks are parsed and not run. CONTRIBUTING.md says which block gets what.
"""

import argparse
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import raydiff
from raydiff.cli.app import app, main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "experiments" / "README.md"]
PAGES += sorted((ROOT / "docs").glob("*.md"))
REAL_SERIES = ROOT / "docs" / "real-series.md"
# Their `fit` commands would sample until they converge, which takes too long for a test.
SHORTENED = dict.fromkeys([ROOT / "README.md", REAL_SERIES], ("--chains=1", "--tune=150", "--draws=200"))
FENCE = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def commands(text):
    lines = text.replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line.removeprefix("$ "), comments=True))]


def steps(page):
    for language, title, text in FENCE.findall(page.read_text()):
        if title or language == "python":
            yield title or "python", text
        elif language == "sh":
            yield from (("sh", words[1:]) for words in commands(text) if words[0] == "raydiff")


def name(page):
    return str(page.relative_to(ROOT))


def run_command(words):
    if words[0] in ("fit", "resume", "sweep") and "--no-ray" not in words:
        subprocess.run([sys.executable, "-m", "raydiff", *words], check=True)  # its Ray ends with it
        return
    with pytest.raises(SystemExit) as stop:
        main(words)
    assert not stop.value.code, words


def run_examples(page):
    namespace = {}
    for kind, content in steps(page):
        if kind == "python":
            exec(compile(content, name(page), "exec"), namespace)
        elif kind == "sh":
            run_command([*content, *SHORTENED.get(page, ())] if content[0] == "fit" else content)
        else:
            Path(kind).write_text(content)


@pytest.mark.parametrize("page", [p for p in PAGES if any(steps(p)) and p != REAL_SERIES], ids=name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(page)


def test_the_real_series_gives_what_its_page_says(shared_data, tmp_path, monkeypatch):
    (tmp_path / "c5100.dat").symlink_to(shared_data("paper/c5100.txt").resolve())
    monkeypatch.chdir(tmp_path)
    run_examples(REAL_SERIES)

    printed = [text for _, _, text in FENCE.findall(REAL_SERIES.read_text()) if "volatility (value" in text]
    for path, text in zip(("exact.zarr", "noisy.zarr"), printed, strict=True):
        run = raydiff.load(path)
        rows = re.findall(r"^ +([\d.]+) .*\) +([\d.]+) \(([\d.]+) to ([\d.]+)\)$", text, re.MULTILINE)
        assert len(rows) == 5
        # A median's Monte Carlo error is a tenth of the interval's width with ten effective draws, and a
        # quarter with one. The fit that the page calls unconverged may have no more than that.
        widths = 1.0 if "not-converged" in text else 0.4
        for state, median, lower, upper in (map(float, row) for row in rows):
            found = float(run.volatility([state]).median())
            assert found == pytest.approx(median, abs=widths * (upper - lower))
        codes = {warning["code"] for warning in run.summary()["warnings"]}
        assert codes | {"not-converged"} == {"not-converged", *re.findall(r"Warning \(([\w-]+)\)", text)}


class Parsed(Exception):
    """An experiment has accepted its options, and is stopped before it starts work."""


def check_unrun(words, monkeypatch):
    match words:
        case ["make", target, *_]:
            assert f"\n{target}:" in (ROOT / "Makefile").read_text()
        case ["raydiff", command, *options]:
            typer.main.get_command(app).commands[command].make_context(command, options)
        case ["python", "-m", module, *options] if module.startswith("experiments."):

            def parse_and_stop(parser):
                assert not parser.parse_known_args(options)[1], words
                raise Parsed

            monkeypatch.setattr(argparse.ArgumentParser, "parse_args", parse_and_stop)
            path = ROOT.joinpath(*module.split("."))
            source = path / "__main__.py" if path.is_dir() else path.with_suffix(".py")
            if "parse_args()" in source.read_text():
                with pytest.raises(Parsed):
                    runpy.run_path(str(source))["main"]()
            else:
                assert not options, words


@pytest.mark.parametrize("page", [page for page in PAGES if "```console" in page.read_text()], ids=name)
def test_commands_that_are_not_run_would_be_accepted(page, monkeypatch):
    for language, _, text in FENCE.findall(page.read_text()):
        for words in commands(text) if language == "console" else ():
            check_unrun(words, monkeypatch)


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("make manual", "manual"),
        ("raydiff fit series.csv --chian 2", "--chian"),
        ("python -m experiments.benchmarks.speed --chian 2", "--chian"),
        ("python -m experiments.benchmarks.sped", "sped"),
    ],
)
def test_a_stale_command_is_caught(line, complaint, monkeypatch):
    with pytest.raises(Exception, match=complaint):
        check_unrun(line.split(), monkeypatch)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", FENCE.sub("", page.read_text())):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
