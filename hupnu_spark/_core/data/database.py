"""Transactions as the search reads them: promising items only, in the ≻ order, indexed by item."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, frozen, kernel, vector_step
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.memory import Memory
from hupnu_spark._errors import InputError

MAX_ENTRIES = 2**32 - 1

OCCURRENCE = np.dtype([("entry", "u4"), ("end", "u4"), ("rest", "i8")])
"""An item in a transaction: its entry, the transaction's end, and the positive utility after it (the paper's rpu)."""


class Entries(NamedTuple):
    """Lines of transactions, one after another. `probabilities` is empty where all are 1."""

    items: NDArray[np.uint32]
    utilities: NDArray[np.int64]
    probabilities: NDArray[np.float64]

    @classmethod
    def allocate(cls, length: int, uncertain: bool, memory: Memory) -> Entries:
        return cls(
            memory.empty(length, np.uint32),
            memory.empty(length, np.int64),
            memory.empty(length if uncertain else 0, np.float64),
        )


class Database(NamedTuple):
    entries: Entries
    occurrences: NDArray[Any]
    """Those of rank r are from firsts[r] to firsts[r + 1]."""
    firsts: NDArray[np.int64]

    @property
    def ranks(self) -> int:
        return len(self.firsts) - 1

    @property
    def uncertain(self) -> bool:
        return len(self.entries.probabilities) > 0


class Rows(NamedTuple):
    """Bare transactions whose items are ranks: what is shipped between executors."""

    lengths: NDArray[Any]
    ranks: NDArray[Any]
    utilities: NDArray[Any]
    probabilities: NDArray[np.float64]

    @property
    def codes(self) -> NDArray[Any]:
        return self.ranks

    def arrays(self) -> tuple[NDArray[Any], ...]:
        starts = np.concatenate([[0], np.cumsum(self.lengths, dtype=np.int64)])
        kinds = (np.int64, np.int32, np.int64, np.float64)
        return tuple(frozen(array, kind) for array, kind in zip((starts, *self[1:]), kinds, strict=True))


def arrange(
    blocks: Sequence[Block | Rows],
    ranks_of: Callable[[Any], NDArray[np.int32]],
    ranks: int,
    *,
    indexed: range | None = None,
    each: Callable[..., Any] = map,
    memory: Memory | None = None,
) -> Database:
    """Build the database.

    `ranks_of(block)` gives the rank of each of the block's codes, or -1 to drop the item. Only the `indexed` ranks
    can be first items. `each` is `map`, or a parallel form of it: every block fills its own part of the arrays.
    """
    memory = memory or Memory()
    indexed = range(ranks) if indexed is None else indexed

    def count(block: Block | Rows) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
        rank_of, counts = frozen(ranks_of(block), np.int32), np.zeros(ranks + 1, np.int64)
        _count(frozen(block.codes, np.int32), rank_of, counts)
        return rank_of, counts[1:]

    counted = list(each(count, blocks))
    entry_starts = np.cumsum([0, *(counts.sum() for _, counts in counted)])
    if entry_starts[-1] > MAX_ENTRIES:
        raise InputError(f"One process cannot search more than {MAX_ENTRIES:,} lines. Use Spark, with more partitions.")
    firsts = np.zeros(ranks + 1, np.int64)
    for _, counts in counted:
        firsts[indexed.start + 1 : indexed.stop + 1] += counts[indexed.start : indexed.stop]
    np.cumsum(firsts, out=firsts)
    uncertain = any(len(block.probabilities) for block in blocks)
    db = Database(Entries.allocate(entry_starts[-1], uncertain, memory), memory.empty(firsts[-1], OCCURRENCE), firsts)
    next_place = firsts[:-1].copy()
    for _, counts in counted:  # each block's counts become its first places in the index
        next_place, counts[:] = next_place + counts, next_place

    def fill(number: int) -> None:
        (starts, codes, utilities, probabilities), (rank_of, places) = blocks[number].arrays(), counted[number]
        kept, lines = np.empty((2, np.diff(starts).max(initial=0) + 1), np.int32)
        top, first, end = entry_starts[number], indexed.start, indexed.stop
        _fill(starts, codes, utilities, probabilities, rank_of, db, top, places, first, end, kept, lines)

    list(each(fill, range(len(blocks))))
    return db


def arrange_rows(rows: Sequence[Rows], ranks: int, **options: Any) -> Database:
    same = np.arange(ranks, dtype=np.int32)
    return arrange(rows, lambda _: same, ranks, **options)


@kernel
def _count(codes: NDArray[np.int32], rank_of: NDArray[np.int32], counts: NDArray[np.int64]) -> None:
    for line in range(len(codes)):
        counts[at(rank_of[at(codes[line])] + 1)] += 1


@vector_step
def _count_below(ranks: NDArray[np.int32], count: int, rank: int) -> int:
    below = np.int32(0)
    for other in range(count):
        below = np.int32(below + (ranks[other] < rank))
    return below  # type: ignore[return-value]


@kernel
def _fill(
    starts: NDArray[np.int64],
    codes: NDArray[np.int32],
    utilities: NDArray[np.int64],
    probabilities: NDArray[np.float64],
    rank_of: NDArray[np.int32],
    db: Database,
    top: int,
    next_place: NDArray[np.int64],
    first_indexed: int,
    end_indexed: int,
    ranks: NDArray[np.int32],
    lines: NDArray[np.int32],
) -> None:
    entries = db.entries
    for transaction in range(len(starts) - 1):
        begin, kept = starts[transaction], 0
        for offset in range(starts[transaction + 1] - begin):
            rank = rank_of[at(codes[at(begin + offset)])]
            ranks[at(kept)], lines[at(kept)] = rank, offset
            kept += rank >= 0
        for one in range(kept):  # sort by counting smaller ranks: quadratic, but with no branch to mispredict
            place, line = at(top + _count_below(ranks, kept, ranks[one])), at(begin + lines[one])
            entries.items[place] = ranks[one]
            entries.utilities[place] = utilities[line]
            if len(entries.probabilities):
                entries.probabilities[place] = probabilities[line] if len(probabilities) else 1.0
        rest = 0
        for entry in range(top + kept - 1, top - 1, -1):
            item, utility = entries.items[at(entry)], entries.utilities[at(entry)]
            if first_indexed <= item < end_indexed:
                occurrence = db.occurrences[at(next_place[item])]
                occurrence["entry"], occurrence["end"], occurrence["rest"] = entry, top + kept, rest
                next_place[item] += 1
            rest += utility if utility > 0 else 0
        top += kept
