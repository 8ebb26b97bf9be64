"""Large arrays within a memory budget."""

from __future__ import annotations

import errno
import mmap
import os
import shutil
import tempfile
import threading
import time
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._errors import HupnuError

_CACHE_LINE = 64
"""Arrays start at one, so that no vector has to straddle two."""
_UNMAP_EVERY_SECONDS = 0.025
_ZEROS_AT_ONCE = 1 << 20


class Memory:
    """Hands out arrays. Those past the budget live in files on local disk, which the system pages in and out."""

    def __init__(self, budget: float = float("inf")) -> None:
        self._free = budget
        self.spilled_bytes = 0

    def empty(self, length: int, dtype: Any) -> NDArray[Any]:
        return self._array(length, dtype, np.empty)

    def zeros(self, length: int, dtype: Any) -> NDArray[Any]:
        return self._array(length, dtype, np.zeros)

    def _array(self, length: int, dtype: Any, make: Callable[..., NDArray[Any]]) -> NDArray[Any]:
        size = int(length) * np.dtype(dtype).itemsize
        if size > max(self._free, 0):
            self.spilled_bytes += size
            return np.frombuffer(_mapped_file(size), dtype)
        room = make(size + _CACHE_LINE, np.uint8)
        self._free -= size
        weakref.finalize(room, self._release, size)
        return room[-room.ctypes.data % _CACHE_LINE :][:size].view(dtype)

    def _release(self, size: int) -> None:
        self._free += size


def _mapped_file(size: int) -> mmap.mmap:
    folder = spill_folder()
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            _reserve(file, size)
            mapping = mmap.mmap(file.fileno(), size)
    except OSError as error:
        raise HupnuError(
            f"A search that passed --worker-memory cannot put {size / 1e6:,.1f} MB in {folder}: {error.strerror}. "
            "Raise --worker-memory, or give Spark more local disk (spark.local.dir, or SPARK_LOCAL_DIRS on workers)."
        ) from None
    if hasattr(mmap, "MADV_DONTNEED"):
        threading.Thread(target=_keep_unmapping, args=[weakref.ref(mapping)], daemon=True).start()
    return mapping


def spill_folder() -> str:
    """The roomiest of the folders that Spark gives its workers, and clears after them."""
    folders = [
        folder for folder in os.environ.get("SPARK_LOCAL_DIRS", "").split(",") if folder and Path(folder).is_dir()
    ]
    return max(folders, key=lambda folder: shutil.disk_usage(folder).free) if folders else tempfile.gettempdir()


def _reserve(file: IO[bytes], size: int) -> None:
    """Take the disk space now. A write to a mapped page that the disk has no room for kills the process."""
    if hasattr(os, "posix_fallocate"):
        try:
            return os.posix_fallocate(file.fileno(), 0, size)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):  # this file system cannot reserve
                raise
    for start in range(0, size, _ZEROS_AT_ONCE):
        file.write(bytes(min(_ZEROS_AT_ONCE, size - start)))
    return file.flush()


def _keep_unmapping(reference: weakref.ref[mmap.mmap]) -> None:
    """Pages that were touched count as the process's memory, and YARN kills by that count. So hand them back to the
    system's file cache as the kernel works. Their contents stay, because the mapping is shared with the file.
    """
    while (mapping := reference()) is not None:
        mapping.madvise(mmap.MADV_DONTNEED)
        del mapping
        time.sleep(_UNMAP_EVERY_SECONDS)
