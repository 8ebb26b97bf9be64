"""A list of structs counts as one list column per field."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hupnu_spark._core.data.vectors import is_list, list_lengths, lists_of, plain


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


def member_name(column: str, member: str) -> str:
    return f"{column}[].{member}"


def leaves(fields: Sequence[pa.Field]) -> list[Leaf]:
    found = []
    for position, field in enumerate(fields):
        if is_list(field.type) and pa.types.is_struct(field.type.value_type):
            found += [
                Leaf(
                    position,
                    field.name,
                    member.name,
                    pa.field(member_name(field.name, member.name), pa.list_(member.type)),
                )
                for member in field.type.value_type
            ]
        else:
            found.append(Leaf(position, field.name, None, field))
    return found
