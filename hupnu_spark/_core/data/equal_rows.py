"""Add up the transactions of certain data that hold the same items. Every itemset is in all of them or in none."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, kernel, signed
from hupnu_spark._core.data.database import Rows


def merged(rows: Rows) -> Rows:
    """For rows that are in order, and are one transaction each."""
    starts, ranks, utilities, _ = rows.arrays()
    utilities, counts = utilities.copy(), np.zeros(len(rows.lengths), np.int64)
    _merge(starts, ranks, utilities, counts, np.full(2 << len(counts).bit_length(), -1, np.int32))
    if counts.all():
        return rows
    kept = np.repeat(counts > 0, rows.lengths)
    return Rows(rows.lengths[counts > 0], ranks[kept], utilities[kept], rows.probabilities, counts[counts > 0])


@kernel
def _merge(
    starts: NDArray[np.int64],
    ranks: NDArray[np.int32],
    utilities: NDArray[np.int64],
    counts: NDArray[np.int64],
    table: NDArray[np.int32],
) -> None:
    """Into the first of each kind."""
    for row in range(len(counts)):
        begin, length, key = starts[row], starts[row + 1] - starts[row], at(0)
        for entry in range(begin, begin + length):
            key = (key + at(ranks[at(entry)] + 1)) * at(0x9E3779B97F4A7C15)
            key ^= key >> at(32)
        slot, same = signed(key & at(len(table) - 1)), False
        while not same and table[at(slot)] >= 0:
            twin = table[at(slot)]
            same = starts[at(twin + 1)] - starts[at(twin)] == length
            for offset in range(length * same):
                same &= ranks[at(starts[at(twin)] + offset)] == ranks[at(begin + offset)]
            slot = (slot + 1 - same) & (len(table) - 1)
        table[at(slot)] = twin = table[at(slot)] if same else row
        counts[at(twin)] += 1
        for offset in range(length * same):
            utilities[at(starts[at(twin)] + offset)] += utilities[at(begin + offset)]
