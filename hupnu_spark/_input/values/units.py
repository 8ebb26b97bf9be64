"""Each item's unit utility, ready to be looked up."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import encode, to_numpy
from hupnu_spark._core.data.keys import as_text
from hupnu_spark._core.data.vectors import filled, texts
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
class UnitUtilities:
    source: str
    indexes: dict[str, Index]
    """A table may have codes and names. Each such header has an index, and "" has one for an input with neither."""
    values: Numbers
    costs: Numbers | None = None
    labels: pa.Array | None = None
    column: str = ""
    """The header above the values."""
    offers: frozenset[str] = frozenset()
    """The roles for which an option names a column of this table, so that the input need not have it."""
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


def units_of(options: ReadOptions) -> UnitUtilities | None:
    """The table, once it has been read."""
    return options.unit_utilities if isinstance(options.unit_utilities, UnitUtilities) else None


def _encode_with_nulls(items: pa.Array) -> tuple[Any, pa.Array]:
    encoded = items.dictionary_encode(null_encoding="encode")
    return to_numpy(encoded.indices), encoded.dictionary
