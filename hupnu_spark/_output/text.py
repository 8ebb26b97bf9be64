"""Results as text: CSV for spreadsheets, and the lines that SPMF writes."""

from __future__ import annotations

import codecs
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, islice
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import encode, to_numpy
from hupnu_spark._core.data.joining import join_names
from hupnu_spark._core.data.keys import as_text
from hupnu_spark._core.data.lines import MAX_DECIMALS
from hupnu_spark._core.data.vectors import from_mask, is_list, list_lengths, matches, plain, text_bytes, texts

_ROWS = 1 << 14
_MOST_THREADS = 8
_NEEDS_QUOTES = {"csv": r'[,;{}"\\\x00-\x1f]|^[\s=+@]|\s$|^$', "spmf": r'[\s\pZ"\\\x00-\x1f]|^[#%@]|^$'}
_ESCAPES = (("\\", "\\\\"), ('"', '\\"'), ("\n", "\\n"), ("\r", "\\r"), ("\t", "\\t"))


def write_csv(batches: Iterable[pa.RecordBatch], file: BinaryIO, threads: int = 1) -> None:
    """An itemset is written `{a, b}`. No spreadsheet takes a cell that begins so for a formula, a date or a number."""
    batches = iter(batches)
    first = [*islice(batches, 1)]
    names = first[0].schema.names if first else ["items", "utility", "expected_support", "support"]
    file.write(csv_header(names))
    _write_all(_csv_rows, chain(first, batches), file, threads)


def write_spmf(batches: Iterable[pa.RecordBatch], file: BinaryIO, threads: int = 1) -> None:
    """`1 2 #UTIL: 30`, with labels in place of the items where there are any."""
    _write_all(_spmf_lines, batches, file, threads)


def csv_header(names: Iterable[str]) -> bytes:
    """The byte-order mark tells Excel that the file is UTF-8."""
    return codecs.BOM_UTF8 + ",".join(names).encode() + b"\r\n"


def csv_lines(columns: Iterable[pa.Array]) -> pa.Array:
    return _joined(_joined(*columns, between=","), "\r\n")


def csv_cells(column: pa.Array) -> pa.Array:
    """Of itemsets or of figures."""
    if is_list(column.type):
        return csv_quoted(braced(column))
    return _decimal_texts(column) if pa.types.is_floating(column.type) else column.cast(pa.string())


def csv_quoted(cells: pa.Array) -> pa.Array:
    return _joined('"', pc.replace_substring(cells, '"', '""'), '"')


def braced(itemsets: pa.Array) -> pa.Array:
    return _joined("{", _itemset_texts(itemsets, "csv", ", "), "}")


def _csv_rows(batch: pa.RecordBatch) -> pa.Array:
    return csv_lines(map(csv_cells, batch.columns))


def _spmf_lines(batch: pa.RecordBatch) -> pa.Array:
    names = batch.schema.names
    parts = [_itemset_texts(batch["labels" if "labels" in names else "items"], "spmf", " ")]
    parts += [" #UTIL: ", _decimal_texts(batch["utility"])]
    if "weighted_utility" in names:
        parts += [" #WUTIL: ", _decimal_texts(batch["weighted_utility"])]
    return _joined(*parts, "\n")


def _write_all(
    lines_of: Callable[[pa.RecordBatch], pa.Array], batches: Iterable[pa.RecordBatch], file: BinaryIO, threads: int
) -> None:
    """Pieces are turned into text on threads, a few at a time, and written in order."""
    pieces = (batch.slice(start, _ROWS) for batch in batches for start in range(0, len(batch), _ROWS))
    threads = min(threads, _MOST_THREADS)
    with ThreadPoolExecutor(threads, "hupnu") as pool:
        waiting = deque(pool.submit(lines_of, piece) for piece in islice(pieces, threads + 1))
        while waiting:
            file.write(text_bytes(waiting.popleft().result()).data)
            waiting.extend(pool.submit(lines_of, piece) for piece in islice(pieces, 1))


def _joined(*parts: str | pa.Array, between: str = "") -> pa.Array:
    columns = [_scalar(part) if isinstance(part, str) else part for part in parts]
    return pc.binary_join_element_wise(*columns, _scalar(between))


def _scalar(text: str) -> pa.Scalar:
    return texts([text])[0]


def _itemset_texts(itemsets: pa.Array, style: str, separator: str) -> pa.Array:
    """An item that could be taken for two, or for something else, is put in quotes, with backslash escapes."""
    codes, names = _encoded(plain(itemsets.flatten()))
    names = escaped = as_text(names)
    if (unclear := matches(names, _NEEDS_QUOTES[style])).any():
        for character, escape in _ESCAPES:
            escaped = pc.replace_substring(escaped, character, escape)
        quoted = _joined('"', escaped, '"')
        names = pc.if_else(from_mask(unclear), quoted, names)
    return join_names(names, codes, list_lengths(itemsets), separator)


def _encoded(items: pa.Array) -> tuple[NDArray[np.int32], pa.Array]:
    """Small integers are their own codes, if naming every number up to the largest is less work than hashing."""
    if pa.types.is_integer(items.type) and to_numpy(items).max(initial=0) < len(items) // 16:
        return encode(items)
    encoded = items.dictionary_encode()
    return to_numpy(encoded.indices), encoded.dictionary


def _decimal_texts(numbers: pa.Array) -> pa.Array:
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
