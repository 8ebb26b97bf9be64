"""Any of our tables as CSV, with text that a spreadsheet leaves as it is."""

from __future__ import annotations

from collections.abc import Iterable
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hupnu_spark._core.data.vectors import from_mask, is_list, is_text, lists_of, matches, text_bytes
from hupnu_spark._output.text import braced, csv_cells, csv_header, csv_lines, csv_quoted

_ROWS = 1 << 16
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
_MISREAD = (
    r"(?i)^[^\pL\pN]|[\x00-\x1f]|^$|^(true|false)$"  # a formula, an error value or a truth value
    rf"|^([^\pL]|{_MONTH})*\d([^\pL]|{_MONTH}|[et]|[ap]m| [ap])*$"  # a number, a date or a time
)
_SHORT_INTEGER = r"^(0|-?[1-9]\d{0,10})$"
"""A spreadsheet makes a number of it, but shows and saves the same digits."""


def write_csv(schema: pa.Schema, tables: Iterable[pa.Table], file: IO[bytes]) -> None:
    """Itemsets are written `{a, b}`, as in a result. So is a single item that would not stay text otherwise."""
    file.write(csv_header(schema.names))
    for table in tables:
        for batch in filter(len, table.to_batches(_ROWS)):
            file.write(text_bytes(csv_lines(map(_cells, schema.names, batch.columns))).data)


def _cells(name: str, column: pa.Array) -> pa.Array:
    if is_list(column.type) or name not in ("item", "label", "because", "because_label", "id"):
        return csv_cells(column)
    cells = braced(lists_of(column, np.ones(len(column), np.int32)))
    if is_text(column.type) or pa.types.is_integer(column.type):
        bare = column.cast(pa.string())
        cells = pc.if_else(from_mask(matches(bare, _MISREAD) & ~matches(bare, _SHORT_INTEGER)), cells, bare)
    return csv_quoted(cells)
