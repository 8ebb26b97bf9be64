from functools import partial

import pytest

from tests.input.readers import read_local, read_spark


@pytest.fixture(params=["local", pytest.param("spark", marks=pytest.mark.spark)])
def read(request):
    """Runs a test on both engines."""
    return read_local if request.param == "local" else partial(read_spark, request.getfixturevalue("spark"))


@pytest.fixture
def save(tmp_path):
    def write(content, name="data.txt"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
