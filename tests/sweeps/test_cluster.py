"""A sweep on three Ray nodes on loopback, each with its own processes."""

import os
import signal
from contextlib import ExitStack

import xarray as xr
from sweeps import small

import raydiff
from raydiff.cluster.starting import LocalNode, token
from raydiff.store.sweeps import read_outcome

SEEDS = list(range(6))


def outcomes(folder):
    return [read_outcome(folder, f"cell-{number:03}.zarr") for number in range(len(SEEDS))]


def nodes_used(folder):
    return {node for outcome in outcomes(folder) for node in outcome.get("nodes", [])}


def test_work_lands_on_every_node_and_survives_the_loss_of_one(tmp_path):
    file = small.write_sweep(tmp_path, f'"fit.seed" = {SEEDS}', thin=7, chains=3)
    folder = tmp_path / "cluster"
    with ExitStack() as stack:
        nodes = []
        for _ in range(3):
            nodes.append(LocalNode(cpus=1, join=nodes[0].address() if nodes else None))
            stack.callback(nodes[-1].close)
            nodes[-1].address()  # Nodes that start together on one machine choose the same socket.
        environment = os.environ | token() | {"RAY_AUTH_MODE": "token"}
        driver = small.launch("sweep", file, "-o", folder, "--address", nodes[0].address(), env=environment)
        stack.callback(driver.kill)
        small.wait_until(lambda: len(nodes_used(folder)) == 3, driver)
        # Holding the driver still keeps the sweep from ending before the node does.
        driver.send_signal(signal.SIGSTOP)
        assert not all(outcomes(folder))
        nodes[2].close()
        driver.send_signal(signal.SIGCONT)
        _, said = driver.communicate(timeout=600)
        assert driver.returncode == 0, said
        assert "A worker died" in said
        assert nodes[0].process.poll() is None, "a cluster that was joined must be left running"

    spread, alone = raydiff.load(folder), small.run(file, tmp_path / "alone")
    assert (spread.scores["status"] == "finished").all()
    xr.testing.assert_identical(spread.posterior, alone.posterior)
    xr.testing.assert_identical(spread.scores, alone.scores)
