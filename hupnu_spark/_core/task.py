"""What an engine is asked to search for, once the items are known."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import encode, from_numpy, to_numpy
from hupnu_spark._core.data.database import Database
from hupnu_spark._core.data.totals import Totals
from hupnu_spark._core.data.vectors import is_list
from hupnu_spark._core.items.scope import Scope
from hupnu_spark._core.items.statistics import Order
from hupnu_spark._core.search.goal import Goal
from hupnu_spark._core.search.searcher import Searcher
from hupnu_spark._core.search.spans import Span
from hupnu_spark._core.search.state import Found

_BATCH = 1 << 15
PREVIEW = 20
"""This many of the best itemsets are kept aside, so that showing them needs no second pass."""


def result_schema(
    item_type: pa.DataType, weighted: bool = False, labels: bool = False, chance: bool = False
) -> pa.Schema:
    def list_of(kind: pa.DataType) -> pa.DataType:
        return pa.list_(pa.field("element", kind, nullable=False))

    columns = {
        "items": list_of(item_type),
        "utility": pa.float64(),
        "expected_support": pa.float64(),
        "support": pa.int64(),
        **({"weighted_utility": pa.float64()} if weighted else {}),
        **({"chance": pa.float64(), "excess_utility": pa.float64()} if chance else {}),
        **({"labels": list_of(pa.string())} if labels else {}),
    }
    return pa.schema([pa.field(name, kind, nullable=False) for name, kind in columns.items()])


class Listed(NamedTuple):
    """The elements of a column of lists."""

    labels: NDArray[np.int32]
    values: pa.Array


class Columns(NamedTuple):
    """Some rows of a result. All its lists have the same offsets, which start at 0."""

    offsets: NDArray[np.int32]
    columns: list[Listed | NDArray[Any]]

    @classmethod
    def of(cls, batch: pa.RecordBatch) -> Columns:
        offsets = to_numpy(batch["items"].offsets)
        columns = [Listed(*encode(one.flatten())) if is_list(one.type) else to_numpy(one) for one in batch.columns]
        return cls(offsets - offsets[0], columns)

    def as_batch(self, schema: pa.Schema) -> pa.RecordBatch:
        def as_array(column: Listed | NDArray[Any], kind: pa.DataType) -> pa.Array:
            if not isinstance(column, Listed):
                return from_numpy(column)
            taken = pc.take(column.values, from_numpy(column.labels), boundscheck=False)
            return pa.ListArray.from_arrays(from_numpy(self.offsets), taken, type=kind)

        return pa.RecordBatch.from_arrays([*map(as_array, self.columns, schema.types)], schema=schema)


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

    def as_columns(self, found: Found) -> Columns:
        labels = np.ascontiguousarray(found.labels, np.int32)
        columns: list[Any] = [Listed(labels, self.order.ascending), self.totals.real(found.utilities), found.expected]
        columns.append(found.supports.astype(np.int64, copy=False))
        if self.goal.weighted:
            columns.append(self.totals.real(found.weighted))
        if self.names is not None:
            columns.append(Listed(labels, self.names.cast(pa.string())))
        return Columns(found.offsets.astype(np.int32, copy=False), columns)

    def as_batch(self, found: Found) -> pa.RecordBatch:
        return self.as_columns(found).as_batch(self.schema)
