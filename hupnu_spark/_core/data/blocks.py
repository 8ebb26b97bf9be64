"""Bring each transaction's lines together, and pack transactions into columnar blocks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, kernel
from hupnu_spark._core.data.arrays import encode, from_numpy, to_numpy
from hupnu_spark._core.data.keys import as_text
from hupnu_spark._core.data.lines import Lines
from hupnu_spark._core.data.sizes import sizes_of
from hupnu_spark._core.data.totals import Totals, rescaled, signed_sums, weighted_gains

NO_PROBABILITIES: NDArray[np.float64] = np.empty(0)


@dataclass(frozen=True)
class Block:
    """Whole transactions, with no item twice in one. Transaction t is the lines from starts[t] to starts[t + 1]."""

    starts: NDArray[np.int64]
    codes: NDArray[np.int32]
    """Each line's item, as a position in `items`."""
    utilities: NDArray[np.int64]
    probabilities: NDArray[np.float64]
    """Empty where all are 1."""
    items: pa.Array
    """Distinct items. Some may not occur."""
    ids: pa.Array
    totals: Totals

    def arrays(self) -> tuple[NDArray[Any], ...]:
        """starts, codes, utilities and probabilities, as kernels take them."""
        return (
            np.ascontiguousarray(self.starts, np.int64),
            np.ascontiguousarray(self.codes, np.int32),
            np.ascontiguousarray(self.utilities, np.int64),
            np.ascontiguousarray(self.probabilities, np.float64),
        )

    def copy(self) -> Block:
        """With lines of its own. Those that were packed where they lay are views of the input."""
        codes, utilities, probabilities = self.codes.copy(), self.utilities.copy(), self.probabilities.copy()
        return replace(self, codes=codes, utilities=utilities, probabilities=probabilities)

    def in_decimals(self, decimals: int) -> Block:
        utilities = rescaled(self.utilities, self.totals.decimals, decimals)
        return replace(self, utilities=utilities, totals=self.totals + Totals(decimals=decimals))


def select(lines: Lines, which: slice | NDArray[np.integer[Any]]) -> Lines:
    """Some of the lines."""
    if isinstance(which, slice):
        transactions, items = lines.transactions[which], lines.items[which]
    else:
        indices = from_numpy(which)
        transactions, items = lines.transactions.take(indices), lines.items.take(indices)
    probabilities = None if lines.probabilities is None else lines.probabilities[which]
    return Lines(transactions, items, lines.utilities[which], lines.decimals, probabilities)


def pack(batches: Sequence[Lines]) -> Block:
    """One block from batches that hold every line of their transactions."""
    decimals = max(lines.decimals for lines in batches)
    raw = sum((Totals(decimals=lines.decimals, **signed_sums(lines.utilities)) for lines in batches), Totals())
    if not raw.fits:  # nothing may be added up; whoever sums the totals of all blocks refuses the input
        return replace(pack([select(batches[0], slice(0, 0))]), totals=raw)
    lines = batches[0] if len(batches) == 1 else _joined(batches, decimals)
    starts, ids, order = _group(lines.transactions)
    codes, items = encode(lines.items)
    columns: list[Any] = [codes, lines.utilities, _unless_certain(lines.probabilities)]
    if order is not None:
        columns = [column[order] if len(column) else column for column in columns]
    repeats = _count_repeats(
        np.ascontiguousarray(starts, np.int64), np.ascontiguousarray(columns[0], np.int32), np.full(len(items), -1)
    )
    if repeats:
        columns = [column.copy() for column in columns]
        _merge_repeats(starts, columns[0], columns[1], columns[2], np.full(len(items), -1))
        columns = [column[: starts[-1]] for column in columns]
        raw = replace(raw, **signed_sums(columns[1]))
    lengths = np.diff(starts)
    totals = replace(
        raw,
        longest=(int(lengths.max()), as_text(ids.slice(int(lengths.argmax()), 1))[0].as_py()) if len(ids) else (0, ""),
        pairs=int(lengths @ (lengths - 1)) // 2,
        sizes=sizes_of(lengths),
        transactions=len(ids),
        lines=len(lines),
        merged_lines=repeats,
        uncertain=len(columns[2]) > 0,
        weighted_gains=weighted_gains(columns[1], columns[2]),
    )
    return Block(starts, columns[0], columns[1], columns[2], items, ids, totals)


def _unless_certain(probabilities: NDArray[np.float64] | None) -> NDArray[np.float64]:
    if probabilities is None or not len(probabilities) or (probabilities[0] == 1 and probabilities.min() == 1):
        return NO_PROBABILITIES
    return probabilities


def _joined(batches: Sequence[Lines], decimals: int) -> Lines:
    probabilities = None
    if any(lines.probabilities is not None for lines in batches):
        probabilities = np.concatenate(
            [np.ones(len(b)) if b.probabilities is None else b.probabilities for b in batches]
        )
    ids = [lines.transactions for lines in batches]
    if len({column.type for column in ids}) > 1:
        ids = [column.cast(pa.int64(), safe=False) for column in ids]
    return Lines(
        pa.concat_arrays(ids),
        pa.concat_arrays([lines.items for lines in batches]),
        np.concatenate([rescaled(lines.utilities, lines.decimals, decimals) for lines in batches]),
        decimals,
        probabilities,
    )


def _group(transactions: pa.Array) -> tuple[NDArray[np.int64], pa.Array, NDArray[np.int64] | None]:
    """Where each transaction starts, its id, and the order that brings its lines together, if they are not yet."""
    keys = to_numpy(transactions) if pa.types.is_integer(transactions.type) else encode(transactions)[0]
    order = None
    starts = run_starts(keys)
    heads = keys[starts[:-1]]
    if np.any(heads[1:] < heads[:-1]):
        codes, distinct = encode(transactions)
        order = order_by_code(codes, len(distinct))[0]
        starts = run_starts(codes[order])
    return starts, transactions.take(from_numpy(starts[:-1] if order is None else order[starts[:-1]])), order


def run_starts(keys: NDArray[Any]) -> NDArray[np.int64]:
    edges = np.ones(len(keys) + 1, bool)
    np.not_equal(keys[1:], keys[:-1], out=edges[1:-1])
    return np.flatnonzero(edges)


def order_by_code(codes: NDArray[Any], count: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The stable order that sorts codes below `count`, and where each code starts in it."""
    starts = np.zeros(count + 1, np.int64)
    np.cumsum(np.bincount(codes, minlength=count), out=starts[1:])
    order = np.empty(len(codes), np.int64)
    _place(np.ascontiguousarray(codes, np.int32), starts.copy(), order)
    return order, starts


@kernel
def _place(codes: NDArray[np.int32], next_place: NDArray[np.int64], order: NDArray[np.int64]) -> None:
    for line in range(len(codes)):
        code = at(codes[line])
        order[at(next_place[code])] = line
        next_place[code] += 1


@kernel
def _count_repeats(starts: NDArray[np.int64], codes: NDArray[np.int32], last_seen_in: NDArray[np.int64]) -> int:
    repeats = transaction = 0
    for line in range(len(codes)):
        transaction += line == starts[at(transaction + 1)]
        repeats += last_seen_in[at(codes[line])] == transaction
        last_seen_in[at(codes[line])] = transaction
    return repeats


@kernel
def _merge_repeats(
    starts: NDArray[np.int64],
    codes: NDArray[np.int32],
    utilities: NDArray[np.int64],
    probabilities: NDArray[np.float64],
    last_place: NDArray[np.int64],
) -> None:
    """Make one line of an item's lines in a transaction, in place: utilities add, the largest probability stays."""
    kept = begin = 0
    for transaction in range(len(starts) - 1):
        end = starts[transaction + 1]
        for line in range(begin, end):
            place = last_place[codes[line]]
            if place >= starts[transaction]:
                utilities[place] += utilities[line]
                if len(probabilities) and probabilities[line] > probabilities[place]:
                    probabilities[place] = probabilities[line]
            else:
                last_place[codes[line]] = kept
                codes[kept] = codes[line]
                utilities[kept] = utilities[line]
                if len(probabilities):
                    probabilities[kept] = probabilities[line]
                kept += 1
        starts[transaction + 1] = kept
        begin = end
