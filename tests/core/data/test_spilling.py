"""Where arrays past the budget go, and what a full disk does."""

import os
import sys

import numpy as np
import psutil
import pytest

from hupnu_spark import HupnuError
from hupnu_spark._core.data.memory import Memory

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads the process's mapped files")


@pytest.fixture(autouse=True, params=["reserved", "written"])
def local_dirs(request, tmp_path, monkeypatch):
    monkeypatch.setenv("SPARK_LOCAL_DIRS", f"{tmp_path / 'gone'},{tmp_path}")
    if request.param == "written":
        monkeypatch.delattr(os, "posix_fallocate")


def test_a_spill_goes_to_sparks_local_folder_and_has_its_disk_space(tmp_path):
    array = Memory(0).empty(3_000_001, np.uint8)
    assert any(mapped.path.startswith(str(tmp_path)) for mapped in psutil.Process().memory_maps())
    descriptors = [entry.path for entry in os.scandir("/proc/self/fd") if str(tmp_path) in os.path.realpath(entry)]
    assert os.stat(descriptors[0]).st_blocks * 512 >= len(array)  # noqa: PTH116
    assert not list(tmp_path.iterdir())


def test_no_room_is_a_message(tmp_path):
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, before[1]))
    try:
        with pytest.raises(HupnuError, match=rf"cannot put 8.0 MB in {tmp_path}: File too large. Raise --worker-mem"):
            Memory(0).empty(1_000_000, np.int64)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
