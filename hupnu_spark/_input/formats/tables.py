"""Typed tables: Parquet files and frames."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import pyarrow as pa

from hupnu_spark._errors import InputError
from hupnu_spark._input.columns.layout import Layout
from hupnu_spark._input.columns.leaves import Leaf, leaves
from hupnu_spark._input.columns.mapping import map_columns
from hupnu_spark._input.lines.validation import ParsedRows
from hupnu_spark._options.reading import ReadOptions


@dataclass(frozen=True)
class UsedColumns:
    """The columns of a typed table that are used."""

    layout: Layout
    leaves: dict[str, Leaf]

    @classmethod
    def of(
        cls,
        source: str,
        kind: str,
        fields: Sequence[pa.Field],
        sample: Callable[[], Sequence[pa.Array]],
        options: ReadOptions,
    ) -> UsedColumns:
        every = leaves(fields)

        @cache
        def leaf_sample() -> list[pa.Array]:
            columns = sample()
            return [leaf.of(columns[leaf.column]) for leaf in every]

        try:
            mapping = map_columns([leaf.field for leaf in every], leaf_sample, options)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        return cls(Layout(kind, mapping), {role: every[position] for role, position in mapping.positions.items()})

    @property
    def positions(self) -> list[int]:
        """The table's columns that need reading."""
        return sorted({leaf.column for leaf in self.leaves.values()})

    def columns(self, read: Sequence[pa.Array | pa.ChunkedArray]) -> dict[str, pa.Array]:
        """Each role's values, from the columns at `positions`."""
        by_position = dict(zip(self.positions, read, strict=True))
        return {role: leaf.of(by_position[leaf.column]) for role, leaf in self.leaves.items()}

    def rows(self, read: Sequence[pa.Array | pa.ChunkedArray]) -> ParsedRows:
        return ParsedRows(self.columns(read))

    @property
    def lines_per_row(self) -> int:
        """A guess, for sizing batches."""
        return 16 if self.layout.mapping.lists else 1
