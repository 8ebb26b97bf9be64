"""A table's columns as they are judged: by name, by type, and where those leave a doubt by their first rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import pyarrow as pa

from hupnu_spark._core.data.keys import as_text
from hupnu_spark._core.data.vectors import is_list, is_text, plain, plain_type
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import headers
from hupnu_spark._input.values.catalogue import catalogues_of, offered
from hupnu_spark._input.values.cells import NULLS, rough_number
from hupnu_spark._input.values.numbers import holds_numbers
from hupnu_spark._options.reading import ROLES, ReadOptions, flag

SAMPLE_ROWS = 200
PACKED = b"hupnu.packed"
"""In a field's metadata: it is one of two lists that hold the filled cells of sparse columns, and their names."""
INDEX = b"hupnu.index"
"""In a field's metadata: it comes from a pandas index, which is `unique` or `repeats`."""


def is_single_value(kind: pa.DataType) -> bool:
    """Whether values of a type can be items or ids."""
    kind = plain_type(kind)
    return not (pa.types.is_nested(kind) or pa.types.is_interval(kind) or isinstance(kind, pa.BaseExtensionType))


def type_name(kind: pa.DataType) -> str:
    """A type that Arrow lacks goes by the name that Spark has for it."""
    return str(getattr(kind, "type_name", kind))


class Sample:
    def __init__(self, fields: Sequence[pa.Field], fetch: Callable[[int], pa.Array | pa.ChunkedArray]) -> None:
        """`fetch` gives the first rows of a column. It is called only for those whose values are looked at."""
        self.fields, self._fetch = fields, fetch
        self.names: list[str] = [field.name for field in fields]
        self._columns: dict[int, pa.Array] = {}
        self._cells: dict[int, list[str]] = {}
        self._values: dict[int, list[str]] = {}

    def column(self, position: int) -> pa.Array:
        if position not in self._columns:
            self._columns[position] = plain(self._fetch(position))
        return self._columns[position]

    def glimpse(self, position: int) -> pa.Array:
        """The same, to see what kind of values it has. Long texts and lists may be cut short."""
        return self.column(position)

    def element_type(self, position: int) -> pa.DataType:
        kind = self.fields[position].type
        kind = kind.value_type if is_list(kind) else kind
        return kind.value_type if pa.types.is_dictionary(kind) else kind

    def cells(self, position: int) -> list[str]:
        """As trimmed text, with lists unfolded."""
        if position not in self._cells:
            self._cells[position] = _cells(self.column(position))
        return self._cells[position]

    def numbers(self, position: int) -> list[float] | None:
        """The numbers of a column that holds little else."""
        kind = self.element_type(position)
        if not (holds_numbers(kind) or is_text(kind)):
            return None
        cells = _cells(self.glimpse(position))
        values = [rough_number(cell) for cell in cells if cell and cell.casefold() not in NULLS]
        numbers = [value for value in values if value is not None]
        return numbers if 2 * len(numbers) >= len(values) else None

    def values(self, position: int) -> list[str]:
        """To tell rows apart by: the glimpse as text, with "" for what stands for no value."""
        if position not in self._values:
            cells = _cells(self.glimpse(position)) if self.is_scalar(position) else []
            self._values[position] = ["" if cell.casefold() in NULLS else cell for cell in cells]
        return self._values[position]

    def is_scalar(self, position: int) -> bool:
        return is_single_value(self.fields[position].type)

    def is_empty(self, position: int) -> bool:
        return bool(self.values(position)) and not any(self.values(position))

    def is_constant(self, position: int) -> bool:
        return len(values := self.values(position)) > 1 and len(set(values)) == 1

    def listed(self, positions: Sequence[int] | None = None) -> str:
        chosen = self.names if positions is None else [self.names[i] for i in positions]
        shown = ", ".join(repr(name.strip()[:40]) for name in chosen[:30])
        return shown + (", ..." if len(chosen) > 30 else "") or "no columns"

    def named_by_user(self, options: ReadOptions) -> dict[str, int]:
        """The slots that options fill. The parts of a key are `transaction`, `transaction 2` and so on."""
        positions: dict[str, int] = {}
        elsewhere = offered(options)
        for role in ROLES:
            if role == "unit_utility" and role in elsewhere and options.unit_utilities is not None:
                continue
            for number, wanted in enumerate(options.columns(role), 1):
                found = headers.named(wanted, self.names)
                if not found and (options.declines(role) or role in elsewhere):
                    continue
                if not found:
                    raise self.lacking(
                        wanted, flag(role), options if role in ("label", "unit_cost", "category") else None
                    )
                if len(found) > 1:
                    raise InputError(f"{len(found)} columns are named {wanted!r}. Rename all but one.")
                if found[0] in positions.values() and role != "category":
                    raise InputError(f"the column {wanted!r} is given for two roles, of which one is {flag(role)}.")
                positions[role if number == 1 else f"{role} {number}"] = found[0]
        return positions

    def lacking(self, wanted: str, option: str, tables: ReadOptions | None) -> InputError:
        nor = "".join(f", nor in {each.source}" for each in catalogues_of(tables)) if tables else ""
        return InputError(f"there is no column {wanted!r} for {option}{nor}. The columns are {self.listed()}.")


def _cells(column: pa.Array) -> list[str]:
    values = plain(column.flatten()) if is_list(column.type) else column
    values = as_text(values) if pa.types.is_temporal(values.type) else values  # Python's years end at 9999
    return ["" if cell is None else str(cell).strip() for cell in values.to_pylist()]
