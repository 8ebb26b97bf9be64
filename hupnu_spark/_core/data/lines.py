"""Validated input lines: what every reader produces and the mining consumes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

MAX_DECIMALS = 6


@dataclass(frozen=True)
class Lines:
    """A batch of lines, in any order. The arrays are equally long, not chunked, and hold no nulls.

    A transaction's lines may be spread over many batches, and may repeat an item. Across the batches of one input,
    `transactions` is always of an integer type or always of one other type, and `items` always has one type.
    """

    transactions: pa.Array
    items: pa.Array
    utilities: NDArray[np.int64]
    """Fixed point: the true value times 10 ** decimals."""
    decimals: int
    """The fewest that this batch needs, from 0 to MAX_DECIMALS. Batches of one input may differ."""
    probabilities: NDArray[np.float64] | None
    """None where all are 1."""

    def __len__(self) -> int:
        return len(self.utilities)
