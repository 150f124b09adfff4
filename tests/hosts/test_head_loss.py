"""The head dies, or is cut off, while chains are running."""

import shlex
import time

import pytest
from hosts.clusters import RAY_PROGRAMS, await_text, join, kill, start_head
from hosts.network import PATIENCE
from small_fits import assert_same, fit, iterations, resume, until
from sweeps import small

from raydiff.cluster.head import INTERVAL, MOST_MISSES

SOON = 55  # seconds
THIN = 100
ENDLESS = ("--chains=1", "--tune=30", "--draws=1000000", f"--thin={THIN}", "--seed=1")


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return fit(tmp_path_factory.mktemp("undisturbed") / "run", chains=1, thin=THIN, draws=2)


@pytest.mark.parametrize("fault", ["server killed", "node killed", "link cut"])
def test_the_driver_saves_says_how_to_resume_and_exits_with_2(pair, undisturbed, fault):
    first, second = pair
    join(second, start_head(first, 0), 1)
    driver = second if fault == "link cut" else first
    words = ["raydiff", "fit", "series.csv", *ENDLESS, "--address", "auto"]
    # Unless raydiff overrules this, Ray ends the driver with status 1, as it would after a minute.
    command = driver.start(*words, log="fit.log", RAY_gcs_rpc_server_reconnect_timeout_s="3")
    run = driver.folder / "series.zarr"
    until(lambda: run.exists() and sum(iterations(run)) > 130, command)
    if fault == "link cut":
        first.cut()
    else:
        kill(first, *(RAY_PROGRAMS if fault == "node killed" else ["gcs_server"]))

    status, told = command.wait(SOON), driver.read("fit.log")
    assert status == 2 and "Traceback" not in told, told
    assert f"head at {first.address}:6379 has stopped answering" in told
    assert told.splitlines()[-1].strip() == shlex.join(words)
    assert "The Ray head does not answer" in told

    draws = max(*iterations(undisturbed.path), *iterations(run)) // THIN + 2
    assert_same(resume(run, draws=draws).path, resume(undisturbed, draws=draws).path)


PROGRAM = """
import raydiff
try:
    raydiff.sweep("sweep.toml", "results")
except raydiff.RaydiffError as error:
    print(type(error).__name__, raydiff.load("results").scores["status"].values.tolist())
raydiff.fit("series.csv", "next.zarr", chains=1, tune=10, draws=10)
"""


def test_a_program_outlives_its_own_ray_and_no_cell_counts_as_failed(pair):
    host, _ = pair
    file = small.write_sweep(host.folder, '"fit.seed" = [0, 1]', thin=THIN, chains=1)
    file.write_text(file.read_text().replace("draws = 20", "draws = 1000000"))
    program = host.start("python", "-c", PROGRAM, log="program.log")
    until(lambda: any(iterations(host.folder / "results" / "cell-000.zarr")), program)
    kill(host, *RAY_PROGRAMS)
    assert program.wait(PATIENCE) == 0, host.read("program.log")
    assert "HeadLostError ['unfinished', 'unfinished']" in host.read("program.log")


def test_a_short_silence_of_the_head_stops_nothing(pair):
    first, second = pair
    join(second, start_head(first, 0), 1)
    command = first.start("raydiff", "fit", "series.csv", *ENDLESS, "--address", "auto", log="fit.log")
    run = first.folder / "series.zarr"
    until(lambda: run.exists() and sum(iterations(run)) > 130, command)
    (server,) = first.processes("gcs_server")
    server.suspend()
    await_text(first, "fit.log", "The Ray head does not answer", command)
    server.resume()
    time.sleep(INTERVAL * MOST_MISSES)
    before = iterations(run)
    until(lambda: iterations(run) > before, command)
