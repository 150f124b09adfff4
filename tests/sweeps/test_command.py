import shlex
import signal

import pytest
import xarray as xr
from sweeps import small

import raydiff
from raydiff.cli import main
from raydiff.store.sweeps import read_outcome


def status(*arguments):
    with pytest.raises(SystemExit) as ended:
        main([*map(str, arguments)])
    return ended.value.code


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("uninterrupted")
    return small.run(small.write_sweep(folder, '"fit.seed" = [1, 2]', thin=20), folder / "out")


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_sweep_stopped_in_its_second_cell_resumes_to_the_same_result(uninterrupted, tmp_path, capsys, how):
    out = tmp_path / "the cells"
    words = ["sweep", str(uninterrupted.path.parent / "sweep.toml"), "-o", str(out), "--no-ray"]
    driver = small.launch(*words)
    try:
        small.wait_until((out / "cell-001.zarr" / "checkpoints" / "chain-0.a.npz").exists, driver)
        driver.send_signal(how)
        _, said = driver.communicate(timeout=120)
    finally:
        driver.kill()
    assert list(raydiff.load(out).scores["status"].values) == ["finished", "unfinished"]
    if how == signal.SIGINT:
        assert driver.returncode == 130 and "Traceback" not in said
        assert shlex.split(said.splitlines()[-1]) == ["raydiff", *words]
        assert xr.open_zarr(out / "scores.zarr")["score"][0] == read_outcome(out, "cell-000.zarr")["score"]

    first = small.stamps(out, "cell-000.zarr/**/*")
    assert status(*words) == 0
    printed = capsys.readouterr()
    assert "1 finished before" in printed.err and "The best is fit.seed = " in printed.out
    assert small.stamps(out, "cell-000.zarr/**/*") == first
    xr.testing.assert_identical(raydiff.load(out).posterior, uninterrupted.posterior)
    xr.testing.assert_identical(raydiff.load(out).scores, uninterrupted.scores)


def test_a_bad_file_exits_with_2_and_one_line(tmp_path, capsys):
    assert status("sweep", small.write_sweep(tmp_path, '"fit.sede" = [1]'), "-o", tmp_path / "out") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "Did you mean fit.seed?" in line
