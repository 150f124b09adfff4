"""These tests start servers, so they run only where no packet can leave: see `make test-hosts`."""

import os
import secrets

import psutil
import pytest
from hosts.network import hosts
from small_fits import write_csv
from sweeps import small


@pytest.fixture(scope="session", autouse=True)
def only_loopback():
    cards = psutil.net_if_addrs()
    if outside := [name for name in cards if name != "lo" and any("." in one.address for one in cards[name])]:
        pytest.fail(f"{outside[0]} leads out of this machine. Run these tests with `make test-hosts`.", False)


@pytest.fixture(scope="session")
def compiled(tmp_path_factory):
    """Hosts start from a copy of the checkout, so kernels compiled here are compiled for all of them."""
    folder = tmp_path_factory.mktemp("compiling")
    small.run(small.write_sweep(folder, '"fit.seed" = [0]'), folder / "sweep")


@pytest.fixture
def pair(compiled):
    """Two new hosts, each with a series in its working folder."""
    with hosts(2) as made:
        for host in made:
            write_csv(host.folder / "series.csv")
        yield made


@pytest.fixture(scope="session")
def minio(tmp_path_factory):
    from hosts.minio import Server

    server = Server(tmp_path_factory.mktemp("minio"))
    yield server
    server.kill()


@pytest.fixture
def url(minio, monkeypatch):
    """A new place in the server's bucket. The environment has the server's keys, and no others."""
    from hosts.minio import BUCKET

    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in (minio.settings | {"AWS_EC2_METADATA_DISABLED": "true"}).items():
        monkeypatch.setenv(name, value)
    return f"s3://{BUCKET}/{secrets.token_hex(4)}/study"
