"""Small Arrow operations that avoid Python scalars and lists, whose conversion makes Arrow import pandas."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import from_numpy, to_numpy

Mask = NDArray[np.bool_]


def texts(values: Sequence[str]) -> pa.Array:
    encoded = [value.encode(errors="replace") for value in values]
    return texts_at(b"".join(encoded), np.cumsum([0, *map(len, encoded)]))


def texts_at(data: Any, offsets: NDArray[Any]) -> pa.Array:
    """The strings between consecutive offsets of UTF-8 data, without a copy."""
    buffers = [None, pa.py_buffer(offsets.astype(np.int32)), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


def text_offsets(column: pa.Array) -> NDArray[np.int32]:
    if not len(column):
        return np.zeros(1, np.int32)
    return np.frombuffer(column.buffers()[1], np.int32, len(column) + 1, column.offset * 4)


def text_bytes(column: pa.Array) -> NDArray[np.uint8]:
    """All the bytes of a string array, end to end."""
    offsets = text_offsets(column)
    if offsets[0] == offsets[-1]:
        return np.empty(0, np.uint8)
    return np.frombuffer(column.buffers()[2], np.uint8)[offsets[0] : offsets[-1]]


def to_mask(flags: pa.Array) -> Mask:
    """Null counts as false."""
    if flags.null_count:
        flags = pc.and_kleene(flags, flags.is_valid())
    return to_numpy(flags.cast(pa.uint8())).view(np.bool_)


def from_mask(mask: Mask) -> pa.Array:
    return pa.Array.from_buffers(pa.bool_(), len(mask), [None, pa.py_buffer(np.packbits(mask, bitorder="little"))])


def filled(column: pa.Array, value: float) -> NDArray[Any]:
    """A column of numbers, with a value in place of nulls."""
    return np.where(to_mask(column.is_null()), value, to_numpy(column)) if column.null_count else to_numpy(column)


def matches(column: pa.Array, pattern: str) -> Mask:
    return to_mask(pc.match_substring_regex(column, pattern))


def blank(column: pa.Array) -> Mask:
    """Nulls, and strings of no length."""
    missing = to_mask(column.is_null())
    return missing | (np.diff(text_offsets(column)) == 0) if pa.types.is_string(column.type) else missing


def trimmed(column: pa.Array) -> pa.Array:
    raw = text_bytes(column)
    if not len(raw) or (raw.min() > ord(" ") and raw.max() < 0x80):
        return column
    return pc.utf8_trim(column, _SPACES)


_SPACES = " \0\t\n\r\v\f\x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000\ufeff" + "".join(map(chr, range(0x2000, 0x200C)))


def lists_of(values: pa.Array, lengths: NDArray[Any]) -> pa.Array:
    offsets = np.zeros(len(lengths) + 1, np.int32)
    np.cumsum(lengths, out=offsets[1:])
    return pa.ListArray.from_arrays(from_numpy(offsets), values)


def list_lengths(lists: pa.Array) -> NDArray[Any]:
    """A null list has length -1."""
    return filled(pc.list_value_length(lists), -1)


def split_words(column: pa.Array, separator: str | None = None) -> pa.Array:
    """Each string as a list of its words, of which none is empty. By default any white space separates them."""
    words = pc.split_pattern(column, separator) if separator else pc.ascii_split_whitespace(column)
    values = trimmed(words.values)
    keep = ~blank(values)
    offsets = np.concatenate([[0], np.cumsum(keep)])[to_numpy(words.offsets)].astype(np.int32)
    nulls = column.is_null() if column.null_count else None
    return pa.ListArray.from_arrays(from_numpy(offsets), values.filter(from_mask(keep)), mask=nulls)


def is_list(kind: pa.DataType) -> bool:
    tests = (pa.types.is_list, pa.types.is_large_list, pa.types.is_fixed_size_list)
    return any(test(kind) for test in tests)


def is_text(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        return is_text(kind.value_type)
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind))


def plain_type(kind: pa.DataType) -> pa.DataType:
    """One type for all the ways in which the same values are stored.

    Moments are held in UTC. In the hour that comes twice, Python takes two times of one zone for equal.
    """
    types = pa.types
    if types.is_dictionary(kind):
        return plain_type(kind.value_type)
    if isinstance(kind, pa.BaseExtensionType):
        return plain_type(kind.storage_type) if kind.extension_name in ("arrow.uuid", "arrow.json") else kind
    if is_text(kind) or types.is_null(kind):
        return pa.string()
    if types.is_large_binary(kind) or types.is_fixed_size_binary(kind) or types.is_binary_view(kind):
        return pa.binary()
    if types.is_timestamp(kind) and kind.tz:
        return pa.timestamp(kind.unit, "UTC")
    if types.is_decimal(kind) and kind.precision <= 38:
        return pa.decimal128(kind.precision, kind.scale)
    return pa.float32() if types.is_float16(kind) else kind


def plain(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """One array, of its `plain_type`."""
    if isinstance(column, pa.ChunkedArray):
        column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if pa.types.is_dictionary(column.type):
        column = plain(column.dictionary).take(column.indices)
    kind = plain_type(column.type)
    return column if kind == column.type else getattr(column, "storage", column).cast(kind)


def cast_or_none(column: pa.Array, kind: pa.DataType) -> pa.Array | None:
    """Arrow builds an error for every value that fails, so a few are tried first."""
    try:
        column[:64].cast(kind)
        return column.cast(kind)
    except pa.ArrowInvalid:
        return None


def plain_integers(column: pa.Array) -> pa.Array | None:
    """The strings as integers, if each is exactly how its integer is written: not `007`, `+7` or `0x7`."""
    raw = text_bytes(column)
    if raw.max(initial=0) > ord("9") or (numbers := cast_or_none(column, pa.int64())) is None:
        return None
    offsets = text_offsets(column)
    first = raw[offsets[:-1] - offsets[0]]
    doubtful = column.filter(from_mask(first <= ord("0")))
    return numbers if doubtful.cast(pa.int64()).cast(pa.string()).equals(doubtful) else None
