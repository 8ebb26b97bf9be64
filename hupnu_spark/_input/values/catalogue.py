"""A table with a row per item, from --unit-utilities or --products, ready to be looked up."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import encode, to_numpy
from hupnu_spark._core.data.keys import as_text
from hupnu_spark._core.data.vectors import Mask, filled, texts
from hupnu_spark._input.values.numbers import Numbers
from hupnu_spark._options.reading import ReadOptions

UNLISTED, LISTED_TWICE = -1, -2


@dataclass(frozen=True)
class Index:
    """Finds an item's row."""

    items: pa.Array
    """As text, so that the item 7 finds its row whether either side holds it as a number or as text."""
    rows: NDArray[Any]
    """LISTED_TWICE for an item whose rows disagree."""

    def find(self, written: pa.Array) -> NDArray[Any]:
        places = filled(pc.index_in(written, value_set=self.items, skip_nulls=True), UNLISTED)
        return np.where(places < 0, UNLISTED, self.rows[places])


@dataclass(frozen=True)
class Catalogue:
    source: str
    indexes: dict[str, Index]
    """A table may have codes and names. Each such header has an index, and "" has one for an input with neither."""
    numbers: dict[str, Numbers]
    """By role: `unit_utility` and `unit_cost`, if it has them."""
    cells: dict[str, pa.Array] = field(default_factory=dict)
    """By slot: `label`, `category`, and the columns of conditions."""
    gaps: dict[str, Mask] = field(default_factory=dict)
    """By role, the rows that leave its number empty."""
    decimal: str | None = None
    column: str = ""
    """The header above the values."""
    offers: frozenset[str] = frozenset()
    """The slots for which an option names a column of this table, so that the input need not have it."""
    paths: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()

    def rows_of(self, items: pa.Array, header: str = "", names: dict[str, str] | None = None) -> NDArray[Any]:
        """Each item's row. An item with a name may be listed under it."""
        index = self.indexes.get(header, self.indexes[""])
        codes, distinct = encode(items) if not items.null_count else _encode_with_nulls(items)
        written = as_text(distinct)
        rows = index.find(written)
        if pa.types.is_binary(items.type):  # the table may list them as text, in place of hexadecimal
            rows = np.where(rows == UNLISTED, index.find(distinct.view(pa.string())), rows)
        if names:
            named = texts([names.get(item, "") for item in written.to_pylist()])
            rows = np.where(rows == UNLISTED, index.find(named), rows)
        return rows[codes]


def catalogues_of(options: ReadOptions) -> list[Catalogue]:
    """Once they have been read. That of --unit-utilities comes first."""
    return [table for table in options.tables.values() if isinstance(table, Catalogue)]


def holding(options: ReadOptions, slot: str) -> Catalogue | None:
    return next((each for each in catalogues_of(options) if slot in each.numbers or slot in each.cells), None)


def units_of(options: ReadOptions) -> Catalogue | None:
    """The table that has prices."""
    return holding(options, "unit_utility")


def offered(options: ReadOptions) -> set[str]:
    return {slot for each in catalogues_of(options) for slot in each.offers}


def gives_prices(options: ReadOptions) -> bool:
    return options.default_unit_utility is not None or units_of(options) is not None


def _encode_with_nulls(items: pa.Array) -> tuple[Any, pa.Array]:
    encoded = items.dictionary_encode(null_encoding="encode")
    return to_numpy(encoded.indices), encoded.dictionary
