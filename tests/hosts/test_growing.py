"""Clusters that start too small: under Ray's own autoscaler with its fake provider, and grown by hand."""

import signal
from copy import deepcopy

import xarray as xr
import yaml
from hosts.clusters import await_text, join, start_head
from hosts.network import PATIENCE, ROOT
from ray.autoscaler._private.fake_multi_node import node_provider as fake
from ray.autoscaler._private.util import prepare_config, validate_config
from small_fits import QUICK, assert_same, fit
from sweeps import small

import raydiff

FIT = ("raydiff", "fit", "series.csv", *(f"--{name}={value}" for name, value in QUICK.items()))


def start_autoscaler(host, head_cores):
    """cluster.yaml with nothing to install, and with a provider that can add one local node of one core."""
    worker = {"CPU": 1, "TPU": 0, "object_store_memory": 200_000_000}
    launcher = yaml.safe_load((ROOT / "cluster.yaml").read_text())
    del launcher["docker"]
    config = (
        launcher
        | {name: [] for name in launcher if name.endswith("_commands")}
        | {
            "file_mounts": {},
            "max_workers": 1,
            "provider": {
                "type": "external",
                "module": f"{fake.__name__}.FakeMultiNodeProvider",
                "use_node_id_as_ip": True,
                "disable_node_updaters": True,
                "disable_launch_config_check": True,
            },
            "head_node_type": fake.FAKE_HEAD_NODE_TYPE,
            "available_node_types": {
                fake.FAKE_HEAD_NODE_TYPE: {
                    "resources": {"CPU": head_cores},
                    "node_config": {},
                    "max_workers": 0,
                },
                "worker": {"resources": worker, "node_config": {}, "min_workers": 0, "max_workers": 1},
            },
        }
    )
    validate_config(prepare_config(deepcopy(config)))  # The autoscaler would fail in silence.
    (host.folder / "scaling.yaml").write_text(yaml.safe_dump(config))
    ids = dict.fromkeys(("RAY_CLOUD_INSTANCE_ID", "RAY_OVERRIDE_NODE_ID_FOR_TESTING"), fake.FAKE_HEAD_NODE_ID)
    settings = ids | {"RAY_FAKE_CLUSTER": "1", "RAY_enable_autoscaler_v2": "1"}
    start_head(
        host, head_cores, "--autoscaling-config=/tmp/job/scaling.yaml", address="127.0.0.1", **settings
    )


def test_a_sweep_waits_for_the_autoscaler_and_hides_rays_false_alarm(pair, tmp_path):
    host, _ = pair
    start_autoscaler(host, 0)
    file = small.write_sweep(host.folder, '"fit.seed" = [0, 1]')
    told = host.run("raydiff", "sweep", file.name, "-o", "results", "--address", "auto")
    assert "Waiting for a node to join: a chain needs 1 core, and the cluster has 0." in told
    alarm = "infeasible resource requests"
    assert alarm in host.run("cat", "/tmp/ray/session_latest/logs/gcs_server.out") and alarm not in told
    spread, alone = raydiff.load(host.folder / "results"), small.run(file, tmp_path / "alone")
    xr.testing.assert_identical(spread.posterior, alone.posterior)


def test_shards_wait_for_the_autoscaler(pair, tmp_path):
    host, _ = pair
    start_autoscaler(host, 1)
    told = host.run(*FIT, "--shards=2", "--address=auto")
    assert "a chain needs 2 cores, and the cluster has 1." in told and "infeasible" not in told
    assert_same(host.folder / "series.zarr", fit(tmp_path / "alone").path)


def test_the_wait_can_be_stopped_and_ends_when_another_host_joins(pair, tmp_path):
    first, second = pair
    head = start_head(first, 1)
    command = first.start(*FIT, "--shards=2", "--address", head, log="stopped.log")
    await_text(first, "stopped.log", "Waiting for a node", command)
    first.processes("raydiff")[0].send_signal(signal.SIGINT)
    assert command.wait(PATIENCE) == 130 and "raydiff resume" in first.read("stopped.log")

    command = first.start(*FIT, "--shards=2", "--address", head, log="fit.log")
    await_text(first, "fit.log", "Waiting for a node", command)
    join(second, head, 1)
    assert command.wait(PATIENCE) == 0, first.read("fit.log")
    assert_same(first.folder / "series.zarr", fit(tmp_path / "alone").path)
