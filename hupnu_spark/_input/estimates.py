"""Roughly how many lines an input has, before it is read. A line is an item in a transaction."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from hupnu_spark._core.data.arrays import from_numpy
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns.sample import SAMPLE_ROWS
from hupnu_spark._input.formats import frames, sparse
from hupnu_spark._input.formats.containers import compression, container, unpacked
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.listing import Listing
from hupnu_spark._input.locations import (
    first_bytes,
    is_path,
    is_remote,
)
from hupnu_spark._options.reading import ReadOptions

_WORKBOOK_BYTES_PER_LINE = 20
_COMPRESSION_RATIO = 4
_FILES_MEASURED = 16
_HEAD_BYTES = 1 << 16


def estimate_lines(data: Any, options: ReadOptions, few: int = 0) -> int | None:
    """None if it is not on this machine. It may be 0 where the size alone shows that they are `few`."""
    if frames.library(data) == "pyspark" or (is_path(data) and is_remote(os.fspath(data))):
        return None
    if options.tables or options.conditions:  # the tables are not read yet, and all lines are parsed anyway
        unread = ("unit_utilities", "products", "unit_utility_col", "unit_cost_col", "label_col", "category_col")
        unset: dict[str, Any] = dict.fromkeys([*(unread if options.tables else ()), "where", "drop_transactions"])
        options = replace(options, **unset, default_unit_utility=1)
    if not is_path(data):
        return _in_memory(data, options)
    listing = Listing.of(os.fspath(data))
    sizes = dict(zip(listing.files, listing.sizes, strict=True))
    if len(sizes) == 1 and listing.sizes[0] <= 2 * few:
        start = first_bytes(listing.files[0])
        if container(start, options) not in ("parquet", "xlsx") and not compression(start):
            return 0
    sampled = sorted(sizes, key=sizes.__getitem__)[-(_FILES_MEASURED if max(listing.sizes) > _HEAD_BYTES else 2) :]
    lines = sum(_in_file(path, sizes[path], options) for path in sampled)
    return lines * sum(sizes.values()) // max(sum(sizes[path] for path in sampled), 1)


def _in_memory(data: Any, options: ReadOptions) -> int:
    """By rows from all over the data, since it may be sorted by length."""
    if sparse.is_matrix(data):
        return int(data.nnz)
    if frames.library(data) == "pandas" and hasattr(data, "columns") and any(map(sparse.can_pack, data.dtypes)):
        return sum(getattr(column.array, "npoints", len(column)) for _, column in data.items())
    if not (isinstance(data, list | tuple) or (hasattr(type(data), "shape") and data.shape)):
        return 0
    rows = len(data)
    step = max(rows // SAMPLE_ROWS, 1)
    if isinstance(data, pa.Table | pa.RecordBatch):
        some = data.take(from_numpy(np.arange(0, rows, step)))
    else:
        some = getattr(data, "iloc", data)[::step]
    try:
        return frames.count_lines(frames.to_table(some), options) * rows // max(len(some), 1)
    except InputError:  # reading will say what is wrong
        return rows


def _in_file(path: str, size: int, options: ReadOptions) -> int:
    start = first_bytes(path)
    if size and container(start, options) == "parquet":
        from hupnu_spark._input.formats.parquet import ParquetSource

        source = ParquetSource(path)
        try:
            return source.count_lines(options)
        except InputError:  # some column may be in a folder's name
            return source.count_values()
    if container(start, options) == "xlsx":
        return size // _WORKBOOK_BYTES_PER_LINE
    from hupnu_spark._input.formats.text.stream import lines_per_byte

    blocks, head = unpacked(path, path, _HEAD_BYTES), b""
    while head.count(b"\n") < 3 and len(head) < 32 * _HEAD_BYTES and (block := next(blocks, b"")):
        head += block
    return (
        int(size * (_COMPRESSION_RATIO if compression(start) else 1) * lines_per_byte(head, Conventions(options))) + 1
    )
