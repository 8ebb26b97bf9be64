"""Large arrays within a memory budget."""

from __future__ import annotations

import tempfile
import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Memory:
    """Hands out arrays. Those past the budget live in temporary files, which the system pages in and out."""

    def __init__(self, budget: float = float("inf")) -> None:
        self._free = budget
        self.spilled_bytes = 0

    def empty(self, length: int, dtype: Any) -> NDArray[Any]:
        size = length * np.dtype(dtype).itemsize
        if size > max(self._free, 0):
            self.spilled_bytes += size
            with tempfile.TemporaryFile() as file:
                return np.asarray(np.memmap(file, dtype, "w+", shape=length))
        array = np.empty(length, dtype)
        self._free -= size
        weakref.finalize(array, self._release, size)
        return array

    def _release(self, size: int) -> None:
        self._free += size
