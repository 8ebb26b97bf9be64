"""Large arrays within a memory budget."""

from __future__ import annotations

import mmap
import tempfile
import threading
import time
import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

_UNMAP_EVERY_SECONDS = 0.025


class Memory:
    """Hands out arrays. Those past the budget live in temporary files, which the system pages in and out."""

    def __init__(self, budget: float = float("inf")) -> None:
        self._free = budget
        self.spilled_bytes = 0

    def empty(self, length: int, dtype: Any) -> NDArray[Any]:
        size = int(length) * np.dtype(dtype).itemsize
        if size > max(self._free, 0):
            self.spilled_bytes += size
            return np.frombuffer(_mapped_file(size), dtype)
        array = np.empty(length, dtype)
        self._free -= size
        weakref.finalize(array, self._release, size)
        return array

    def _release(self, size: int) -> None:
        self._free += size


def _mapped_file(size: int) -> mmap.mmap:
    with tempfile.TemporaryFile() as file:
        file.truncate(size)
        mapping = mmap.mmap(file.fileno(), size)
    if hasattr(mmap, "MADV_DONTNEED"):
        threading.Thread(target=_keep_unmapping, args=[weakref.ref(mapping)], daemon=True).start()
    return mapping


def _keep_unmapping(reference: weakref.ref[mmap.mmap]) -> None:
    """Pages that were touched count as the process's memory, and YARN kills by that count. So hand them back to the
    system's file cache as the kernel works. Their contents stay, because the mapping is shared with the file.
    """
    while (mapping := reference()) is not None:
        mapping.madvise(mmap.MADV_DONTNEED)
        del mapping
        time.sleep(_UNMAP_EVERY_SECONDS)
