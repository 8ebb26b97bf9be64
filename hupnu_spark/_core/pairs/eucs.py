"""The EUCS: a bound on utility, and the supports, for each pair of promising items.

Pairs are never listed per transaction. A block counts one row of the matrix at a time in a dense array, and the
rows of all blocks are added up the same way. The bound of (x, z) sums, over the transactions with both, what x and
the items after it can gain there, within the limits that the database was arranged for.
It is at most the pair's RTWU, and holds for itemsets whose first item is x.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, kernel, prefetch, signed, step
from hupnu_spark._core.data.arrays import narrowed
from hupnu_spark._core.data.blocks import order_by_code
from hupnu_spark._core.data.database import Database
from hupnu_spark._core.data.reach import capped, gain
from hupnu_spark._core.search.best import kth_largest
from hupnu_spark._core.search.goal import NO_LIMIT, TIE_TOLERANCE, Goal

_CELL = np.dtype([("bound", "i8"), ("utility", "i8"), ("expected", "f8"), ("support", "i8"), ("weighted", "f8")])
_CHUNK = 1 << 19
_MAX_PARTNERS = 1 << 24
"""The driver holds about this many surviving pairs at most. Rows with more than their share are left untrimmed."""


class Pairs(NamedTuple):
    """Rows of the matrix, without their empty cells. Row r has rank firsts[r] and lengths[r] cells."""

    firsts: NDArray[Any]
    lengths: NDArray[Any]
    seconds: NDArray[Any]
    bounds: NDArray[Any]
    utilities: NDArray[Any]
    expected: NDArray[Any]
    supports: NDArray[Any]
    weighted: NDArray[Any]
    """Empty unless scores are weighted."""

    @classmethod
    def allocate(cls, rows: int, cells: int, weighted: bool = False) -> Pairs:
        columns = [np.empty(cells, kind) for kind in ("i4", "i8", "i8", "f8", "i8")]
        return cls._make([*np.zeros((2, rows), np.int64), *columns, np.empty(cells * weighted)])

    def head(self, rows: int) -> Pairs:
        cells = self.lengths[:rows].sum()
        return Pairs(self.firsts[:rows], self.lengths[:rows], *(column[:cells] for column in self[2:]))

    def compact(self, with_utilities: bool) -> Pairs:
        """A small form for shipping. Expected supports are rounded up, so that no pair is lost."""
        expected = np.nextafter(self.expected.astype(np.float32), np.float32(np.inf))
        utilities = self.utilities if with_utilities else np.zeros(len(self.utilities), np.int8)
        whole = map(narrowed, (self.firsts, self.lengths, self.seconds, self.bounds, utilities))
        return Pairs._make([*whole, expected, narrowed(self.supports), self.weighted[: None if with_utilities else 0]])

    def frequent(self, goal: Goal, least_supports: NDArray[np.int64] | None) -> NDArray[np.bool_]:
        """Which pairs have the support that is asked; without `least_supports`, by min_support alone."""
        if least_supports is None or not goal.min_all_confidence:
            return self.supports >= goal.min_support
        of_firsts = np.repeat(least_supports[self.firsts], self.lengths)
        return self.supports >= np.maximum(of_firsts, least_supports[self.seconds])

    def sure_utilities(self, goal: Goal, k: int, least_supports: NDArray[np.int64] | None = None) -> NDArray[Any]:
        """The k highest scores among the pairs that are sure to meet the other thresholds."""
        sure = self.expected >= goal.sure_expected + (1e-30 if goal.min_expected else 0)
        sure &= self.frequent(goal, least_supports) & (least_supports is not None or not goal.min_all_confidence)
        # Gains and losses may cancel, and leave only the error of adding them.
        scores = (self.weighted - TIE_TOLERANCE * self.bounds if goal.weighted else self.utilities)[sure]
        return np.partition(scores, -k)[-k:] if len(scores) > k else scores


class Partners(NamedTuple):
    """The surviving pairs. Those of first item x are from starts[x] to starts[x + 1], unless x is untrimmed."""

    starts: NDArray[np.int64]
    seconds: NDArray[np.int32]
    untrimmed: NDArray[np.bool_]

    @classmethod
    def unknown(cls, ranks: int) -> Partners:
        return cls(np.zeros(ranks + 1, np.int64), np.empty(0, np.int32), np.ones(ranks, bool))


@dataclass(frozen=True)
class Survivors:
    firsts: NDArray[Any]
    seconds: NDArray[Any]
    untrimmed: NDArray[Any]
    best_utilities: NDArray[Any]


def count_pairs(db: Database, firsts: NDArray[np.int64], weighted: bool = False) -> Iterator[Pairs]:
    """The rows of one database for some first items, a chunk at a time."""
    cells, firsts = np.zeros(db.ranks, _CELL), np.array(firsts, np.int64)
    while len(firsts):
        out = Pairs.allocate(len(firsts), _CHUNK + db.ranks + 1, weighted)
        done = _count_rows(db, firsts, cells, out)
        yield out.head(done)
        firsts = firsts[done:]


def add_up(
    parts: Iterable[Pairs], ranks: int, goal: Goal, top_k: int | None, least_supports: NDArray[np.int64] | None = None
) -> Survivors:
    """Add the rows from all blocks, and keep the pairs that can be part of a wanted itemset."""
    parts = list(parts)
    cells, done = np.zeros(ranks, _CELL), np.zeros(len(parts), np.int64)
    sizes = np.zeros(ranks, np.int64)
    for part in parts:
        sizes[part.firsts] += part.lengths
    chunk_of = np.cumsum(sizes) // _CHUNK
    offsets = [np.concatenate([[0], np.cumsum(part.lengths, dtype=np.int64)]) for part in parts]
    kept = []
    for end in [*(np.flatnonzero(np.diff(chunk_of)) + 1), ranks]:
        pieces = [Pairs.allocate(0, 0)]
        for number, part in enumerate(parts):
            rows = slice(done[number], np.searchsorted(part.firsts, end))
            within = slice(offsets[number][rows.start], offsets[number][rows.stop])
            pieces.append(Pairs(part.firsts[rows], part.lengths[rows], *(column[within] for column in part[2:])))
            done[number] = rows.stop
        chunk = Pairs(*map(np.concatenate, zip(*pieces, strict=True)))
        out = Pairs.allocate(len(chunk.firsts), len(chunk.seconds) + 1, goal.weighted)
        begins = np.cumsum(chunk.lengths) - chunk.lengths
        rows_out = _add_rows(chunk, begins, order_by_code(chunk.firsts, ranks)[0], cells, out)
        kept.append(_survivors(out.head(rows_out), ranks, goal, top_k, least_supports))
    return Survivors(*(np.concatenate([vars(one)[name] for one in kept]) for name in vars(kept[0])))


def conclude(survivors: Sequence[Survivors], ranks: int) -> Partners:
    firsts = np.concatenate([np.empty(0, np.int32), *(part.firsts for part in survivors)])
    seconds = np.concatenate([np.empty(0, np.int32), *(part.seconds for part in survivors)])
    untrimmed = np.zeros(ranks, bool)
    for part in survivors:
        untrimmed[part.untrimmed] = True
    starts = np.concatenate([[0], np.cumsum(np.bincount(firsts, minlength=ranks))])
    return Partners(starts, seconds[np.argsort(firsts, kind="stable")], untrimmed)


def floor_from_pairs(goal: Goal, utilities: Sequence[NDArray[Any]], top_k: int) -> Goal:
    """If k single items and pairs qualify, the k best itemsets are at least as good as the worst of them."""
    floor = kth_largest(np.concatenate(utilities), top_k)
    return goal if floor is None else goal.raised_to(floor, NO_LIMIT if goal.weighted else 2)


def _survivors(
    pairs: Pairs, ranks: int, goal: Goal, top_k: int | None, least_supports: NDArray[np.int64] | None
) -> Survivors:
    firsts = np.repeat(pairs.firsts, pairs.lengths).astype(np.int32)
    keep = (pairs.bounds >= goal.safe_utility) & (pairs.expected >= goal.safe_expected)
    keep &= pairs.frequent(goal, least_supports)
    crowded = np.bincount(firsts[keep], minlength=ranks) > _MAX_PARTNERS // ranks
    keep &= ~crowded[firsts]
    best = pairs.sure_utilities(goal, top_k, least_supports) if top_k else np.empty(0, np.int64)
    return Survivors(firsts[keep], pairs.seconds[keep], np.flatnonzero(crowded), best)


@step
def _add(cells: NDArray[Any], second: int, figures: tuple[int, int, float, int, float], out: Pairs, top: int) -> int:
    """Add to a cell of the row at hand. A cell's first use notes it in `out`, whose new top is returned."""
    cell, (bound, utility, expected, support, weighted) = cells[at(second)], figures
    out.seconds[at(top)] = second
    top += cell["support"] == 0
    cell["bound"] += bound
    cell["utility"] += utility
    cell["expected"] += expected
    cell["support"] += support
    if len(out.weighted):
        cell["weighted"] += weighted
    return top


@step
def _close_row(cells: NDArray[Any], out: Pairs, row: int, first: int, bottom: int, top: int) -> None:
    out.firsts[row], out.lengths[row] = first, top - bottom
    for place in range(bottom, top):
        cell = cells[at(out.seconds[place])]
        out.bounds[place], out.utilities[place], out.expected[place] = cell["bound"], cell["utility"], cell["expected"]
        out.supports[place] = cell["support"]
        if len(out.weighted):
            out.weighted[place] = cell["weighted"]
        cell["bound"], cell["utility"], cell["expected"], cell["support"], cell["weighted"] = 0, 0, 0.0, 0, 0.0


@kernel
def _count_rows(db: Database, firsts: NDArray[np.int64], cells: NDArray[Any], out: Pairs) -> int:
    items, utilities, probabilities = db.entries
    top = 0
    for row in range(len(firsts)):
        if top + len(cells) >= len(out.seconds):
            return row
        bottom, end = top, db.firsts[firsts[row] + 1]
        for number in range(db.firsts[firsts[row]], end):
            ahead = signed(db.occurrences[number + 4 if number + 4 < end else number]["entry"])
            prefetch(items, ahead)
            prefetch(utilities, ahead)
            prefetch(probabilities, ahead)
            occurrence = db.occurrences[number]
            utility = utilities[occurrence["entry"]]
            pro = probabilities[occurrence["entry"]] if len(probabilities) else 1.0
            best = gain(utility + occurrence["rest"])
            if len(out.weighted):
                best = capped(best, pro * best)
            for entry in range(at(occurrence["entry"] + 1), at(occurrence["end"])):
                both = pro * probabilities[entry] if len(probabilities) else 1.0
                together = utility + utilities[entry]
                top = _add(cells, signed(items[entry]), (best, together, both, 1, both * together), out, top)
        _close_row(cells, out, row, firsts[row], bottom, top)
    return len(firsts)


@kernel
def _add_rows(
    given: Pairs, begins: NDArray[np.int64], order: NDArray[np.int64], cells: NDArray[Any], out: Pairs
) -> int:
    rows = bottom = top = 0
    for number in range(len(order)):
        row = order[number]
        for cell in range(begins[row], begins[row] + given.lengths[row]):
            weighted = given.weighted[cell] if len(given.weighted) else 0.0
            figures = given.bounds[cell], given.utilities[cell], given.expected[cell], given.supports[cell], weighted
            top = _add(cells, signed(given.seconds[cell]), figures, out, top)
        if number + 1 == len(order) or given.firsts[order[number + 1]] != given.firsts[row]:
            _close_row(cells, out, rows, given.firsts[row], bottom, top)
            rows, bottom = rows + 1, top
    return rows
