"""Data in memory: pandas, Polars and Arrow frames, and lists of baskets."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from hupnu_spark._core.data.narrow import narrow_integers
from hupnu_spark._core.data.vectors import cast_or_none, from_mask, is_list, lists_of
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import headers
from hupnu_spark._input.columns.cell_lists import PAIRS
from hupnu_spark._input.columns.sample import INDEX, SAMPLE_ROWS
from hupnu_spark._input.columns.spread import is_plain_name
from hupnu_spark._input.formats import sparse
from hupnu_spark._input.formats.tables import UsedColumns
from hupnu_spark._input.lines.batches import BATCH_ROWS, Batch
from hupnu_spark._input.lines.checks import ParsedRows
from hupnu_spark._input.lines.findings import Findings, Origin
from hupnu_spark._options.reading import ReadOptions

NAME = "the frame"
_WANTED = "The data must be a path, a pandas, Polars, Arrow or Spark frame, a sparse matrix, or a list of baskets"
_MANY_SPARSE = 16


def library(data: object) -> str:
    """The package that an object's class comes from, found without importing any."""
    packages = [kind.__module__.partition(".")[0] for kind in type(data).__mro__]
    return next((name for name in packages if name in ("pandas", "polars", "pyarrow", "pyspark")), packages[0])


def to_table(data: Any, options: ReadOptions | None = None) -> pa.Table:
    """A list, an array or a Series holds a basket in each place. Without options, sparse columns are made dense."""
    if sparse.is_matrix(data):
        return sparse.of_matrix(data)
    if isinstance(data, pa.Table):
        return data
    if library(data) == "pyspark":
        raise InputError("A Spark DataFrame needs the Spark engine.")
    if library(data) == "pandas" and hasattr(data, "columns"):
        return _from_pandas(data, options)
    if library(data) == "pandas" and hasattr(data, "index") and hasattr(data, "tolist"):
        table = _from_baskets(data.tolist(), "Series")
        keyed = data.index.is_unique and data.index.nlevels == 1 and not data.index.hasnans
        return table.add_column(0, "transaction", _column(data.index.to_series())) if keyed else table
    if library(data) == "polars" and hasattr(data, "columns" if hasattr(data, "to_arrow") else "collect"):
        return (data if hasattr(data, "to_arrow") else data.collect()).to_arrow()
    values = data.to_arrow() if library(data) == "polars" and hasattr(data, "to_arrow") else data
    if isinstance(values, pa.Array | pa.ChunkedArray) and is_list(values.type):
        return pa.Table.from_arrays([values], ["items"])
    if isinstance(data, list | tuple) or (isinstance(data, np.ndarray) and data.ndim):
        return _from_baskets(data.tolist() if isinstance(data, np.ndarray) else data, type(data).__name__)
    if hasattr(data, "__arrow_c_stream__") or isinstance(data, dict):
        try:
            return pa.table(data)
        except (pa.ArrowException, TypeError, OverflowError) as error:
            raise InputError(f"The data is not a table: {error}") from None
    raise InputError(f"{_WANTED}, not {type(data).__name__}.")


def _from_pandas(frame: Any, options: ReadOptions | None) -> pa.Table:
    """An index with a name becomes a column. Of the levels of names that `unstack` leaves, the last counts."""
    names = list(frame.columns)
    if frame.columns.nlevels > 1 and len({name[:-1] for name in names if name[-1] != ""}) == 1:
        names = [name[0] if name[-1] == "" else name[-1] for name in names]
    series = [each for _, each in frame.items()]
    packed = _sparse_items([*map(str, names)], series, options) if options else []
    dense = sorted(set(range(len(names))) - set(packed))
    columns = [_column(series[i]) for i in dense]
    fields = [pa.field(str(names[i]), column.type) for i, column in zip(dense, columns, strict=True)]
    if packed:
        more = sparse.of_columns([str(names[i]).strip() for i in packed], [series[i].array for i in packed], len(frame))
        fields, columns = fields + more[0], columns + more[1]
    if any(name not in (None, *names) for name in frame.index.names):
        index, mark = (
            frame.index,
            b"unique" if frame.index.is_unique else b"repeats",
        )
        levels = [_column(index.get_level_values(level).to_series()) for level in range(index.nlevels)]
        marked = [
            pa.field(str(name), level.type, metadata={INDEX: mark})
            for name, level in zip(index.names, levels, strict=True)
        ]
        columns, fields = levels + columns, marked + fields
    return pa.Table.from_arrays(columns, schema=pa.schema(fields))


def _sparse_items(names: list[str], series: list[Any], options: ReadOptions) -> list[int]:
    """The sparse columns that are surely items, where they are many. Any others are judged as dense ones are."""
    found = [i for i, each in enumerate(series) if sparse.can_pack(each.dtype)]
    if len(found) < _MANY_SPARSE or headers.asks_for_lines(options) or options.format == "baskets":
        return []
    dense = ["" if sparse.can_pack(each.dtype) else name for name, each in zip(names, series, strict=True)]
    if options.format != "wide" and headers.fitting("item", dense):
        return []
    wanted = [
        *options.columns("transaction"),
        *options.columns("time"),
        *(c.column for c in options.conditions.values()),
    ]
    named = {i for name in wanted for i in headers.named(name, names)}
    return [
        i for i in found if i not in named and (series[i].dtype.subtype.kind == "b" or is_plain_name(names[i].strip()))
    ]


def _column(series: Any) -> pa.Array:
    if hasattr(series.dtype, "fill_value"):  # sparse
        dense = np.asarray(series.array)
        dense = dense.astype(np.float64) if dense.dtype == object and series.dtype.subtype.kind == "b" else dense
        return pa.array(
            narrow_integers(dense) if dense.dtype.kind == "i" and series.dtype.fill_value == 0 else dense,
            from_pandas=True,
        )
    try:
        return pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):  # mixed objects, such as the codes 71053 and "85123A"
        cells = series.tolist()
        if any(map(_is_basket, cells)):
            return _lists(cells)
        return pa.array(series.astype(str).to_numpy(object), pa.string(), mask=series.isna().to_numpy())


def _is_basket(value: Any) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str | bytes | Mapping)


def _is_null(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value)) or type(value).__name__ == "NAType"


def _from_baskets(rows: Sequence[Any], kind: str) -> pa.Table:
    if not rows:
        raise InputError(f"The {kind} has no transactions.")
    if odd := [row for row in rows if not _is_basket(row) and not _is_null(row)]:
        raise InputError(
            f"{_WANTED}. This {kind} holds a value of the type {type(odd[0]).__name__}, not a list of items."
        )
    first = [[type(item) for item in row if not _is_null(item)] for row in rows[:SAMPLE_ROWS] if _is_basket(row)]
    if len(first) > 1 and len(set(first[0])) > 1 and all(kinds == first[0] for kinds in first):
        raise InputError(f"This {kind} seems to hold records, not baskets. Pass a frame that names their columns.")
    lists = _lists(rows)
    if pa.types.is_boolean(lists.type.value_type):
        raise InputError(f"This {kind} holds true and false. Pass a frame, with the items as its column names.")
    return pa.Table.from_arrays([lists], ["items"])


def _lists(rows: Sequence[Any]) -> pa.Array:
    """From any collections, whose items may be of mixed types, or padded with NaN."""
    baskets = [(row.tolist() if hasattr(row, "tolist") else list(row)) if _is_basket(row) else [] for row in rows]
    items = [item for basket in baskets for item in basket]
    if any(_is_basket(item) for item in items[:SAMPLE_ROWS]):
        raise InputError(f"The data seems to hold {PAIRS}")
    try:
        values = pa.array(items, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):
        values = pa.array([None if _is_null(item) else str(item) for item in items], pa.string())
    if pa.types.is_floating(values.type) and values.null_count:  # padding made them floats
        values = whole if (whole := cast_or_none(values, pa.int64())) is not None else values
    offsets = lists_of(values, np.array([*map(len, baskets)], np.int32)).offsets
    return pa.ListArray.from_arrays(offsets, values, mask=from_mask(np.array([not _is_basket(row) for row in rows])))


def _used(table: pa.Table, options: ReadOptions) -> UsedColumns:
    return UsedColumns.of(NAME, "frame", list(table.schema), lambda place: table.column(place)[:SAMPLE_ROWS], options)


def count_lines(table: pa.Table, options: ReadOptions) -> int:
    used = _used(table, options)
    return used.count_lines(table.select(used.positions).columns)


def batches(table: pa.Table, options: ReadOptions) -> Iterator[Batch]:
    used = _used(table, options)
    narrow = table.select(used.positions)
    step = max(BATCH_ROWS // used.row_weight(used.count_lines(narrow.columns), len(narrow)), 1)
    for start in range(0, len(narrow), step):
        piece = narrow.slice(start, step)
        yield Batch(Findings(Origin(0, NAME, 0, start), used.layout, len(piece)), partial(_load, used, piece))


def _load(used: UsedColumns, piece: pa.Table, *_: object) -> ParsedRows:
    return used.rows(piece.columns)
