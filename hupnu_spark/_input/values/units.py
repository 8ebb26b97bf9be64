"""Each item's unit utility, ready to be looked up."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hupnu_spark._core.data.arrays import encode, to_numpy
from hupnu_spark._core.data.vectors import Mask, filled, texts
from hupnu_spark._input.values.numbers import Numbers


@dataclass(frozen=True)
class UnitUtilities:
    source: str
    items: pa.Array
    """As text, so that the item 7 finds its row whether either side holds it as a number or as text."""
    values: Numbers
    paths: tuple[str, ...] = ()

    def look_up(self, items: pa.Array, names: dict[str, str]) -> tuple[Numbers, Mask]:
        """Each item's unit utility, and which items have none. An item with a name may be listed under it."""
        codes, distinct = encode(items) if not items.null_count else _encode_with_nulls(items)
        written = distinct.cast(pa.string())
        rows = filled(pc.index_in(written, value_set=self.items), -1)
        if names:
            named = texts([names.get(item, "") for item in written.to_pylist()])
            rows = np.where(rows < 0, filled(pc.index_in(named, value_set=self.items), -1), rows)
        rows = rows[codes]
        return self.values.take(np.maximum(rows, 0)), rows < 0


def _encode_with_nulls(items: pa.Array) -> tuple[Any, pa.Array]:
    encoded = items.dictionary_encode(null_encoding="encode")
    return to_numpy(encoded.indices), encoded.dictionary
