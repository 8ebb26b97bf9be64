"""The figures of given itemsets."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hupnu_spark._core.counting.coded import Coded, counter_of, plant
from hupnu_spark._core.counting.sums import Sums
from hupnu_spark._core.counting.tabulation import Piece, itemset_type, schema_of
from hupnu_spark._core.counting.tally import Counter
from hupnu_spark._core.data.arrays import from_numpy
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.totals import Totals
from hupnu_spark._core.items.statistics import measure
from hupnu_spark._core.search.goal import settled

UNKNOWN_NAMED = 5


class _Part(NamedTuple):
    rows: slice
    sums: Sums
    seen: NDArray[np.bool_]
    """For each item, whether it occurs."""


class Fate(NamedTuple):
    """Of some itemsets."""

    absent: int
    losing: int
    unknown: list[Any]
    """The first few of their items that the input lacks, and one more if there are more."""


def evaluation_schema(item_type: pa.DataType) -> pa.Schema:
    real = pa.float64()
    return schema_of(
        items=itemset_type(item_type), utility=real, expected_support=real, support=pa.int64(), weighted_utility=real
    )


class Evaluating:
    def __init__(self, itemsets: pa.Array, totals: Totals) -> None:
        self._coded, self._totals = Coded.of(itemsets), totals

    @cached_property
    def _counter(self) -> tuple[Counter, NDArray[np.int32], int]:
        """With each itemset's node, and the number of nodes. It is made where it is used, and does not travel."""
        tree, nodes, *_ = plant(self._coded)
        return counter_of(tree, nodes), nodes, tree.size

    def split(self, blocks: Iterable[Block], keys: int) -> Iterator[tuple[int, _Part]]:
        counter, nodes, size = self._counter
        sums = Sums.zeros(**dict.fromkeys(("support", "expected", "utility", "weighted", "swing"), size))
        for block in blocks:
            counter.add(self._coded.arranged(block), sums)
            singles = measure(block)
            codes = self._coded.codes_of(singles.items)
            singles, codes = singles.select(np.flatnonzero(codes >= 0)), codes[codes >= 0]
            sums.utility[codes] += singles.utilities
            for name in ("support", "expected", "weighted", "swing"):
                getattr(sums, name)[codes] += singles.stats[name]
        seen = sums.support[: len(self._coded.items)] > 0
        for key in range(keys):
            rows = self._coded.share(key, keys)
            yield key, _Part(rows, Sums._make(one[nodes[rows]] if len(one) else one for one in sums), seen)

    def merge(self, parts: Iterable[_Part]) -> Piece:
        arriving, coded = iter(parts), self._coded
        rows, sums, seen = next(arriving)
        for part in arriving:
            sums, seen = sums.add(part.sums), seen | part.seen
        starts = coded.starts[rows.start : rows.stop + 1]
        entries, real = np.arange(starts[0], starts[-1]), self._totals.real
        weighted = settled(sums.weighted, sums.swing)
        figures = real(sums.utility), sums.expected, sums.support, real(weighted)
        columns = [coded.as_lists(entries, np.diff(starts)), *map(from_numpy, figures)]
        unknown = coded.items.take(from_numpy(np.flatnonzero(~seen))).sort()[: UNKNOWN_NAMED + 1].to_pylist()
        fate = Fate(int(np.sum(sums.support == 0)), int(np.sum(sums.utility < 0)), unknown)
        return Piece(pa.Table.from_arrays(columns, schema=evaluation_schema(coded.items.type)), fate)
