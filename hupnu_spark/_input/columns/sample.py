"""A table's columns as they are judged: by name, by type, and where those leave a doubt by their first rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import pyarrow as pa

from hupnu_spark._core.data.vectors import is_list, is_text, plain
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import headers
from hupnu_spark._input.values.cells import NULLS, rough_number
from hupnu_spark._input.values.numbers import holds_numbers
from hupnu_spark._input.values.units import units_of
from hupnu_spark._options.reading import ROLES, ReadOptions, flag

SAMPLE_ROWS = 200
INDEX = b"hupnu.index"
"""In a field's metadata: it comes from a pandas index, which is `unique` or `repeats`."""


class Sample:
    def __init__(self, fields: Sequence[pa.Field], fetch: Callable[[], Sequence[pa.Array]]) -> None:
        """`fetch` gives the first rows of every column. On Spark that takes a job, so it is put off."""
        self.fields, self._fetch = fields, fetch
        self.names: list[str] = [field.name for field in fields]
        self._cells: dict[int, list[str]] = {}

    @cached_property
    def _columns(self) -> Sequence[pa.Array]:
        return self._fetch()

    def column(self, position: int) -> pa.Array:
        return plain(self._columns[position])

    def element_type(self, position: int) -> pa.DataType:
        kind = self.fields[position].type
        kind = kind.value_type if is_list(kind) else kind
        return kind.value_type if pa.types.is_dictionary(kind) else kind

    def cells(self, position: int) -> list[str]:
        """As trimmed text, with lists unfolded."""
        if position not in self._cells:
            column = self.column(position)
            values = (column.flatten() if is_list(column.type) else column).to_pylist()
            self._cells[position] = ["" if cell is None else str(cell).strip() for cell in values]
        return self._cells[position]

    def numbers(self, position: int) -> list[float] | None:
        """The numbers of a column that holds little else."""
        kind = self.element_type(position)
        if not (holds_numbers(kind) or is_text(kind)):
            return None
        values = [rough_number(cell) for cell in self.cells(position) if cell and cell.casefold() not in NULLS]
        numbers = [value for value in values if value is not None]
        return numbers if 2 * len(numbers) >= len(values) else None

    def listed(self, positions: Sequence[int] | None = None) -> str:
        chosen = self.names if positions is None else [self.names[i] for i in positions]
        shown = ", ".join(repr(name.strip()[:40]) for name in chosen[:30])
        return shown + (", …" if len(chosen) > 30 else "") or "no columns"

    def named_by_user(self, options: ReadOptions) -> dict[str, int]:
        """The slots that options fill. The parts of a key are `transaction`, `transaction 2` and so on."""
        positions: dict[str, int] = {}
        offered = units.offers if (units := units_of(options)) else ()
        for role in ROLES:
            if role == "unit_utility" and role in offered:
                continue
            for number, wanted in enumerate(options.columns(role), 1):
                found = headers.named(wanted, self.names)
                if not found and (options.declines(role) or role in offered):
                    continue
                if not found:
                    nor = f", nor in {units.source}" if units and role in ("label", "unit_cost") else ""
                    raise InputError(
                        f"there is no column {wanted!r} for {flag(role)}{nor}. The columns are {self.listed()}."
                    )
                if len(found) > 1:
                    raise InputError(f"{len(found)} columns are named {wanted!r}. Rename all but one.")
                if found[0] in positions.values():
                    raise InputError(f"the column {wanted!r} is given for two roles, of which one is {flag(role)}.")
                positions[role if number == 1 else f"{role} {number}"] = found[0]
        return positions
