"""Bands of transactions by their number of items: each size up to 8, and then bands a quarter apart."""

from __future__ import annotations

from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

LARGEST_IN_BAND = np.concatenate([np.arange(1, 9), np.floor(8 * 1.25 ** np.arange(1, 90))]).astype(np.int64)

Sizes = tuple[tuple[int, int], ...]
"""For each band up to the last that has any, its transactions and their lines."""


def band_of(lengths: NDArray[Any]) -> NDArray[np.int64]:
    return np.searchsorted(LARGEST_IN_BAND, np.arange(lengths.max(initial=0) + 1))[lengths]


def sizes_of(lengths: NDArray[Any]) -> Sizes:
    counts = np.bincount(lengths)
    each = np.arange(len(counts))
    transactions, lines = (np.bincount(band_of(each), weights).astype(np.int64) for weights in (counts, counts * each))
    return tuple(zip(transactions.tolist(), lines.tolist(), strict=True))


def added(ours: Sizes, theirs: Sizes) -> Sizes:
    return tuple((one[0] + other[0], one[1] + other[1]) for one, other in zip_longest(ours, theirs, fillvalue=(0, 0)))
