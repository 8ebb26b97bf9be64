"""The rules of mined itemsets: A → y for each item y of an itemset X, where A is the rest of X."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hupnu_spark._core.counting.coded import Coded, counter_of, plant
from hupnu_spark._core.counting.sums import Sums
from hupnu_spark._core.counting.tabulation import Piece, itemset_type, schema_of
from hupnu_spark._core.counting.tally import Counter
from hupnu_spark._core.data.arrays import from_numpy, to_numpy
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.ordering import lists_from
from hupnu_spark._core.data.totals import Totals
from hupnu_spark._core.data.vectors import list_lengths, plain
from hupnu_spark._core.search.goal import TIE_TOLERANCE

_OF_CHANCE = ("chance", "excess_utility")


@dataclass(frozen=True)
class Least:
    confidence: float
    lift: float


class _Part(NamedTuple):
    """Sums for the entries of some itemsets. Each entry is the consequent of one rule."""

    rows: slice
    antecedents: NDArray[np.float64]
    """Pro(A), where it is not known."""
    gains: NDArray[np.float64]
    singles: NDArray[np.float64]
    """Pro({y}), for each item."""


class _Wanted(NamedTuple):
    antecedents: NDArray[np.int32]
    """Each entry's, as a node."""
    known: NDArray[np.float64]
    """Each node's expected support, or 0 if it was not mined."""
    shares: NDArray[np.int64]
    """Where the counter puts each entry's share. Empty where all utilities are the same."""
    counter: Counter


class Sifted(NamedTuple):
    """Of some rules, before the thresholds."""

    itemsets: int
    rules: int
    best_confidence: float
    best_lift: float


def rule_schema(item_type: pa.DataType, chance: bool = False) -> pa.Schema:
    items, real = itemset_type(item_type), pa.float64()
    return schema_of(
        antecedent=items,
        consequent=items,
        confidence=real,
        lift=real,
        expected_gain=real,
        utility=real,
        support=pa.int64(),
        **dict.fromkeys(_OF_CHANCE * chance, real),
    )


def _figures(mined: pa.Schema) -> list[str]:
    return ["expected_support", "utility", "support", *_OF_CHANCE * ("chance" in mined.names)]


def with_rules(mined: pa.RecordBatch) -> pa.Table:
    """The itemsets that give rules."""
    keep = (list_lengths(mined["items"]) > 1) & (to_numpy(mined["expected_support"]) > 0)
    table = pa.Table.from_batches([mined]).select(["items", *_figures(mined.schema)])
    return table.take(from_numpy(np.flatnonzero(keep)))


class Ruling:
    """Only what the search has not counted is counted here: antecedents that are no result, and shares that vary."""

    def __init__(self, mined: pa.Table, totals: Totals, least: Least, consequent: pa.Array | None = None) -> None:
        self._coded, self._totals, self._least = Coded.of(plain(mined["items"])), totals, least
        self._mined = {name: to_numpy(plain(mined[name])) for name in _figures(mined.schema)}
        self._consequent = consequent

    @cached_property
    def _wanted(self) -> _Wanted:
        """Made where it is used. It is ten times the size of the itemsets, and Spark's driver keeps what it sends."""
        (tree, nodes, depths, antecedents), starts = plant(self._coded, subsets=True), self._coded.starts
        known = np.zeros(tree.size)
        known[nodes] = self._mined["expected_support"]
        unknown = antecedents[known[antecedents] == 0]
        if self._totals.least == self._totals.most:
            return _Wanted(antecedents, known, np.empty(0, np.int64), counter_of(tree, unknown))
        counter = counter_of(tree, np.append(unknown, nodes), np.append(np.full(len(unknown), -1), starts[:-1]))
        return _Wanted(antecedents, known, np.repeat(starts[:-1], np.diff(starts)) + depths, counter)

    def split(self, blocks: Iterable[Block], keys: int) -> Iterator[tuple[int, _Part]]:
        wanted = self._wanted
        coded, size, count = self._coded, len(wanted.known), len(self._coded.items)
        sums = Sums.zeros(support=size, expected=size, shares=len(wanted.shares))
        for block in blocks:
            if wanted.counter.firsts.any():
                wanted.counter.add(coded.arranged(block), sums)
            weights = block.probabilities if len(block.probabilities) else None
            of_codes = np.bincount(block.codes, weights, len(block.items))
            sums.expected[:count] += np.bincount(coded.codes_of(block.items) + 1, of_codes, count + 1)[1:]
        singles = sums.expected[:count]
        for key in range(keys):
            rows = coded.share(key, keys)
            entries = slice(coded.starts[rows.start], coded.starts[rows.stop])
            nodes = wanted.antecedents[entries]
            unknown = sums.expected[nodes[wanted.known[nodes] == 0]]
            yield key, _Part(rows, unknown, sums.shares[wanted.shares[entries]], singles)

    def merge(self, parts: Iterable[_Part]) -> Piece:
        arriving, coded, wanted = iter(parts), self._coded, self._wanted
        rows, unknown, gains, singles = next(arriving)
        for part in arriving:
            unknown, gains, singles = unknown + part.antecedents, gains + part.gains, singles + part.singles
        starts = coded.starts[rows.start : rows.stop + 1]
        entries, owners = np.arange(starts[0], starts[-1]), np.repeat(np.arange(rows.start, rows.stop), np.diff(starts))
        antecedents = wanted.known[wanted.antecedents[starts[0] : starts[-1]]]
        antecedents[antecedents == 0] = unknown
        expected = self._mined["expected_support"][owners]
        # Sums in another order may round differently, but no part of X is less likely than X.
        antecedents, consequents = (
            np.maximum(antecedents, expected),
            np.maximum(singles[coded.codes[entries]], expected),
        )
        confidence = expected / antecedents
        lift = confidence * self._totals.transactions / consequents
        gain = self._totals.real(gains if len(wanted.shares) else expected * self._totals.most) / antecedents
        slack = 1 - TIE_TOLERANCE
        asked = np.ones(len(entries), bool)
        if self._consequent is not None:
            asked = coded.codes[entries] == coded.codes_of(self._consequent)[0]
        kept = np.flatnonzero(
            asked & (confidence >= self._least.confidence * slack) & (lift >= self._least.lift * slack)
        )
        entries, owners = entries[kept], owners[kept]
        of_itemsets = (self._mined[name][owners] for name in [*self._mined][1:])
        items, kind = coded.items.take(from_numpy(coded.codes)), itemset_type(coded.items.type)
        columns = [
            lists_from(items, coded.starts[owners], np.diff(coded.starts)[owners] - 1, kind, gaps=entries),
            coded.as_lists(entries, np.ones(len(kept), np.int32)),
            *map(from_numpy, (confidence[kept], lift[kept], gain[kept], *of_itemsets)),
        ]
        sifted = Sifted(
            len(starts) - 1, int(asked.sum()), *(float(one.max(initial=0, where=asked)) for one in (confidence, lift))
        )
        return Piece(
            pa.Table.from_arrays(columns, schema=rule_schema(coded.items.type, "chance" in self._mined)), sifted
        )
