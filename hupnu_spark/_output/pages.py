"""Write the Parquet pages of a result, which has only lists that are never empty and numbers, and no nulls.

The search gives items as dictionary indexes already. Arrow would spell them out and hash them again, which takes longer
than finding them. All that depends on the items' type still comes from Arrow: the schema, and the dictionary's bytes.
The numbers in the structs below are the field ids and the enums of parquet.thrift.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import from_numpy, to_numpy
from hupnu_spark._core.data.list_pages import continuing, indexed
from hupnu_spark._core.task import Columns

_MAGIC = b"PAR1"
_TYPES = ("BOOLEAN", "INT32", "INT64", "INT96", "FLOAT", "DOUBLE", "BYTE_ARRAY", "FIXED_LEN_BYTE_ARRAY")
_PLAIN, _RLE, _RLE_DICTIONARY = 0, 3, 8
_DATA_PAGE, _DICTIONARY_PAGE, _SNAPPY = 0, 2, 1
_I32, _I64, _BINARY, _LIST, _STRUCT = 5, 6, 8, 9, 12
_VALUES_PER_PAGE = 1 << 14
"""Arrow starts another page after some more than this."""

Field = tuple[int, bytes]
"""A value in Thrift's compact protocol, and its type."""


def _varint(number: int) -> bytes:
    written = bytearray()
    while number > 127:
        written.append(number & 127 | 128)
        number >>= 7
    return bytes([*written, number])


def _i32(number: int) -> Field:
    return _I32, _varint(2 * number)


def _i64(number: int) -> Field:
    return _I64, _varint(2 * number)


def _list(kind: int, values: Sequence[Field]) -> Field:
    size = bytes([len(values) << 4 | kind]) if len(values) < 15 else bytes([0xF0 | kind]) + _varint(len(values))
    return _LIST, b"".join([size, *(value for _, value in values)])


def _struct(fields: dict[int, Field]) -> Field:
    steps = zip([0, *fields], fields.items(), strict=False)
    return _STRUCT, b"".join(
        bytes([own - before << 4 | kind]) + value for before, (own, (kind, value)) in steps
    ) + b"\0"


def _by_arrow(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink, table.schema, compression="none", use_dictionary=False, write_statistics=False, data_page_size=2**31 - 1
    ) as writer:
        if len(table):
            writer.write_table(table)
    return bytes(sink.getvalue().to_pybytes())


def _plain(values: pa.Array) -> bytes:
    """In Parquet's plain encoding: all that a page holds of a column with no nulls."""
    if values.type in (pa.int32(), pa.int64()):
        return to_numpy(values).tobytes()
    pages, schema = [], pa.schema([pa.field("", values.type, nullable=False)])
    for start in range(0, len(values), _VALUES_PER_PAGE):
        file = _by_arrow(pa.Table.from_arrays([values.slice(start, _VALUES_PER_PAGE)], schema=schema))
        end = len(_MAGIC) + pq.read_metadata(pa.BufferReader(file)).row_group(0).column(0).total_compressed_size
        digits = file[7 : next(place for place in range(7, 13) if file[place] < 128) + 1]  # the header's second field
        pages.append(file[end - sum((digit & 127) << 7 * place for place, digit in enumerate(digits)) // 2 : end])
    return b"".join(pages)


def _sized(levels: bytes) -> bytes:
    return struct.pack("<I", len(levels)) + levels


class PageWriter:
    """Each batch is a row group, with a page for each column."""

    def __init__(self, file: IO[bytes], schema: pa.Schema) -> None:
        empty = _by_arrow(pa.Table.from_batches([], schema))
        self._leaves = list(pq.read_metadata(pa.BufferReader(empty)).schema)
        self._before, _, self._after = empty[len(_MAGIC) : -8].partition(self._contents(0, []))
        self._file, self._size, self._rows, self._groups = file, 0, 0, list[Field]()
        self._put(_MAGIC)

    @staticmethod
    def _contents(rows: int, groups: list[Field]) -> bytes:
        """The footer's fields that follow the schema."""
        return _struct({1: _i64(rows), 2: _list(_STRUCT, groups)})[1][:-1]

    def write(self, batch: Columns) -> None:
        if not (rows := len(batch.offsets) - 1):
            return
        start, count, chunks = self._size, int(batch.offsets[-1]), []
        bits = continuing(batch.offsets).tobytes()
        levels = _sized(_varint(2 * len(bits) + 1) + bits) + _sized(_varint(2 * count) + b"\1")
        for leaf, column in zip(self._leaves, batch.columns, strict=True):
            if isinstance(column, np.ndarray):
                chunks.append(self._chunk(leaf, rows, column))
            elif leaf.physical_type == "BOOLEAN":  # which takes no dictionary
                chunks.append(self._chunk(leaf, count, levels + _plain_flags(*column)))
            else:
                used, indexes = indexed(column.labels, len(column.values))
                run = bytes([8 * indexes.itemsize]) + _varint(len(indexes) // 4 + 1)
                page = b"".join([levels, run, indexes.data])
                chunks.append(self._chunk(leaf, count, page, column.values.take(from_numpy(used))))
        self._groups.append(_struct({1: _list(_STRUCT, chunks), 2: _i64(self._size - start), 3: _i64(rows)}))
        self._rows += rows

    def _chunk(self, leaf: Any, count: int, content: Any, dictionary: pa.Array | None = None) -> Field:
        start, size, encoding = self._size, 0, _PLAIN if dictionary is None else _RLE_DICTIONARY
        if dictionary is not None:
            size += self._page(_DICTIONARY_PAGE, {1: _i32(len(dictionary)), 2: _i32(_PLAIN)}, _plain(dictionary))
        data = self._size
        size += self._page(_DATA_PAGE, {1: _i32(count), 2: _i32(encoding), 3: _i32(_RLE), 4: _i32(_RLE)}, content)
        path = [(_BINARY, _varint(len(name)) + name) for name in leaf.path.encode().split(b".")]
        described = {
            1: _i32(_TYPES.index(leaf.physical_type)),
            2: _list(_I32, [*map(_i32, {_PLAIN, _RLE, encoding})]),
            3: _list(_BINARY, path),
            4: _i32(_SNAPPY),
            5: _i64(count),
            6: _i64(size),
            7: _i64(self._size - start),
            9: _i64(data),
        }
        return _struct({2: _i64(start), 3: _struct(described | ({} if dictionary is None else {11: _i64(start)}))})

    def _page(self, kind: int, described: dict[int, Field], content: Any) -> int:
        """Returns its size before it was compressed."""
        whole = pa.py_buffer(content)
        packed = pa.compress(whole, "snappy")
        _, header = _struct({1: _i32(kind), 2: _i32(whole.size), 3: _i32(packed.size), 5 + kind: _struct(described)})
        self._put(header)
        self._put(packed)
        return len(header) + int(whole.size)

    def _put(self, content: Any) -> None:
        self._file.write(content)
        self._size += len(content)

    def close(self) -> None:
        footer = self._before + self._contents(self._rows, self._groups) + self._after
        self._put(footer + struct.pack("<I", len(footer)) + _MAGIC)


def _plain_flags(labels: NDArray[np.int32], values: pa.Array) -> bytes:
    return np.packbits(to_numpy(values.cast(pa.uint8()))[labels], bitorder="little").tobytes()
