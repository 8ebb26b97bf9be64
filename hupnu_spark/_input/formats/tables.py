"""Typed tables: Parquet files and frames. A list of structs counts as one list column per field."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyarrow as pa

from hupnu_spark._core.data.vectors import is_list, list_lengths, lists_of, plain
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns.layout import Layout
from hupnu_spark._input.columns.mapping import map_columns
from hupnu_spark._input.lines.validation import Rows
from hupnu_spark._options.reading import ReadOptions


@dataclass(frozen=True)
class Leaf:
    """A column, or one field of the structs in a column's lists."""

    column: int
    name: str
    """The column's."""
    member: str | None
    field: pa.Field

    def of(self, column: pa.Array | pa.ChunkedArray) -> pa.Array:
        column = plain(column)
        if self.member is None:
            return column
        structs = column.flatten()
        values = structs.flatten()[structs.type.get_field_index(self.member)]
        lists = lists_of(values, np.maximum(list_lengths(column), 0))
        return pa.ListArray.from_arrays(lists.offsets, values, mask=column.is_null()) if column.null_count else lists


def leaves(fields: Sequence[pa.Field]) -> list[Leaf]:
    found = []
    for position, field in enumerate(fields):
        if is_list(field.type) and pa.types.is_struct(field.type.value_type):
            found += [
                Leaf(
                    position, field.name, member.name, pa.field(f"{field.name}[].{member.name}", pa.list_(member.type))
                )
                for member in field.type.value_type
            ]
        else:
            found.append(Leaf(position, field.name, None, field))
    return found


@dataclass(frozen=True)
class Selection:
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
    ) -> Selection:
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

    def rows(self, read: Sequence[pa.Array | pa.ChunkedArray]) -> Rows:
        return Rows(self.columns(read))

    @property
    def lines_per_row(self) -> int:
        """A guess, for sizing batches."""
        return 16 if self.layout.mapping.lists else 1
