"""Between Arrow and NumPy.

Arrow's own conversions import pandas, which takes longer than mining a small file. These go through buffers.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray


def to_numpy(array: pa.Array) -> NDArray[Any]:
    """A view of an array of numbers with no nulls."""
    kind = "f" if pa.types.is_floating(array.type) else "i" if pa.types.is_signed_integer(array.type) else "u"
    dtype = np.dtype(f"{kind}{array.type.bit_width // 8}")
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)


def from_numpy(array: NDArray[Any]) -> pa.Array:
    """A view of an array of numbers."""
    buffer = pa.py_buffer(np.ascontiguousarray(array))
    return pa.Array.from_buffers(pa.from_numpy_dtype(array.dtype), len(array), [None, buffer])


def encode(values: pa.Array) -> tuple[NDArray[np.int32], pa.Array]:
    """A code for each value, and the distinct values that the codes stand for. Some of those may be unused."""
    if pa.types.is_integer(values.type) and len(values):
        numbers = to_numpy(values)
        if numbers.min() >= 0 and (largest := int(numbers.max())) < min(len(numbers), 2**31):
            return numbers.astype(np.int32, copy=False), from_numpy(np.arange(largest + 1).astype(numbers.dtype))
    encoded = values.dictionary_encode()
    return to_numpy(encoded.indices), encoded.dictionary
