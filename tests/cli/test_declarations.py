"""One declaration of an option serves the command, the Python function and sweep files."""

import inspect
import json
import os
import pydoc
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import raydiff
from raydiff.cli.options import words_to_go_on
from raydiff.data.options import READING
from raydiff.fitting.options import OF_FIT, OF_RESUME, OF_SWEEP
from raydiff.sweeps.naming import ADJUSTABLE, DEFAULTS

ROOT = Path(__file__).parents[2]
NEW_FIELDS = {
    ("data", "class Options("): ['new_scale: Annotated[float, Option("A new scale.", "X")] = 1.0'],
    ("data", "class SharedOptions:"): [
        'new_column: Annotated[Any, Option("A new column.", "COLUMN", repeatable=True, check=tuple)] = ()'
    ],
    ("fitting", "class FitOptions("): [
        'new_switch: Annotated[bool, Option("A new switch.", choices=(True, False))] = False',
        'new_object: Annotated[Any, Option("An object.", on_command=False, in_sweeps=None, adjustable=True)]'
        " = None",
    ],
}
# Asks for the new options in each way, and prints what the reader and the request were given.
PROGRAM = """
import contextlib, inspect, io, json
import raydiff
from raydiff.cli import main
from raydiff.data import reading
from raydiff.fitting import request
from raydiff.sweeps.naming import DEFAULTS

found = {"defaults": DEFAULTS, "resume": list(inspect.signature(raydiff.resume).parameters)}

def watch(module, name):
    parse = getattr(module, name)
    def parsing(given):
        options = parse(given)
        seen[name] = {key: value for key, value in vars(options).items() if key.startswith("new_")}
        if module is request:
            raise raydiff.InputError("Far enough.")
        return options
    setattr(module, name, parsing)

watch(reading, "parse_options")
watch(request, "parse_fit_options")
words = "fit series.csv --no-ray --new-scale 2.5 --new-column a --new-column b --new-switch".split()
keywords = {"new_scale": 2.5, "new_column": ["a", "b"], "new_switch": True}
for way, call in {
    "command": lambda: main(words),
    "python": lambda: raydiff.fit("series.csv", ray=False, **keywords),
    "sweep": lambda: raydiff.sweep("sweep.toml", ray=False),
    "object": lambda: raydiff.fit("series.csv", ray=False, new_object=7),
    "keyword typo": lambda: raydiff.fit("series.csv", ray=False, new_swich=True),
    "key typo": lambda: raydiff.sweep({"data": "series.csv", "fit": {"new_scale": 2}}, ray=False),
    "object as key": lambda: raydiff.sweep({"data": "series.csv", "fit": {"new_object": 2}}, ray=False),
    "bad value": lambda: raydiff.fit("series.csv", ray=False, new_switch="yes"),
    "help": lambda: main(["fit", "--help"]),
}.items():
    seen = found[way] = {}
    with contextlib.redirect_stdout(io.StringIO()) as out:
        try:
            call()
        except (raydiff.InputError, SystemExit) as error:
            seen["said"] = out.getvalue() + str(error)
print(json.dumps(found | {"doc": raydiff.fit.__doc__}))
"""
SWEEP = """
data = {file = "series.csv", new_scale = 2.5}
fit = {new_column = ["a", "b"], new_switch = true}
"""


@pytest.fixture(scope="module")
def with_new_options(tmp_path_factory):
    """What PROGRAM finds in a copy of the package that differs by the declarations alone."""
    folder = tmp_path_factory.mktemp("declared")
    shutil.copytree(ROOT / "raydiff", folder / "raydiff", ignore=shutil.ignore_patterns("__pycache__"))
    for (package, opening), lines in NEW_FIELDS.items():
        file = folder / "raydiff" / package / "options.py"
        text = file.read_text(encoding="utf-8")
        place = text.index('"""\n', text.index(opening)) + 4
        added = "".join(f"    {line}\n" for line in lines)
        file.write_text(text[:place] + added + text[place:], encoding="utf-8")
    (folder / "series.csv").write_text("time,value\n" + "".join(f"{t},{t * t % 17}\n" for t in range(60)))
    (folder / "sweep.toml").write_text(SWEEP)
    environment = os.environ | {"PYTHONPATH": str(folder)}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("way", ["command", "python", "sweep"])
def test_a_new_option_reaches_the_code_that_uses_it(with_new_options, way):
    seen = with_new_options[way]
    assert seen["parse_options"] == {"new_scale": 2.5, "new_column": ["a", "b"]}
    assert seen["parse_fit_options"] == {"new_column": ["a", "b"], "new_switch": True, "new_object": None}


def test_a_new_option_is_described_hinted_at_and_checked(with_new_options):
    found = with_new_options
    assert re.search(r"--new-scale X +A new scale\.", found["help"]["said"])
    assert "new_scale: A new scale." in found["doc"]
    assert "Did you mean new_switch?" in found["keyword typo"]["said"]
    assert "Did you mean data.new_scale?" in found["key typo"]["said"]
    assert found["bad value"]["said"] == "--new-switch is 'yes'. Give True or False."
    assert (found["defaults"]["data.new_scale"], found["defaults"]["fit.new_switch"]) == (1, False)


def test_an_option_can_be_for_python_alone(with_new_options):
    found = with_new_options
    assert found["object"]["parse_fit_options"]["new_object"] == 7
    assert "new_object" in found["resume"] and "new_switch" not in found["resume"]
    assert "new-object" not in found["help"]["said"]
    assert "fit.new_object is not a setting" in found["object as key"]["said"]


@pytest.mark.parametrize(("name", "options"), [("read", READING), ("fit", OF_FIT), ("resume", OF_RESUME)])
def test_python_shows_and_describes_every_keyword(name, options):
    function = getattr(raydiff, name)
    parameters, shown = inspect.signature(function).parameters, pydoc.render_doc(function)
    for keyword, option in options.items():
        assert parameters[keyword].default == option.default
        assert f"{keyword}: {(option.python_help or option.help)[:40]}" in shown


def test_the_sweep_function_takes_what_its_command_passes():
    parameters = inspect.signature(raydiff.sweep).parameters
    assert {name: parameters[name].default for name in OF_SWEEP} == {
        name: option.default for name, option in OF_SWEEP.items()
    }


def test_resume_refuses_an_option_that_would_change_the_draws():
    with pytest.raises(raydiff.InputError, match=r"resume has no option 'sampler'"):
        raydiff.resume("absent.zarr", sampler="mala")


def test_the_command_to_go_on_repeats_what_was_asked():
    keywords = {"draws": 9, "shards": 1, "address": None, "ray": False, "max_work": 5, "progress": False}
    assert " ".join(words_to_go_on(OF_RESUME, keywords)) == "--draws 9 --no-ray --max-work 5"


def test_the_cells_of_stored_sweeps_keep_their_names():
    """A cell is known by its settings apart from these, so a change here would orphan stored runs."""
    released = {"data.every": 1, "data.trading_days": False, "fit.chains": 4, "fit.noise": False}
    released |= {"fit.tune": 250, "fit.thin": 1, "fit.sampler": "hmc"}
    assert released.items() <= DEFAULTS.items()
    assert not {"data.where", "data.missing", "data.table", "fit.seed", "fit.draws"} & DEFAULTS.keys()
    assert {"fit.draws", "fit.max_points", "fit.max_work", "fit.shards"} <= ADJUSTABLE


def test_the_manual_names_every_flag_and_every_keyword_without_one():
    page = (ROOT / "docs" / "cli.md").read_text(encoding="utf-8")
    tables = "\n".join(line for line in page.splitlines() if line.startswith("|"))
    named = set(re.findall(r"`([\w-]+)[ `=]", tables))
    for name, option in OF_FIT.items():
        assert set("/".join(option.flags).split("/") if option.on_command else [name]) <= named
