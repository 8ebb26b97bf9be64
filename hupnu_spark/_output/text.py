"""Results as text: CSV for spreadsheets, and the lines that SPMF writes."""

from __future__ import annotations

import codecs
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hupnu_spark._core.data.arrays import to_numpy
from hupnu_spark._core.data.lines import MAX_DECIMALS
from hupnu_spark._core.data.vectors import from_mask, list_lengths, lists_of, matches, plain, text_bytes, texts

_ROWS = 1 << 16
_NEEDS_QUOTES = {"csv": r'[,;{}"\\\x00-\x1f]|^[\s=+@]|\s$|^$', "spmf": r'[\s\pZ"\\\x00-\x1f]|^[#%@]|^$'}
_ESCAPES = (("\\", "\\\\"), ('"', '\\"'), ("\n", "\\n"), ("\r", "\\r"), ("\t", "\\t"))


def write_csv(batches: Iterable[pa.RecordBatch], file: BinaryIO) -> None:
    """An itemset is written `{a, b}`. No spreadsheet takes a cell that begins so for a formula, a date or a number.

    The byte-order mark tells Excel that the file is UTF-8.
    """
    file.write(codecs.BOM_UTF8 + b"items,utility,expected_support,support\r\n")
    for batch in _pieces(batches):
        items = pc.replace_substring(_itemsets(batch["items"], "csv", ", "), '"', '""')
        utility, expected = _decimal(batch["utility"]), _decimal(batch["expected_support"])
        _write(file, '"{', items, '}",', utility, ",", expected, ",", batch["support"].cast(pa.string()), "\r\n")


def write_spmf(batches: Iterable[pa.RecordBatch], file: BinaryIO) -> None:
    """`1 2 #UTIL: 30`"""
    for batch in _pieces(batches):
        _write(file, _itemsets(batch["items"], "spmf", " "), " #UTIL: ", _decimal(batch["utility"]), "\n")


def _pieces(batches: Iterable[pa.RecordBatch]) -> Iterable[pa.RecordBatch]:
    return (batch.slice(start, _ROWS) for batch in batches for start in range(0, len(batch), _ROWS))


def _write(file: BinaryIO, *parts: str | pa.Array) -> None:
    columns = [_scalar(part) if isinstance(part, str) else part for part in parts]
    file.write(text_bytes(pc.binary_join_element_wise(*columns, _scalar(""))).data)


def _scalar(text: str) -> pa.Scalar:
    return texts([text])[0]


def _itemsets(itemsets: pa.Array, style: str, separator: str) -> pa.Array:
    """An item that could be taken for two, or for something else, is put in quotes, with backslash escapes."""
    encoded = plain(itemsets.flatten()).dictionary_encode()
    names = encoded.dictionary
    if (
        pa.types.is_binary(names.type)
        or pa.types.is_large_binary(names.type)
        or pa.types.is_fixed_size_binary(names.type)
    ):
        names = texts([name.hex() for name in names.to_pylist()])
    names = escaped = names.cast(pa.string())
    if (unclear := matches(names, _NEEDS_QUOTES[style])).any():
        for character, escape in _ESCAPES:
            escaped = pc.replace_substring(escaped, character, escape)
        quoted = pc.binary_join_element_wise(_scalar('"'), escaped, _scalar('"'), _scalar(""))
        names = pc.if_else(from_mask(unclear), quoted, names)
    return pc.binary_join(lists_of(names.take(encoded.indices), list_lengths(itemsets)), _scalar(separator))


def _decimal(numbers: pa.Array) -> pa.Array:
    """The shortest digits that give the same double, with no exponent for any value that a utility can have."""
    values = to_numpy(numbers)
    if np.all(values == np.rint(values)) and np.abs(values).max() < 2.0**63:
        return numbers.cast(pa.int64(), safe=False).cast(pa.string())
    written = numbers.cast(pa.string())
    large = from_mask(matches(written, r"e\+"))
    if not large.true_count:
        return written
    expanded = written.filter(large).cast(pa.decimal128(38, MAX_DECIMALS + 2)).cast(pa.string())
    return pc.replace_with_mask(written, large, pc.replace_substring_regex(expanded, r"\.?0*$", "", max_replacements=1))
