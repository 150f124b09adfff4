import numpy as np
import pytest
from sweeps import small

from raydiff import InputError
from raydiff.sweeps.design import read_design

DATA = '[data]\nfile = "series.csv"\n'


def design(tmp_path, text):
    (tmp_path / "sweep.toml").write_text(text)
    return read_design(tmp_path / "sweep.toml")


def test_the_grid_is_crossed_over_the_base_with_the_last_key_fastest(tmp_path):
    text = DATA + '[model.potential]\npenalty = {2 = 7}\n[grid]\n"model.potential.penalty.3" = [1, 0.5]\n'
    cells = list(design(tmp_path, text + "fit.seed = [3, 4]").cells())
    assert [tuple(labels.values()) for labels, _ in cells] == [(1, 3), (1, 4), (0.5, 3), (0.5, 4)]
    assert cells[2][1] == {
        "data.file": "series.csv",
        "model.potential.penalty": {"2": 7, "3": 0.5},
        "fit.seed": 3,
    }


def test_a_value_can_be_a_table_a_model_file_or_left_out(tmp_path):
    (tmp_path / "rough.toml").write_text("[potential]\nknots = 30")
    grid = 'data = [{file = "b.csv", value = 2}]\nmodel = ["rough.toml"]\nfit.transform = ["none", "log"]'
    (labels, plain), (_, logged) = design(tmp_path, f"{DATA}[grid]\n{grid}").cells()
    assert labels == {"data": "{file = b.csv, value = 2}", "model": "rough.toml", "fit.transform": "none"}
    assert plain == {"data.file": "b.csv", "data.value": 2, "model.potential.knots": 30}
    assert logged == plain | {"fit.transform": "log"}


def test_a_dictionary_takes_arrays_and_ranges_and_is_left_unchanged():
    grid = {"fit.seed": range(2), small.PENALTY: np.logspace(0, 1, 2), "data.file": np.zeros((3, 50))}
    given = {"model": {"potential": {"penalty": {3: 5.0}}}, "grid": grid}
    found = read_design(given)
    assert [axis.labels for axis in found.axes.values()] == [[0, 1], [1.0, 10.0], [0, 1, 2]]
    assert [settings["model.potential.penalty"] for _, settings in found.cells()][3] == {"3": 10.0}
    assert given["model"] == {"potential": {"penalty": {3: 5.0}}} and "grid" in given


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[data", "not a TOML sweep file"),
        ("[fit]\nchains = 2", "no data are named"),
        (DATA + "[gird]", r"no table \[gird\]"),
        (DATA + "[fit]\nchain = 2", "Did you mean fit.chains"),
        (DATA + '[fit]\naddress = "auto"', "to the command"),
        (DATA + "[validation]\nfraction = 0.2", "validation.test_fraction"),
        (DATA + "[grid]\nseed = [1]", "Did you mean fit.seed"),
        (DATA + "[grid]\nfit.seed.x = [1]", "has no parts"),
        (DATA + "[grid]\nfit.seed = 1", "needs a list"),
        (DATA + "[grid]\nfit.seed = []", "needs a list"),
        (DATA + "[grid]\nfit.seed = [1, 1.0]", "twice"),
        (DATA + "[grid]\nfit.shards = [1, 2]", "do not depend"),
        (DATA + "[grid]\nfit = [1]", "must be a table"),
        (DATA + '[grid]\nmodel = ["absent.toml"]', "absent.toml"),
        (DATA + '[grid]\nfit = [{seed = 1}]\n"fit.seed" = [2]', "both set fit.seed"),
        (DATA + f'[grid]\n"model.potential.penalty" = [{{}}]\n"{small.PENALTY}" = [2]', "both set"),
        (
            DATA + "[grid]\n" + "\n".join(f"fit.{n} = {[*range(50)]}" for n in ("seed", "tune", "thin")),
            "limit",
        ),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, text, said):
    with pytest.raises(InputError, match=rf"sweep\.toml: .*{said}"):
        design(tmp_path, text)


@pytest.mark.parametrize(
    ("changes", "options", "said"),
    [
        ({"data": {"file": "absent.csv"}}, {}, "no cell can start.*absent.csv"),
        ({"fit": {"chains": 0}}, {}, "no cell can start.*chains"),
        ({"validation": {"test_fraction": 1.5}}, {}, "between 0 and 1"),
        ({"validation": {"test_fraction": "half"}}, {}, "between 0 and 1"),
        ({"grid": {"fit.sampler": ["hmc", "auto"]}}, {}, "have the same settings"),
        ({}, {"refit": True}, r"Add a \[validation\]"),
        ({"validation": {}, "grid": {"data.to": [100, 150]}}, {"refit": True}, "one winner"),
    ],
)
def test_a_sweep_that_cannot_start_writes_nothing(tmp_path, changes, options, said):
    file = small.write_series(tmp_path / "series.csv", small.values())
    with pytest.raises(InputError, match=said):
        small.run(small.tables(file, {"fit.seed": [1, 2]}) | changes, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
