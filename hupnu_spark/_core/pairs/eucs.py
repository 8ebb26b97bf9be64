"""The EUCS pass: for each first item, the later items that can be in a result with it.

A pair is weighed by two sums. Its *amount* is its support or its expected support. Its *bound* adds up what the first
item and those after it can gain in the pair's transactions, which is at most the pair's RTWU.

Most pairs are far too light, and sending them would cost more than sending the data. So a block leaves out those that
have less than three quarters of its share of a threshold, and says for each row how heavy the heaviest of them was.
A pair that all blocks leave out cannot reach the threshold. Any other gets an upper bound on its sums. A task carries
what is left into its next block, so that its blocks count as one.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, kernel, prefetch, signed, step
from hupnu_spark._core.compiling.lanes import at_least, filled, larger, load, store
from hupnu_spark._core.data.blocks import order_by_code, run_starts
from hupnu_spark._core.data.database import Database, count_at
from hupnu_spark._core.data.reach import TRACE, gain
from hupnu_spark._core.data.totals import Totals
from hupnu_spark._core.items.statistics import ItemStats
from hupnu_spark._core.search.goal import TIE_TOLERANCE, Goal

_WEIGHT = np.dtype([("amount", "f8"), ("bound", "f8")])

_CELL = np.dtype([("first", "i4"), ("second", "i4"), ("amount", "f8"), ("bound", "f8")])
"""What a block has beyond the heaviest that it left out of the row. Those are in the cell of the first item twice."""
_CHUNK = 1 << 17
_LEAST_CARRIED = 4
"""In chunks."""
_LEFT_OUT = 0.75
_MAX_PARTNERS = 1 << 24
"""The driver holds about this many surviving pairs at most. Rows with more than their share are left untrimmed."""

Cells = Annotated[NDArray[Any], _CELL]


def lowered(score: Any) -> Any:
    """A threshold for bounds that were added as floats."""
    return score - 2 * TIE_TOLERANCE * abs(score)


class Amounts(NamedTuple):
    """Which kind of support prunes more."""

    by_support: bool
    least: NDArray[np.float64]
    """For each rank, the amount that an itemset with it needs."""

    @classmethod
    def of(cls, goal: Goal, least_supports: NDArray[np.int64], uncertain: bool) -> Amounts:
        if not uncertain:
            return cls(True, np.maximum(least_supports, goal.safe_expected))
        if goal.min_expected < least_supports.min() / 4 and least_supports.max() > 1:
            return cls(True, least_supports.astype(np.float64))
        return cls(False, np.full(len(least_supports), goal.safe_expected))


class Partners(NamedTuple):
    """The surviving pairs. Those of first item x ascend from starts[x] to starts[x + 1], unless x is untrimmed."""

    starts: NDArray[np.int64]
    seconds: NDArray[np.int32]
    untrimmed: NDArray[np.bool_]

    @classmethod
    def unknown(cls, ranks: int) -> Partners:
        return cls(np.zeros(ranks + 1, np.int64), np.empty(0, np.int32), np.ones(ranks, bool))

    @classmethod
    def among(cls, items: range, ranks: int) -> Partners:
        """All pairs of these items, and no others."""
        firsts, seconds = (own + items.start for own in np.triu_indices(len(items), 1))
        return cls.of([Survivors(firsts, seconds, firsts[:0])], ranks)

    @classmethod
    def of(cls, survivors: Sequence[Survivors], ranks: int) -> Partners:
        firsts, seconds, crowded = (
            np.concatenate([np.empty(0, np.int32), *(part[field] for part in survivors)]) for field in range(3)
        )
        untrimmed = np.zeros(ranks, bool)
        untrimmed[crowded] = True
        starts = np.concatenate([[0], np.cumsum(np.bincount(firsts, minlength=ranks))])
        return cls(starts, seconds[np.lexsort((seconds, firsts))].astype(np.int32), untrimmed)


class Survivors(NamedTuple):
    firsts: NDArray[Any]
    seconds: NDArray[Any]
    crowded: NDArray[Any]


class _Rules(NamedTuple):
    by_support: bool
    weighted: bool
    by_amount: bool
    """Pairs are left out by their amount, or else by their bound."""


@dataclass(frozen=True)
class PairPass:
    """`split` the blocks of each task, and `merge` the parts that have one key."""

    firsts: range
    amounts: Amounts
    least_bound: float
    rules: _Rules
    chunks_carried: int

    @classmethod
    def of(cls, firsts: range, ranked: ItemStats, goal: Goal, amounts: Amounts, carried_bytes: int = 0) -> PairPass:
        """The threshold that fewer items pass with ease is taken to stop more pairs."""
        own = ranked.stats["support" if amounts.by_support else "expected"]
        by_amount = np.sum(own >= 8 * amounts.least) <= np.sum(ranked.stats["rtwu"] >= 8.0 * goal.min_utility)
        rules = _Rules(amounts.by_support, goal.weighted, bool(by_amount))
        chunks = max(carried_bytes // (_CHUNK * _CELL.itemsize), _LEAST_CARRIED)
        return cls(firsts, amounts, float(lowered(goal.min_utility)), rules, chunks)

    def futile(self, ranked: ItemStats, totals: Totals, blocks: int, most_entries: int) -> NDArray[np.bool_]:
        """The first items whose pairs would cost more to send than their transactions untrimmed.

        That is so where a block cannot leave out even a pair that occurs once in it, and few pairs occur more often.
        Those with more than `most_entries` are weighed in any case, since they may have to be opened in place.
        """
        supports = ranked.stats["support"].astype(np.float64)
        if self.rules.by_amount:
            once = 1.0 if self.rules.by_support else (ranked.stats["expected"] / supports) ** 2
        else:
            once = ranked.stats["rtwu"] / supports / 2
        least = self.amounts.least if self.rules.by_amount else self.least_bound
        entries = supports * (2 * totals.pairs / totals.lines) * np.cumsum(supports[::-1])[::-1] / totals.lines
        is_sparse = entries / blocks < np.arange(len(supports), 0, -1) / 2
        return (least * _LEFT_OUT / blocks < 3 * once) & is_sparse & (entries <= most_entries)  # type: ignore[no-any-return]

    def split(self, blocks: Iterable[tuple[Database, float]], keys: int) -> Iterator[tuple[int, Cells]]:
        """Each block comes with its share. Those of all tasks add up to 1."""
        ranks, shares, carried = len(self.amounts.least), 0.0, np.empty(0, _CELL)
        least = self.amounts.least if self.rules.by_amount else np.full(ranks, self.least_bound)
        weights, out = np.zeros(ranks + 4, _WEIGHT), np.empty(_CHUNK + ranks + 5, _CELL)
        halves = weights.view(np.float64)
        for db, share in blocks:
            first, shares, chunks, sending = self.firsts.start, shares + share, [carried[:0]], False
            while first < self.firsts.stop:
                rest, allowances = carried[np.searchsorted(carried["first"], first) :], least * (shares * _LEFT_OUT)
                first, size = _weigh_rows(
                    db, first, self.firsts.stop, rest, self.rules, allowances, weights, halves, out
                )
                chunks.append(out[:size].copy())
                sending |= len(chunks) > 1 + self.chunks_carried
                while sending and chunks:
                    yield from _by_key(chunks.pop(), keys)
            shares, carried = shares * (not sending), np.concatenate([carried[:0], *chunks])
            del db
        yield from _by_key(carried, keys)

    def merge(self, parts: Iterable[Cells]) -> Survivors:
        """It holds each distinct pair about twice at most, however many blocks send it."""
        cells, waiting = np.empty(0, _CELL), []
        for part in parts:
            waiting.append(part)
            if sum(map(len, waiting)) > max(len(cells), _CHUNK):
                cells, waiting = _added([cells, *waiting]), []
        cells, least = _added([cells, *waiting]), self.amounts.least
        left_out, is_row = np.zeros(len(least), _CELL), cells["first"] == cells["second"]
        left_out[cells["first"][is_row]] = cells[is_row]
        firsts, seconds = cells["first"], cells["second"]
        amounts, bounds = ((cells[name] + left_out[name][firsts]) * (1 + TIE_TOLERANCE) for name in ("amount", "bound"))
        keep = ~is_row & (amounts >= np.maximum(least[firsts], least[seconds])) & (bounds >= self.least_bound)
        crowded = np.bincount(firsts[keep], minlength=len(least)) > _MAX_PARTNERS // len(least)
        keep &= ~crowded[firsts]
        return Survivors(firsts[keep], seconds[keep], np.flatnonzero(crowded))


def _by_key(cells: Cells, keys: int) -> Iterator[tuple[int, Cells]]:
    order, starts = order_by_code(cells["first"] % keys, keys)
    return ((key, cells[order[starts[key] : starts[key + 1]]]) for key in np.flatnonzero(np.diff(starts)).tolist())


def _added(parts: Sequence[Cells]) -> Cells:
    given = np.concatenate(parts)
    keys = (given["first"].astype(np.int64) << 32) + given["second"]
    order = np.argsort(keys, kind="stable")  # which is quick on runs that are in order already
    starts = run_starts(keys[order])[:-1]
    cells = given.take(order[starts])
    for name in ("amount", "bound"):
        cells[name] = np.add.reduceat(given[name][order], starts)
    return cells


@step
def _weigh_row(db: Database, first: int, rules: _Rules, weights: NDArray[Any]) -> int:
    """Returns how many entries it met."""
    items, utilities, probabilities = db.entries
    end, met, by_probability = db.firsts[first + 1], 0, len(probabilities) > 0 and not rules.by_support
    for number in range(db.firsts[first], end):
        ahead = signed(db.occurrences[number + 4 if number + 4 < end else number]["entry"])
        prefetch(items, ahead)
        prefetch(utilities, ahead)
        prefetch(probabilities, ahead)
        occurrence = db.occurrences[number]
        pro, count = (
            probabilities[occurrence["entry"]] if len(probabilities) else 1.0,
            count_at(db, occurrence["entry"]),
        )
        best = gain(utilities[occurrence["entry"]] + occurrence["rest"]) * (pro if rules.weighted else 1.0) + TRACE
        for entry in range(at(occurrence["entry"] + 1), at(occurrence["end"])):
            weight = weights[items[entry]]
            weight["amount"] += pro * probabilities[entry] if by_probability else count
            weight["bound"] += best
        met += signed(occurrence["end"]) - signed(occurrence["entry"])
    return met


@step
def _take(weights: NDArray[Any], second: int, rules: _Rules, allowance: float, out: Cells, row: int, top: int) -> int:
    """Move a weight to the top of `out`, or into the cell of what the `row` leaves out. Returns the new top."""
    weight = weights[at(second)]
    amount, bound = weight["amount"], weight["bound"]
    weight["amount"], weight["bound"] = 0.0, 0.0
    if amount + bound > 0 and (amount if rules.by_amount else bound) >= allowance:
        cell = out[at(top)]
        cell["second"], cell["amount"], cell["bound"] = second, amount, bound
        return top + 1
    left_out = out[at(row)]
    left_out["amount"], left_out["bound"] = max(left_out["amount"], amount), max(left_out["bound"], bound)
    return top


@step
def _take_all(
    weights: NDArray[Any],
    halves: NDArray[np.float64],
    first: int,
    rules: _Rules,
    allowance: float,
    out: Cells,
    row: int,
    top: int,
) -> int:
    """`halves` is the weights as plain numbers, four pairs to a vector. Most vectors are left out whole."""
    heaviest = zero = filled(halves, 0)
    for second in range(first + 1, len(weights) - 4, 4):
        four = load(halves, 2 * second)
        if at_least(four, filled(halves, allowance)) & (0b01010101 if rules.by_amount else 0b10101010):
            for other in range(second, second + 4):
                top = _take(weights, other, rules, allowance, out, row, top)
        else:
            heaviest = larger(heaviest, four)
            store(halves, 2 * second, zero)
    store(halves, 2 * first + 2, heaviest)
    for other in range(first + 1, first + 5):
        top = _take(weights, other, rules, math.inf, out, row, top)
    return top


@kernel
def _weigh_rows(
    db: Database,
    first: int,
    end: int,
    carried: Cells,
    rules: _Rules,
    allowances: NDArray[np.float64],
    weights: Annotated[NDArray[Any], _WEIGHT],
    halves: NDArray[np.float64],
    out: Cells,
) -> tuple[int, int]:
    """Go on until `out` is full. Returns the next first item, and the cells written."""
    top = done = 0
    while first < end and top + len(weights) < len(out):
        row, left_out = top, out[top]
        left_out["first"], left_out["second"], left_out["amount"], left_out["bound"] = first, first, 0.0, 0.0
        top, begin, allowance, amount, bound = top + 1, done, allowances[first], 0.0, 0.0
        while done < len(carried) and carried[done]["first"] == first:
            cell, done = carried[done], done + 1
            if cell["second"] == first:
                amount, bound = cell["amount"], cell["bound"]
                allowance -= amount if rules.by_amount else bound
            else:
                weight = weights[at(cell["second"])]
                weight["amount"], weight["bound"] = cell["amount"], cell["bound"]
        if _weigh_row(db, first, rules, weights) * 4 >= len(weights) - first:
            top = _take_all(weights, halves, first, rules, allowance, out, row, top)
        else:  # few of the later items occur, so find them in the transactions
            for number in range(db.firsts[first], db.firsts[first + 1]):
                for entry in range(at(db.occurrences[number]["entry"] + 1), at(db.occurrences[number]["end"])):
                    top = _take(weights, signed(db.entries.items[entry]), rules, allowance, out, row, top)
            for number in range(begin, done):
                top = _take(weights, signed(carried[number]["second"]), rules, allowance, out, row, top)
        for place in range(row + 1, top):
            cell = out[place]
            cell["first"], cell["amount"] = first, max(cell["amount"] - left_out["amount"], 0.0)
            cell["bound"] = max(cell["bound"] - left_out["bound"], 0.0)
        left_out["amount"] += amount
        left_out["bound"] += bound
        top -= top == row + 1 and left_out["amount"] + left_out["bound"] == 0
        first += 1
    return first, top
