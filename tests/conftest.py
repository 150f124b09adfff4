import os
from pathlib import Path

import pytest

REAL_DATA = Path(os.environ.get("RAYDIFF_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def shared_data():
    """Finds a real series, which belongs to its provider and so is not in the repository."""

    def find(name):
        if not (REAL_DATA / name).exists():
            pytest.skip(f"the real series {name} is absent; set RAYDIFF_DATA to the folder that holds it")
        return REAL_DATA / name

    return find
