"""A built wheel holds the whole product. Its dependencies come from the environment of the tests."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_installs_and_runs_outside_the_checkout(source, tmp_path):
    def run(*command, **environment):
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    pip, offline = (sys.executable, "-m", "pip"), ("--no-deps", "--no-index", "--no-build-isolation")
    if source == "wheel":
        run(*pip, "wheel", *offline, str(ROOT))
        (what,) = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists():
        what = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this copy is not a git checkout")
    site = tmp_path / "site"
    run(*pip, "install", *offline, "--target", str(site), str(what))

    script = "import raydiff; [getattr(raydiff, name) for name in raydiff.__all__]; print(raydiff.__file__)"
    assert run(sys.executable, "-c", script, PYTHONPATH=str(site)).startswith(str(site))
    (tmp_path / "series.csv").write_text("time,value\n" + "".join(f"{i},{i * i % 97}\n" for i in range(40)))
    assert "40" in run(
        sys.executable, str(site / "bin" / "raydiff"), "inspect", "series.csv", PYTHONPATH=str(site)
    )
    if source == "wheel":
        page = (ROOT / "docs" / "extending.md").read_text()
        example = page.split('title="weekends.py"\n')[1].split("```")[0]
        (tmp_path / "weekends.py").write_text(example)
        assert example.count("\n") < 80 and "ray=False" not in example
        assert "pace: 0.2" in run(sys.executable, "weekends.py", PYTHONPATH=str(site))
