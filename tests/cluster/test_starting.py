import os
import shutil
import socket
import socketserver
import threading
from contextlib import closing, suppress
from pathlib import Path

import pytest
from small_fits import assert_same, command, fit, write_csv

import raydiff
from raydiff.cluster import code_version
from raydiff.cluster.starting import ClusterError, LocalNode, guarded_environment, token


@pytest.fixture(autouse=True)
def shared_token(monkeypatch):
    for name, value in token().items():
        monkeypatch.setenv(name, value)


def test_a_local_node_is_set_up_to_stay_on_loopback(tmp_path, monkeypatch):
    monkeypatch.delenv("RAY_AUTH_MODE", raising=False)
    for name in (
        "RAY_USAGE_STATS_ENABLED",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER",
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV",
    ):
        monkeypatch.setenv(name, "1")
        assert guarded_environment(tmp_path)[name] == "0"
    environment = guarded_environment(tmp_path)
    assert Path(environment["HOME"], "ray_bootstrap_config.yaml").read_text().strip() == "{}"
    assert environment["HOME"] == str(tmp_path) and environment["RAY_AUTH_MODE"] == "token"


def test_the_cluster_at_ray_address_does_the_work_and_stays_up(tmp_path, monkeypatch):
    with closing(LocalNode(cpus=1)) as node:
        monkeypatch.setenv("RAY_ADDRESS", node.address())
        monkeypatch.setattr("raydiff.cluster.starting.LocalNode", None)
        fit(tmp_path / "run", ray=True, draws=10)
        monkeypatch.delenv("RAY_ADDRESS")
        fit(tmp_path / "run", ray=True, address=node.address())
    assert_same(tmp_path / "run", fit(tmp_path / "here").path)


def test_more_shards_than_a_local_ray_has_cores_is_an_error(tmp_path):
    with pytest.raises(ClusterError, match=r"Give --shards \d+ or fewer"):
        fit(tmp_path / "run", ray=True, shards=os.cpu_count() + 1)


def test_an_address_where_nothing_listens_is_refused_at_once(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(ClusterError, match="No Ray cluster answers"):
            fit(tmp_path / "run", ray=True, address=f"127.0.0.1:{closed.getsockname()[1]}")
    with pytest.raises(raydiff.InputError, match="HOST:PORT"):
        fit(tmp_path / "run", ray=True, address="127.0.0.1")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("reply", "cause"), [(b"HTTP/1.1 400\r\n", "another service"), (b"", "timed out")])
def test_a_port_that_is_not_rays_is_refused_without_a_long_wait(tmp_path, monkeypatch, reply, cause):
    class Other(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(ConnectionError):
                while self.request.recv(100):
                    self.request.sendall(reply)

    monkeypatch.setattr("raydiff.cluster.starting.PATIENCE", 5 if reply else 0.1)
    with socketserver.TCPServer(("127.0.0.1", 0), Other) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        with pytest.raises(ClusterError, match=cause):
            fit(tmp_path / "run", ray=True, address=f"127.0.0.1:{server.server_address[1]}")


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ('__version__ = "0.0.1"', "has raydiff 0.0.1"),
        (
            'import sys\nif "default_worker" in sys.argv[0]:\n    raise ImportError("absent")',
            "has no raydiff",
        ),
    ],
    ids=["another", "none"],
)
def test_a_worker_without_this_raydiff_is_a_clear_error(tmp_path, monkeypatch, change, complaint):
    other = shutil.copytree(
        Path(raydiff.__file__).parent,
        tmp_path / "other/raydiff",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    with (other / "__init__.py").open("a") as file:
        print(change, file=file)
    with monkeypatch.context() as patch:
        patch.setenv("PYTHONPATH", str(other.parent))
        node = LocalNode(cpus=1)
    with closing(node):
        words = ("fit", write_csv(tmp_path / "series.csv"), "--address", node.address())
        with command(*words, folder=tmp_path) as process:
            _, told = process.communicate()
    assert process.returncode == 2 and complaint in told and "Traceback" not in told


def test_a_change_to_the_code_that_writes_runs_makes_another_edition(tmp_path, monkeypatch):
    monkeypatch.setattr(code_version, "PACKAGE", tmp_path)
    (tmp_path / "store").mkdir()
    editions = []
    for text in ("old", "new", "old"):
        (tmp_path / "store" / "header.py").write_text(text)
        editions.append(code_version.edition.__wrapped__())
    assert editions[0] == editions[2] != editions[1]
