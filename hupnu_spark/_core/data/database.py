"""Transactions as the search reads them: promising items only, in the ≻ order, indexed by item."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pickle import PickleBuffer
from typing import Annotated, Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, kernel, lowest_bit, signed, step, vector_step
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.memory import Memory
from hupnu_spark._core.data.narrow import narrow_integers, narrow_probabilities, wide_probabilities
from hupnu_spark._core.data.reach import Limits, admit, capped, gain, make_places, new_places, weighted_reach
from hupnu_spark._core.data.totals import Totals
from hupnu_spark._errors import InputError

MAX_ENTRIES = 2**32 - 1

OCCURRENCE = np.dtype([("entry", "u4"), ("end", "u4"), ("rest", "i8")])
"""An item in a transaction: its entry, the transaction's end, and what the items after it can add.

Without limits that is their positive utility, the paper's rpu. With them, an extension has at most utility + rest in
this transaction; or, weighted, that times the item's probability.
"""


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
    occurrences: Annotated[NDArray[Any], OCCURRENCE]
    """Those of rank r are from firsts[r] to firsts[r + 1]."""
    firsts: NDArray[np.int64]
    starts: NDArray[np.uint32]
    """For each occurrence, its transaction's first entry. Empty unless whole rows were asked for."""
    edges: NDArray[np.uint32]
    """Transaction t is the entries from edges[t] to edges[t + 1]."""
    counts: NDArray[np.uint32]
    """For each entry, how many equal transactions of certain data were merged into its own. Empty if none were."""

    @property
    def ranks(self) -> int:
        return len(self.firsts) - 1

    @property
    def uncertain(self) -> bool:
        return len(self.entries.probabilities) > 0


def as_block(db: Database, items: pa.Array, totals: Totals) -> Block:
    """A view of its transactions that are not empty, without their ids."""
    starts = db.edges[np.append(db.edges[1:] > db.edges[:-1], True)].astype(np.int64)
    ranks, utilities, probabilities = db.entries
    return Block(starts, ranks.view(np.int32), utilities, probabilities, items, pa.nulls(len(starts) - 1), totals)


class Rows(NamedTuple):
    """Bare transactions whose items are ranks: what is shipped between executors."""

    lengths: NDArray[Any]
    ranks: NDArray[Any]
    utilities: NDArray[Any]
    probabilities: NDArray[Any]
    """Perhaps narrow."""
    counts: NDArray[Any] = np.empty(0, np.uint8)
    """For each row, the transactions that it stands for. Empty if each is one."""

    @classmethod
    def joined(cls, parts: Sequence[Rows]) -> Rows:
        """As narrow as their values allow."""
        if len(parts) == 1:
            return parts[0]
        probabilities, counts = [one.probabilities for one in parts], [one.counts for one in parts]
        if len({own.dtype if len(own) else None for own in probabilities}) > 1:
            wide = [
                wide_probabilities(one.probabilities) if len(one.probabilities) else np.ones(len(one.ranks))
                for one in parts
            ]
            probabilities = [narrow_probabilities(np.concatenate(wide))]
        if any(map(len, counts)):
            counts = [one.counts if len(one.counts) else np.ones(len(one.lengths), np.uint8) for one in parts]
        lengths, ranks, utilities = ([one[field] for one in parts] for field in range(3))
        return cls._make(map(np.concatenate, (lengths, ranks, utilities, probabilities, counts)))

    def __reduce__(self) -> tuple[Any, ...]:
        """For protocol 5. Arrays pickle themselves half as fast, and a search sends very many small rows."""
        kinds = " ".join(column.dtype.str for column in self)
        return _unpickled, (kinds, *(PickleBuffer(np.ascontiguousarray(column).data) for column in self))

    def narrowed(self) -> Rows:
        lengths, ranks, utilities, counts = map(narrow_integers, (*self[:3], self.counts))
        return Rows(lengths, ranks, utilities, narrow_probabilities(self.probabilities), counts)

    @property
    def codes(self) -> NDArray[Any]:
        return self.ranks

    def arrays(self) -> tuple[NDArray[Any], ...]:
        starts = np.concatenate([[0], np.cumsum(self.lengths, dtype=np.int64)])
        columns = self.ranks, self.utilities, wide_probabilities(self.probabilities)
        return starts, *map(np.ascontiguousarray, columns, (np.int32, np.int64, np.float64))


def _unpickled(kinds: str, *columns: Any) -> Rows:
    return Rows._make(map(np.frombuffer, columns, kinds.split()))


class _Sorting(NamedTuple):
    """Scratch space for putting one transaction's lines in order."""

    ranks: NDArray[np.int32]
    lines: NDArray[np.int32]
    in_order: NDArray[np.int32]
    line_of: NDArray[np.int32]
    """Per rank."""
    present: NDArray[np.int64]
    """A bit per rank. All zero between transactions."""


class _Index(NamedTuple):
    """How one run of blocks lists its occurrences."""

    next_place: NDArray[np.int64]
    """Per rank, or -1 for one that is no first item."""
    room: int
    """For items after the first."""
    weighted: bool
    largest: NDArray[np.int64]


def arrange(
    blocks: Sequence[Block | Rows],
    ranks_of: Callable[[Any], NDArray[np.int32]],
    ranks: int,
    *,
    indexed: range | None = None,
    limits: Limits | None = None,
    each: Callable[..., Any] = map,
    runs: int = 1,
    memory: Memory | None = None,
) -> Database:
    """Build the database. Given `limits`, it serves only questions that have them.

    `ranks_of(block)` gives the rank of each of the block's codes, or -1 to drop the item. Only the `indexed` ranks
    can be first items. `each` is `map`, or a parallel form of it: the blocks are divided into `runs`, and each fills
    its own part of the arrays. A run holds one block at a time, and one count per rank.
    """
    memory, limits = memory or Memory(), limits or Limits()
    indexed = range(ranks) if indexed is None else indexed
    numbers = np.array_split(np.arange(len(blocks)), max(min(runs, len(blocks)), 1))

    def count(run: NDArray[Any]) -> tuple[NDArray[np.int64], bool, bool, int]:
        counts, uncertain, merged, transactions = np.zeros(ranks + 1, np.int64), False, False, 0
        for block in map(blocks.__getitem__, run.tolist()):
            _count(np.ascontiguousarray(block.codes, np.int32), np.ascontiguousarray(ranks_of(block), np.int32), counts)
            uncertain |= len(block.probabilities) > 0
            transactions += len(block.lengths) if isinstance(block, Rows) else len(block.starts) - 1
            merged |= isinstance(block, Rows) and len(block.counts) > 0
        return counts[1:], uncertain, merged, transactions

    counted, uncertain, merged, transactions = zip(*each(count, numbers), strict=True)
    tops = np.cumsum([0, *(counts.sum() for counts in counted)])
    if tops[-1] > MAX_ENTRIES:
        raise InputError(f"One process cannot search more than {MAX_ENTRIES:,} lines. Use Spark, with more partitions.")
    firsts = np.zeros(ranks + 1, np.int64)
    for counts in counted:
        firsts[indexed.start + 1 : indexed.stop + 1] += counts[indexed.start : indexed.stop]
    np.cumsum(firsts, out=firsts)
    db = Database(
        Entries.allocate(tops[-1], any(uncertain), memory),
        memory.empty(firsts[-1], OCCURRENCE),
        firsts,
        memory.empty(firsts[-1] * limits.whole_rows, np.uint32),
        memory.zeros(sum(transactions) + 1, np.uint32),
        memory.empty(tops[-1] * any(merged), np.uint32),
    )
    next_place = firsts[:-1].copy()
    for counts in counted:  # each run's counts become its first places in the index
        next_place, counts[:] = next_place + counts, next_place
        counts[: indexed.start] = counts[indexed.stop :] = -1

    def fill(run: int) -> None:
        ends = db.edges[1 + sum(transactions[:run]) :]
        top, per_rank = tops[run], (np.empty(ranks, np.int32), np.zeros(ranks // 64 + 1, np.int64))
        index = _Index(counted[run], limits.longest - 1, limits.weighted, new_places())
        for block in map(blocks.__getitem__, numbers[run].tolist()):
            starts, codes, utilities, probabilities = block.arrays()
            kept, lines, in_order = np.empty((3, np.diff(starts).max(initial=0) + 1), np.int32)
            rank_of, sorting = (
                np.ascontiguousarray(ranks_of(block), np.int32),
                _Sorting(kept, lines, in_order, *per_rank),
            )
            begin, top = top, _fill(starts, codes, utilities, probabilities, rank_of, db, ends, top, sorting, index)
            if len(db.counts) and isinstance(block, Rows):
                lengths: Any = np.diff(ends[: len(starts) - 1].astype(np.int64), prepend=begin)
                db.counts[begin:top] = np.repeat(block.counts, lengths) if len(block.counts) else 1
            ends = ends[len(starts) - 1 :]

    list(each(fill, range(len(numbers))))
    return db


def with_index(rows: Rows, firsts: NDArray[np.bool_], limits: Limits) -> Database:
    """The same from rows that are in order already. `firsts` says of each rank whether it can be a first item."""
    starts, codes, utilities, probabilities = rows.arrays()
    counts = np.zeros(len(firsts) + 1, np.int64)
    _count(codes, np.arange(len(firsts), dtype=np.int32), counts)
    places = np.cumsum(counts * np.append(False, firsts))
    db = Database(
        Entries(codes.view(np.uint32), utilities, probabilities),
        np.empty(places[-1], OCCURRENCE),
        places,
        np.empty(places[-1] * limits.whole_rows, np.uint32),
        starts.astype(np.uint32),
        np.repeat(rows.counts.astype(np.uint32), rows.lengths if len(rows.counts) else 0),
    )
    _index(db, _Index(np.where(firsts, places[:-1], -1), limits.longest - 1, limits.weighted, new_places()))
    return db


def with_whole_rows(db: Database) -> Database:
    """The database as `Limits.whole_rows` would have made it. All its ranks must be indexed."""
    return db._replace(starts=np.repeat(db.edges[:-1], np.diff(db.edges))[db.occurrences["entry"]])


def arrange_rows(rows: Sequence[Rows], ranks: int, **options: Any) -> Database:
    same = np.arange(ranks, dtype=np.int32)
    return arrange(rows, lambda _: same, ranks, **options)


@step
def count_at(db: Database, entry: int) -> int:
    """The transactions that an entry stands for."""
    return signed(db.counts[at(entry)]) if len(db.counts) else 1  # type: ignore[no-any-return]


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


@step
def _sort(sorting: _Sorting, count: int) -> None:
    """Put the lines in the order of their ranks, which differ."""
    ranks, lines, in_order, line_of, present = sorting
    if count * count < 16 * len(present):  # count smaller ranks: quadratic, but with no branch to mispredict
        for one in range(count):
            in_order[at(_count_below(ranks, count, ranks[one]))] = lines[one]
        return
    for one in range(count):  # set a bit for each, and read them back
        rank = signed(ranks[one])
        line_of[at(rank)] = lines[one]
        present[at(rank >> 6)] |= signed(1) << (rank & 63)
    place = 0
    for word in range(len(present)):
        bits, present[word] = present[word], 0
        while bits:
            in_order[at(place)] = line_of[at(64 * word + lowest_bit(bits))]
            bits &= bits - 1
            place += 1


@step
def _list_occurrences(db: Database, begin: int, end: int, index: _Index) -> None:
    """Index one transaction's entries."""
    items, utilities, probabilities = db.entries
    weighted = index.weighted and len(probabilities) > 0
    places, rest, reach = make_places(index.largest, index.room, end - begin - 1), 0, 0.0
    for entry in range(end - 1, begin - 1, -1):
        item, utility = items[at(entry)], utilities[at(entry)]
        if index.next_place[item] >= 0:
            place = at(index.next_place[item])
            index.next_place[item] += 1
            occurrence = db.occurrences[place]
            occurrence["entry"], occurrence["end"], occurrence["rest"] = entry, end, rest
            if weighted:  # a loss shrinks with the probability, so it cannot be counted on
                occurrence["rest"] = min(gain(utility + rest), gain(utility) + capped(rest, reach)) - utility
            if len(db.starts):
                db.starts[place] = begin
        rest += admit(index.largest, places, utility)
        if weighted:
            reach = max(reach, weighted_reach(reach, utility, probabilities[at(entry)]))


@kernel
def _index(db: Database, index: _Index) -> None:
    for transaction in range(len(db.edges) - 1):
        _list_occurrences(db, signed(db.edges[transaction]), signed(db.edges[transaction + 1]), index)


@kernel
def _fill(
    starts: NDArray[np.int64],
    codes: NDArray[np.int32],
    utilities: NDArray[np.int64],
    probabilities: NDArray[np.float64],
    rank_of: NDArray[np.int32],
    db: Database,
    ends: NDArray[np.uint32],
    top: int,
    sorting: _Sorting,
    index: _Index,
) -> int:
    entries = db.entries
    for transaction in range(len(starts) - 1):
        begin, kept, falls, last = starts[transaction], 0, 0, -1
        for offset in range(starts[transaction + 1] - begin):
            rank = rank_of[at(codes[at(begin + offset)])]
            sorting.ranks[at(kept)], sorting.lines[at(kept)] = rank, offset
            kept, falls, last = kept + (rank >= 0), falls + (rank <= last), signed(rank)
        if falls:  # a projection's rows arrive in order
            _sort(sorting, kept)
        for one in range(kept):
            place, line = at(top + one), at(begin + (sorting.in_order[one] if falls else one))
            entries.items[place] = rank_of[at(codes[line])]
            entries.utilities[place] = utilities[line]
            if len(entries.probabilities):
                entries.probabilities[place] = probabilities[line] if len(probabilities) else 1.0
        _list_occurrences(db, top, top + kept, index)
        ends[transaction] = top = top + kept
    return top
