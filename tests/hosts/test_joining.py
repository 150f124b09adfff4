"""A cluster that cannot be used is refused promptly, with the cause."""

import signal
import time

import pytest
from hosts.clusters import PORT, RAY_PROGRAMS, kill, start_head
from small_fits import until

PROMPTLY = 20  # seconds
FIT = ("raydiff", "fit", "series.csv", "--address")


def refusal(host, address):
    start = time.monotonic()
    told = host.run(*FIT, address, status=2)
    assert time.monotonic() - start < PROMPTLY
    assert "Traceback" not in told and not (host.folder / "series.zarr").exists()
    return told


def test_auto_with_no_head_a_frozen_one_or_a_dead_one(pair):
    host, _ = pair
    assert "no Ray cluster has been started" in refusal(host, "auto")
    head = start_head(host, 1)
    host.processes("gcs_server")[0].suspend()
    assert f"answers at {head}, where --address auto leads (timed out)" in refusal(host, "auto")
    kill(host, *RAY_PROGRAMS)
    assert f"answers at {head}, where --address auto leads (Connection refused)" in refusal(host, "auto")


def test_a_host_that_is_not_a_node(pair):
    head = start_head(pair[0], 1)
    told = refusal(pair[1], head)
    assert "(host1) is not one of its nodes" in told and f"ray start --address={head}" in told


@pytest.mark.parametrize("frozen", [True, False], ids=["awaiting the head", "awaiting its own node"])
def test_sigterm_ends_the_wait(pair, frozen):
    first, second = pair
    head = start_head(first, 1)
    if frozen:
        first.processes("gcs_server")[0].suspend()
    command = second.start(*FIT, head, log="fit.log")

    def waiting():
        """The driver greets the head before it imports Ray, which then opens connections of its own."""
        drivers = second.processes("raydiff")
        loaded = drivers and any("_raylet" in part.path for part in drivers[0].memory_maps())
        return (frozen or loaded) and f":{PORT}" in second.run("ss", "-Htn", "state", "established")

    until(waiting, command)
    second.processes("raydiff")[0].send_signal(signal.SIGTERM)
    assert command.wait(PROMPTLY) == 130, second.read("fit.log")
