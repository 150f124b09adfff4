import pytest

from raydiff.sampling import pilot


@pytest.fixture(autouse=True)
def short_pilot(monkeypatch):
    """The contract holds on any knots, and the pilot fit would take most of the time."""
    monkeypatch.setattr(pilot, "ROUNDS", (25, 25))
