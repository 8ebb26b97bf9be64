"""What an engine is asked to search for, once the items are known."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import from_numpy
from hupnu_spark._core.data.database import Database
from hupnu_spark._core.data.totals import Totals
from hupnu_spark._core.items.scope import Scope
from hupnu_spark._core.items.statistics import Order
from hupnu_spark._core.search.goal import Goal
from hupnu_spark._core.search.searcher import Searcher
from hupnu_spark._core.search.spans import Span
from hupnu_spark._core.search.state import Found

_BATCH = 1 << 15
PREVIEW = 20
"""This many of the best itemsets are kept aside, so that showing them needs no second pass."""


def result_schema(item_type: pa.DataType, weighted: bool = False, labels: bool = False) -> pa.Schema:
    def list_of(kind: pa.DataType) -> pa.DataType:
        return pa.list_(pa.field("element", kind, nullable=False))

    columns = {
        "items": list_of(item_type),
        "utility": pa.float64(),
        "expected_support": pa.float64(),
        "support": pa.int64(),
        **({"weighted_utility": pa.float64()} if weighted else {}),
        **({"labels": list_of(pa.string())} if labels else {}),
    }
    return pa.schema([pa.field(name, kind, nullable=False) for name, kind in columns.items()])


@dataclass(frozen=True)
class Task:
    totals: Totals
    scope: Scope
    order: Order
    goal: Goal
    top_k: int | None
    max_itemsets: int
    names: pa.Array | None = None
    """What to call each of `order.ascending` in a last column, `labels`."""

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
    def least_supports(self) -> NDArray[np.int64]:
        """For each rank, the least support of an itemset that holds it."""
        return self.goal.least_supports(self.order.ranked.stats["overall"])

    def searcher(self, db: Database, **tuning: Any) -> Searcher:
        return Searcher(db, self.order.labels, self.goal, self.least_supports, **{"batch": self.batch, **tuning})

    @property
    def batch(self) -> int:
        """Itemsets per batch. A top-k search takes them sooner, to raise its floor."""
        return min(max(self.top_k, 1 << 8), _BATCH) if self.top_k else _BATCH

    @property
    def schema(self) -> pa.Schema:
        return result_schema(self.order.ascending.type, self.goal.weighted, self.names is not None)

    def as_batch(self, found: Found) -> pa.RecordBatch:
        offsets, labels = from_numpy(found.offsets.astype(np.int32, copy=False)), from_numpy(found.labels)
        schema = self.schema

        def listed(values: pa.Array, column: str) -> pa.Array:
            taken = pc.take(values, labels, boundscheck=False)
            return pa.ListArray.from_arrays(offsets, taken, type=schema.field(column).type)

        numbers = [self.totals.real(found.utilities), found.expected, found.supports.astype(np.int64, copy=False)]
        if self.goal.weighted:
            numbers.append(self.totals.real(found.weighted))
        columns = [listed(self.order.ascending, "items"), *map(from_numpy, numbers)]
        if self.names is not None:
            columns.append(listed(self.names.cast(pa.string()), "labels"))
        return pa.RecordBatch.from_arrays(columns, schema=schema)
