"""Count, by the size of transaction, what the tests against chance need; and give each itemset its verdict."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hupnu_spark._core.chance.model import of_each_length
from hupnu_spark._core.chance.tests import SPLITS_FROM, Part, Tests, Trial, pairs_in
from hupnu_spark._core.compiling.jit import at, kernel, step
from hupnu_spark._core.counting.coded import Coded, counter_of, plant
from hupnu_spark._core.counting.sums import Sums
from hupnu_spark._core.counting.tabulation import Piece
from hupnu_spark._core.counting.tally import Counter
from hupnu_spark._core.data.arrays import from_numpy, to_numpy
from hupnu_spark._core.data.blocks import Block, order_by_code
from hupnu_spark._core.data.database import Rows, arrange
from hupnu_spark._core.data.narrow import narrow_integers
from hupnu_spark._core.data.sizes import band_of
from hupnu_spark._core.data.vectors import from_mask, plain

PORTION = 1 << 21


class _Wanted(NamedTuple):
    counter: Counter
    nodes: int
    rests: NDArray[np.int32]
    """Each entry's, as a node."""
    pairs: NDArray[np.int64]
    """Within the long itemsets, ascending, as `pairs_in` numbers them."""
    pair_nodes: NDArray[np.int32]


class Judging:
    """Of itemsets whose own figures are known. An entry's *rest* is its itemset without it."""

    def __init__(self, itemsets: pa.Table, trial: Trial) -> None:
        self._itemsets, self._trial, self._coded = itemsets, trial, Coded.of(plain(itemsets["items"]))

    @cached_property
    def _wanted(self) -> _Wanted:
        """It is made where it is used, and does not travel."""
        coded, count = self._coded, len(self._coded.items)
        long = (coded.codes[entries] for _, entries in of_each_length(coded.starts) if entries.shape[1] >= SPLITS_FROM)
        pairs = np.unique(np.concatenate([np.empty(0, np.int64), *(pairs_in(codes, count).ravel() for codes in long)]))
        starts = np.append(coded.starts, coded.starts[-1] + 2 * np.arange(1, len(pairs) + 1))
        codes = np.append(coded.codes, np.column_stack(np.divmod(pairs, count)))
        tree, nodes, _, rests = plant(Coded(starts, codes, coded.items), subsets=True)
        rests, nodes = np.maximum(rests[: len(coded.codes)], 0), nodes[len(coded) :]  # a single item has no rest
        return _Wanted(counter_of(tree, np.append(rests, nodes)), tree.size, rests, pairs, nodes)

    def _nodes(self, rows: slice) -> NDArray[Any]:
        wanted, starts = self._wanted, self._coded.starts
        needed = np.arange(wanted.nodes) < len(self._coded.items)
        needed[wanted.rests[starts[rows.start] : starts[rows.stop]]] = needed[wanted.pair_nodes] = True
        return np.flatnonzero(needed)

    def split(self, blocks: Iterable[Block], keys: int) -> Iterator[tuple[int, Part]]:
        (counter, nodes_in_all, *_), coded, bands = self._wanted, self._coded, self._trial.chance.bands
        count, nodes = len(coded.items), self._nodes(slice(0, len(coded)))
        supports, sums = (
            np.zeros((len(bands), len(nodes)), np.int64),
            Sums.zeros(support=nodes_in_all, expected=nodes_in_all),
        )
        likeliest, alike = np.zeros(count), np.zeros(3)
        for block in blocks:
            starts, codes, _, probabilities = block.arrays()
            own, ranks = np.searchsorted(bands, band_of(np.diff(starts))), coded.codes_of(block.items)
            order, edges = order_by_code(own, len(bands))
            lengths, kept, taken = np.empty(len(order), np.int64), np.empty_like(codes), np.empty_like(probabilities)
            lines = _Lines(starts, codes, probabilities, np.ascontiguousarray(ranks, np.int32))
            for band in np.flatnonzero(np.diff(edges)):
                singles = _Singles(supports[band], sums.expected, likeliest, alike)
                held, size = _take(lines, order[edges[band] : edges[band + 1]], singles, lengths, kept, taken)
                if held and len(nodes) > count:
                    long = Rows(lengths[:held], kept[:size], np.zeros(size, np.int64), taken[:size])
                    counter.add(arrange([long], lambda _: np.arange(count, dtype=np.int32), count), sums)
                    supports[band, count:] += sums.support[nodes[count:]]
                    sums.support[:] = 0
        for key in range(keys):
            wanted = self._nodes(rows := coded.share(key, keys))
            cells = narrow_integers(supports[:, np.searchsorted(nodes, wanted)].ravel()).reshape(len(bands), -1)
            yield key, Part(rows, cells, sums.expected[wanted], likeliest, alike)

    def merge(self, parts: Iterable[Part]) -> Piece:
        arriving, coded, trial = iter(parts), self._coded, self._trial
        rows, supports, expected, likeliest, alike = next(arriving)
        supports = supports.astype(np.int64)
        for part in arriving:
            supports, expected = supports + part.supports, expected + part.expected
            likeliest, alike = np.maximum(likeliest, part.likeliest), alike + part.alike
        nodes = self._nodes(rows)
        pairs = self._wanted.pairs, np.searchsorted(nodes, self._wanted.pair_nodes)
        tests = Tests(trial, Part(rows, supports, expected, likeliest, alike), *pairs)
        table = self._itemsets.slice(rows.start, rows.stop - rows.start)
        support, seen, score = (to_numpy(plain(table[name])) for name in ("support", "expected_support", trial.score))
        chance, beyond = np.zeros(len(table)), np.zeros(len(table), bool)
        for own, entries in of_each_length(coded.starts[rows.start : rows.stop + 1]):
            codes, rests = coded.codes[entries], np.searchsorted(nodes, self._wanted.rests[entries])
            chance[own], beyond[own] = tests.judge(codes, rests, support[own], seen[own])
        excess = score * (1 - np.divide(chance, seen, out=np.ones(len(seen)), where=seen > 0)) + 0.0
        columns = [*table.columns, from_numpy(chance), from_numpy(excess), *[from_mask(beyond)] * (not trial.sifts)]
        judged = pa.Table.from_arrays(columns, schema=trial.schema(table.schema))
        kept = np.flatnonzero(beyond) if trial.sifts else np.arange(len(judged))
        return Piece(judged.take(from_numpy(kept)), int(beyond.sum()))


class _Lines(NamedTuple):
    starts: NDArray[np.int64]
    codes: NDArray[np.int32]
    probabilities: NDArray[np.float64]
    ranks: NDArray[np.int32]
    """For each code, or -1."""


class _Singles(NamedTuple):
    supports: NDArray[np.int64]
    expected: NDArray[np.float64]
    likeliest: NDArray[np.float64]
    alike: NDArray[np.float64]


@step
def _note_likeness(probabilities: NDArray[np.float64], alike: NDArray[np.float64]) -> None:
    total = products = 0.0
    for line in range(len(probabilities)):
        products += total * probabilities[line]
        total += probabilities[line]
    alike[0] += len(probabilities) * (len(probabilities) - 1) // 2
    alike[1] += total * (len(probabilities) - 1) * 0.5
    alike[2] += products


@kernel
def _take(
    lines: _Lines,
    transactions: NDArray[np.int64],
    singles: _Singles,
    lengths: NDArray[np.int64],
    ranks: NDArray[np.int32],
    probabilities: NDArray[np.float64],
) -> tuple[int, int]:
    """Count the items of some transactions, and copy those that hold two or more. Returns the rows and their lines."""
    rows = size = 0
    for transaction in transactions:
        begin, first, end = size, lines.starts[at(transaction)], lines.starts[at(transaction + 1)]
        if len(probabilities):
            _note_likeness(lines.probabilities[first:end], singles.alike)
        for line in range(first, end):
            rank = lines.ranks[at(lines.codes[at(line)])]
            if rank < 0:
                continue
            probability, ranks[at(size)] = 1.0, rank
            if len(probabilities):
                probability = probabilities[at(size)] = lines.probabilities[at(line)]
            singles.supports[at(rank)] += 1
            singles.expected[at(rank)] += probability
            singles.likeliest[at(rank)] = max(singles.likeliest[at(rank)], probability)
            size += 1
        lengths[rows] = size - begin
        rows, size = (rows + 1, size) if size - begin > 1 else (rows, begin)
    return rows, size
