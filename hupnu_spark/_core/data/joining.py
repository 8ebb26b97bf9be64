"""Join names into lines of text. Arrow would first copy a name for every item, which takes several times as long."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, kernel
from hupnu_spark._core.data.vectors import text_bytes, text_offsets, texts_at


def join_names(names: pa.Array, codes: NDArray[Any], lengths: NDArray[Any], separator: str) -> pa.Array:
    """A string for each run of `lengths` codes: their names, between separators."""
    gap, bounds = np.frombuffer(separator.encode(), np.uint8), text_offsets(names) - text_offsets(names)[0]
    size = int(np.bincount(codes, minlength=len(names)) @ np.diff(bounds)) + len(codes) * len(gap)
    if size >= 2**31:
        raise MemoryError
    text, ends = np.empty(size, np.uint8), np.zeros(len(lengths) + 1, np.int32)
    bounds, codes, lengths = (np.ascontiguousarray(array, np.int32) for array in (bounds, codes, lengths))
    _join(np.ascontiguousarray(text_bytes(names), np.uint8), gap, bounds, codes, lengths, text, ends)
    return texts_at(text, ends)


@kernel
def _join(
    letters: NDArray[np.uint8],
    gap: NDArray[np.uint8],
    bounds: NDArray[np.int32],
    codes: NDArray[np.int32],
    lengths: NDArray[np.int32],
    text: NDArray[np.uint8],
    ends: NDArray[np.int32],
) -> None:
    entry = size = 0
    for row in range(len(lengths)):
        for place in range(lengths[row]):
            for letter in range(len(gap) if place else 0):
                text[at(size)] = gap[at(letter)]
                size += 1
            code = codes[at(entry)]
            for letter in range(bounds[at(code)], bounds[at(code + 1)]):
                text[at(size)] = letters[at(letter)]
                size += 1
            entry += 1
        ends[row + 1] = size
