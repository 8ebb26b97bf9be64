"""The rows that `items`, `evaluate` and `rules` give: where they are, and how they are ranked and named."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hupnu_spark._core.counting.tabulation import itemset_type
from hupnu_spark._core.data.arrays import from_numpy, to_numpy
from hupnu_spark._core.data.keys import as_text
from hupnu_spark._core.data.ordering import sorted_rows, taken
from hupnu_spark._core.data.vectors import is_list, list_lengths, lists_of, plain, to_mask
from hupnu_spark._output.file_systems import Files
from hupnu_spark._output.parquet import new_part
from hupnu_spark._ui.figures import LABEL_COLUMNS

Small = TypeVar("Small")


class RowSource:
    """A table in pieces, in this process's memory. The Spark engine's subclass keeps the pieces on the executors."""

    spark: Any = None
    """The session that holds it."""
    paths: tuple[str, ...] = ()
    """Where it is read from."""

    def __init__(self, schema: pa.Schema, pieces: Sequence[pa.Table] = ()) -> None:
        self.schema, self._pieces = schema, pieces
        self.count = sum(map(len, pieces))

    def pieces(self) -> Iterator[pa.Table]:
        return iter(self._pieces)

    def each(self, function: Callable[[pa.Table], Small]) -> list[Small]:
        """A small result from each piece, in their order."""
        return [function(piece) for piece in self.pieces()]

    def joined(self, pieces: Iterable[pa.Table]) -> pa.Table:
        return pa.concat_tables([pa.Table.from_batches([], self.schema), *pieces])

    def native(self) -> Any:
        """A Spark DataFrame, or None if the rows are here."""

    def write_parts(self, files: Files, folder: str, ranking: Ranking) -> None:
        with new_part(files, folder, 0) as file:
            pq.write_table(ranking.first(self.joined(self.pieces())), file, compression="snappy")

    def close(self) -> None:
        self._pieces = ()


@dataclass(frozen=True)
class Ranking:
    keys: tuple[tuple[str, str], ...] = ()
    """Columns, each "ascending" or "descending". The first holds numbers. With none, rows stay as they are."""
    n: int | None = None

    def first(self, table: pa.Table) -> pa.Table:
        """The first n rows, as a copy: a slice would drag its whole table along when it is pickled."""
        n = len(table) if self.n is None else min(self.n, len(table))
        if not self.keys or not n:
            return table.take(from_numpy(np.arange(n)))
        if n < len(table):
            name, direction = self.keys[0]
            scores = to_numpy(plain(table[name])) * (1 if direction == "ascending" else -1)
            table = table.take(from_numpy(np.flatnonzero(scores <= np.partition(scores, n - 1)[n - 1])))
        return taken(table, sorted_rows(table, self.keys)[:n])


def labelled(labels: pa.Table | None, table: pa.Table) -> pa.Table:
    """The table with a column of names for each column of items. An item with no label stands for itself."""
    if labels is None:
        return table
    for name in (name for name in table.column_names if name in LABEL_COLUMNS):
        column = plain(table[name])
        items = column.flatten() if is_list(column.type) else column
        places = pc.index_in(items, value_set=plain(labels["item"]).cast(items.type))
        names = pc.coalesce(plain(labels["label"]).take(places), as_text(items))
        if is_list(column.type):
            names = lists_of(names, list_lengths(column)).cast(itemset_type(pa.string()))
        table = table.append_column(pa.field(LABEL_COLUMNS[name], names.type, nullable=False), names)
    return table


def naming(contains: Sequence[Any], exclude: Sequence[Any], table: pa.Table) -> pa.Table:
    """The rows that name all of some items and none of others."""
    keep, names = np.ones(len(table), bool), {*LABEL_COLUMNS, *LABEL_COLUMNS.values()} & {*table.column_names}
    for wanted, item in (*((True, item) for item in contains), *((False, item) for item in exclude)):
        named = np.zeros(len(table), bool)
        for column in (plain(table[name]) for name in names):
            lengths = list_lengths(column) if is_list(column.type) else np.ones(len(column), int)
            items = as_text(column.flatten() if is_list(column.type) else column)
            named[np.repeat(np.arange(len(table)), lengths)[to_mask(pc.equal(items, str(item).strip()))]] = True
        keep &= named == wanted
    return table.take(from_numpy(np.flatnonzero(keep)))
