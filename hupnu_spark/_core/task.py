"""What an engine is asked to search for, once the items are known."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import from_numpy
from hupnu_spark._core.data.totals import Totals
from hupnu_spark._core.items.scope import Scope
from hupnu_spark._core.items.statistics import Order
from hupnu_spark._core.search.goal import Goal
from hupnu_spark._core.search.spans import Span
from hupnu_spark._core.search.state import Found

_BATCH = 1 << 15
PREVIEW = 20
"""This many of the best itemsets are kept aside, so that showing them needs no second pass."""


def result_schema(item_type: pa.DataType) -> pa.Schema:
    items = pa.list_(pa.field("element", item_type, nullable=False))
    columns = {"items": items, "utility": pa.float64(), "expected_support": pa.float64(), "support": pa.int64()}
    return pa.schema([pa.field(name, kind, nullable=False) for name, kind in columns.items()])


@dataclass(frozen=True)
class Task:
    totals: Totals
    scope: Scope
    order: Order
    goal: Goal
    top_k: int | None
    max_itemsets: int

    @property
    def whole(self) -> Span | None:
        """The search space, or None if it is empty."""
        required = self.scope.required
        if not len(self.order) or np.any(self.order.ranks_of(required) < 0):
            return None
        return Span.everything(len(self.order), len(required))

    @property
    def gaining(self) -> int:
        """The rank after the last item that ever gains."""
        return int(np.flatnonzero(self.order.ranked.stats["gains"]).max(initial=-1)) + 1

    @property
    def pairs_give_a_floor(self) -> bool:
        return bool(self.top_k) and not len(self.scope.required) and self.goal.min_length <= 2 <= self.goal.max_length

    def single_utilities(self) -> NDArray[np.int64]:
        """Those of the single items that are sure to qualify, given enough utility."""
        items = self.order.ranked
        return items.utilities[(items.stats["expected"] >= self.goal.sure_expected) & (self.goal.min_length == 1)]

    @property
    def batch(self) -> int:
        """Itemsets per batch. A top-k search takes them sooner, to raise its floor."""
        return min(max(self.top_k, 1 << 8), _BATCH) if self.top_k else _BATCH

    @property
    def schema(self) -> pa.Schema:
        return result_schema(self.order.ascending.type)

    def as_batch(self, found: Found) -> pa.RecordBatch:
        values = pc.take(self.order.ascending, from_numpy(found.labels), boundscheck=False)
        offsets, schema = from_numpy(found.offsets.astype(np.int32, copy=False)), self.schema
        numbers = (self.totals.real(found.utilities), found.expected, found.supports.astype(np.int64, copy=False))
        items = pa.ListArray.from_arrays(offsets, values, type=schema.field("items").type)
        return pa.RecordBatch.from_arrays([items, *map(from_numpy, numbers)], schema=schema)
