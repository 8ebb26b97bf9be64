"""Typed tables: Parquet files and frames."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa
import pyarrow.compute as pc

from hupnu_spark._core.data.vectors import is_list
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns.layout import Layout, role_of
from hupnu_spark._input.columns.leaves import Leaf, leaves
from hupnu_spark._input.columns.mapping import map_columns
from hupnu_spark._input.columns.sample import Sample
from hupnu_spark._input.lines.checks import ParsedRows
from hupnu_spark._input.lines.shapes import count_lines
from hupnu_spark._input.report import placed
from hupnu_spark._options.reading import ReadOptions

_CELLS_PER_LINE = 16


@dataclass(frozen=True)
class UsedColumns:
    """The columns of a typed table that are used."""

    layout: Layout
    leaves: dict[str, Leaf]
    sampled_lines: float = 1
    """Lines per row, in the first rows. Typed lists are not sampled, as they are cheap to count in full."""

    @classmethod
    def of(
        cls, source: str, kind: str, fields: Sequence[pa.Field], fetch: Callable[[int], pa.Array], options: ReadOptions
    ) -> UsedColumns:
        """`fetch` gives the first rows of a column."""
        every = leaves(fields)
        first_rows = Sample([leaf.field for leaf in every], lambda place: every[place].of(fetch(every[place].column)))
        return cls.judged(source, kind, every, first_rows, options)

    @classmethod
    def judged(
        cls, source: str, kind: str, every: Sequence[Leaf], first_rows: Sample, options: ReadOptions
    ) -> UsedColumns:
        try:
            mapping = map_columns(first_rows, options)
        except InputError as error:
            raise placed(source, error) from None
        used = cls(Layout(kind, mapping), {slot: every[position] for slot, position in mapping.positions.items()})
        if not mapping.lists or used.list_column is not None:
            return used
        columns = {
            slot: first_rows.column(position)
            for slot, position in mapping.positions.items()
            if role_of(slot) in ("item", "cell")
        }
        try:
            lines = count_lines(columns, mapping)
        except pa.ArrowInvalid:  # reading will say where
            return used
        return replace(used, sampled_lines=lines / max(len(next(iter(columns.values()))), 1))

    @property
    def list_column(self) -> int | None:
        """The table's column of items, if its type is a list."""
        leaf = self.leaves.get("item") or self.leaves.get("packed 1")
        return leaf.column if leaf and is_list(leaf.field.type) else None

    @property
    def positions(self) -> list[int]:
        """The table's columns that need reading."""
        return sorted({leaf.column for leaf in self.leaves.values()})

    def columns(self, read: Sequence[pa.Array | pa.ChunkedArray]) -> dict[str, pa.Array]:
        """Each slot's values, from the columns at `positions`."""
        by_position = dict(zip(self.positions, read, strict=True))
        return {role: leaf.of(by_position[leaf.column]) for role, leaf in self.leaves.items()}

    def rows(self, read: Sequence[pa.Array | pa.ChunkedArray]) -> ParsedRows:
        return ParsedRows(self.columns(read))

    def count_lines(self, read: Sequence[pa.Array | pa.ChunkedArray]) -> int:
        if self.list_column is None:
            return round(len(read[0]) * self.sampled_lines)
        return int(pc.sum(pc.list_value_length(read[self.positions.index(self.list_column)])).as_py() or 0)

    def row_weight(self, lines: int, rows: int) -> int:
        """How many lines a row counts as, for sizing batches. The empty cells of a wide table take room too."""
        return max(math.ceil(lines / max(rows, 1)), len(self.leaves) // _CELLS_PER_LINE, 1)
