"""Real processes, real signals."""

import ipaddress
import os
import random
import signal
import sys
import time
from contextlib import suppress

import psutil
import pytest
from small_fits import alive, assert_same, command, fit, iterations, resume, until, write_csv

import raydiff

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these watch processes as Linux shows them")

FIT = ("fit", "series.csv", "--chains", 2, "--seed", 1)
ENDLESS = ("--tune", 30, "--draws", 10**5)
# With a checkpoint after every iteration, most of the time goes on writing, and most kills land there.
ALWAYS_WRITING = """
from raydiff.cluster.tasks import ChainHandle
order = ChainHandle.order
ChainHandle.order = lambda *given: order(*given)._replace(seconds=1e-9, save=True)
"""


@pytest.fixture
def run(tmp_path):
    write_csv(tmp_path / "series.csv")
    return tmp_path / "series.zarr"


def assert_finishes_as_if_undisturbed(run, **options):
    draws = max(raydiff.load(run).summary()["draws_done"]) + 5
    assert_same(resume(run, draws=draws).path, fit(run.with_name("calm"), draws=draws, **options).path)


def addresses(processes):
    found = set()
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            for connection in process.net_connections("inet"):
                found |= {
                    end.ip.removeprefix("::ffff:") for end in (connection.laddr, connection.raddr) if end
                }
    return found


def test_kills_in_warm_up_and_in_sampling_change_no_draw(run):
    chance, stops = random.Random(1), []
    for reached in (1, 20, 45, 60, 125):
        with command(*FIT, *ENDLESS, "--no-ray", folder=run.parent, before=ALWAYS_WRITING) as process:
            until(lambda reached=reached: min(iterations(run), default=0) >= reached, process)
            time.sleep(chance.uniform(0, 0.01))
        stops.append(max(iterations(run)))
    assert stops[0] < 30
    assert_finishes_as_if_undisturbed(run)


def test_a_local_fit_stays_on_loopback_and_ctrl_c_saves_it_and_leaves_no_process(run):
    with command(*FIT, *ENDLESS, folder=run.parent) as process:
        seen = set()

        def sampling():
            seen.update(addresses([process, *process.children(recursive=True)]))
            time.sleep(0.1)
            return min(iterations(run), default=0) > 30

        until(sampling, process)
        family, before = process.children(recursive=True), iterations(run)
        servers = [member.environ() for member in family if member.name() in ("raylet", "gcs_server")]
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        _, told = process.communicate()
    assert seen and all(ipaddress.ip_address(address).is_loopback for address in seen)
    assert [server["RAY_AUTH_MODE"] for server in servers] == ["token"] * 2
    assert process.returncode == 130 and "Traceback" not in told
    assert told.endswith("raydiff resume series.zarr --draws 100000\n")
    assert not any(map(alive, family)) and not os.path.exists(servers[0]["HOME"])
    assert sum(iterations(run)) > sum(before)
    assert_finishes_as_if_undisturbed(run)


def test_a_killed_driver_leaves_no_process(run):
    with command(*FIT, *ENDLESS, folder=run.parent) as process:
        until(lambda: any(iterations(run)), process)
        family = process.children(recursive=True)
    assert len(family) > 3
    until(lambda: not any(map(alive, family)))
    assert_finishes_as_if_undisturbed(run)


def test_sigterm_saves_the_chains(run):
    with command(*FIT, *ENDLESS, "--no-ray", folder=run.parent) as process:
        until(lambda: any(iterations(run)), process)
        process.terminate()
        _, told = process.communicate()
    assert process.returncode == 130
    assert told.endswith("raydiff resume series.zarr --draws 100000 --no-ray\n")
    assert_finishes_as_if_undisturbed(run)


def test_ctrl_c_while_ray_starts_leaves_no_process(run):
    with command(*FIT, *ENDLESS, folder=run.parent) as process:
        until(lambda: len(process.children(recursive=True)) > 1, process)
        family = process.children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        _, told = process.communicate()
    assert process.returncode == 130 and "Interrupted" in told and "Traceback" not in told
    assert not any(map(alive, family))
