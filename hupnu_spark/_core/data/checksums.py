"""A checksum of lines that depends on all their values, and not on their order or on how they are cut into blocks."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, kernel, signed, step
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.buckets import hashes_of
from hupnu_spark._core.data.lines import MAX_DECIMALS

_CERTAIN = np.float64(1).view(np.uint64)


def checksum(block: Block) -> int:
    """Those of several blocks add up, modulo 2 ** 64."""
    starts, codes, utilities, probabilities = block.arrays()
    ids, items = (np.ascontiguousarray(hashes_of(keys), np.uint64) for keys in (block.ids, block.items))
    scale = 10 ** (MAX_DECIMALS - block.totals.decimals)
    return int(_checksum(starts, codes, utilities, probabilities.view(np.uint64), ids, items, scale))


@step
def _stirred(state: np.uint64, value: np.uint64) -> np.uint64:
    state = (state ^ value) * np.uint64(0x9E3779B97F4A7C15)
    return state ^ (state >> np.uint64(29))


@kernel
def _checksum(
    starts: NDArray[np.int64],
    codes: NDArray[np.int32],
    utilities: NDArray[np.int64],
    probabilities: NDArray[np.uint64],
    ids: NDArray[np.uint64],
    items: NDArray[np.uint64],
    scale: int,
) -> int:
    total = np.uint64(0)
    for transaction in range(len(starts) - 1):
        own = _stirred(np.uint64(0x243F6A8885A308D3), ids[transaction])
        for line in range(at(starts[transaction]), at(starts[transaction + 1])):
            state = _stirred(_stirred(own, items[at(codes[line])]), np.uint64(utilities[line]) * np.uint64(scale))
            total += _stirred(_stirred(state, probabilities[line] if len(probabilities) else _CERTAIN), own)
    return signed(total)  # type: ignore[no-any-return]
