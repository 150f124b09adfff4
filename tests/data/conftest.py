import pytest

import raydiff


@pytest.fixture
def read_text(tmp_path):
    """Reads text or bytes as a file without an extension."""

    def read(content, **options):
        path = tmp_path / "series"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return raydiff.read(path, **options)

    return read
