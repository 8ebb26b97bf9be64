"""How a table is made from blocks, so that no one process has to hold all of it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, Protocol

import pyarrow as pa

from hupnu_spark._core.data.blocks import Block


class Piece(NamedTuple):
    rows: pa.Table
    note: Any = None
    """Something small that the driver should learn."""


class Tabulation(Protocol):
    def split(self, blocks: Iterable[Block], keys: int) -> Iterator[tuple[int, Any]]:
        """Some blocks' sums, in parts with keys below `keys`."""

    def merge(self, parts: Iterable[Any]) -> Piece:
        """The rows that all the parts with one key add up to."""


def schema_of(**columns: pa.DataType) -> pa.Schema:
    return pa.schema([pa.field(name, kind, nullable=False) for name, kind in columns.items()])


def itemset_type(item_type: pa.DataType) -> pa.DataType:
    return pa.list_(pa.field("element", item_type, nullable=False))
