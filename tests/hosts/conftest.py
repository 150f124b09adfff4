"""These tests start servers, so they run only where no packet can leave: see `make test-hosts`."""

import psutil
import pytest


@pytest.fixture(scope="session", autouse=True)
def only_loopback():
    cards = psutil.net_if_addrs()
    if outside := [name for name in cards if name != "lo" and any("." in one.address for one in cards[name])]:
        pytest.fail(f"{outside[0]} leads out of this machine. Run these tests with `make test-hosts`.", False)
