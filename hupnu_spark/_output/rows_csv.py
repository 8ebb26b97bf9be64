"""Any of our tables as CSV, with text that a spreadsheet leaves as it is."""

from __future__ import annotations

import codecs
from collections.abc import Iterable
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hupnu_spark._core.data.vectors import from_mask, is_list, is_text, lists_of, matches, text_bytes, texts
from hupnu_spark._output.text import decimal_texts, itemset_texts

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
    file.write(codecs.BOM_UTF8 + ",".join(schema.names).encode() + b"\r\n")
    for table in tables:
        for batch in filter(len, table.to_batches(_ROWS)):
            cells = [_cells(name, column) for name, column in zip(schema.names, batch.columns, strict=True)]
            file.write(text_bytes(_joined(_joined(*cells, between=","), "\r\n")).data)


def _cells(name: str, column: pa.Array) -> pa.Array:
    if is_list(column.type):
        return _quoted(_braced(column))
    if name not in ("item", "label"):
        return decimal_texts(column) if pa.types.is_floating(column.type) else column.cast(pa.string())
    braced = _braced(lists_of(column, np.ones(len(column), np.int32)))
    if is_text(column.type) or pa.types.is_integer(column.type):
        bare = column.cast(pa.string())
        braced = pc.if_else(from_mask(matches(bare, _MISREAD) & ~matches(bare, _SHORT_INTEGER)), braced, bare)
    return _quoted(braced)


def _braced(itemsets: pa.Array) -> pa.Array:
    return _joined("{", itemset_texts(itemsets, "csv", ", "), "}")


def _quoted(cells: pa.Array) -> pa.Array:
    return _joined('"', pc.replace_substring(cells, '"', '""'), '"')


def _joined(*parts: str | pa.Array, between: str = "") -> pa.Array:
    return pc.binary_join_element_wise(*(texts([p])[0] if isinstance(p, str) else p for p in (*parts, between)))
