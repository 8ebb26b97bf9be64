"""pandas, Polars and Arrow data in memory."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import pyarrow as pa

from hupnu_spark._errors import InputError
from hupnu_spark._input.columns.mapping import SAMPLE_ROWS
from hupnu_spark._input.formats.tables import UsedColumns
from hupnu_spark._input.lines.batches import BATCH_ROWS, Batch
from hupnu_spark._input.lines.findings import Findings, Origin
from hupnu_spark._input.lines.validation import ParsedRows
from hupnu_spark._options.reading import ReadOptions

NAME = "the frame"


def library(data: object) -> str:
    """The package that an object's class comes from, found without importing any."""
    packages = [kind.__module__.partition(".")[0] for kind in type(data).__mro__]
    return next((name for name in packages if name in ("pandas", "polars", "pyarrow", "pyspark")), packages[0])


def to_table(data: Any) -> pa.Table:
    if isinstance(data, pa.Table):
        return data
    if library(data) == "pyspark":
        raise InputError("A Spark DataFrame needs the Spark engine.")
    if library(data) == "pandas" and hasattr(data, "columns"):
        if any(name not in (None, *data.columns) for name in data.index.names):
            data = data.reset_index(allow_duplicates=True)
        columns = [_from_pandas(data.iloc[:, position]) for position in range(data.shape[1])]
        return pa.Table.from_arrays(columns, [str(name) for name in data.columns])
    if library(data) == "polars" and hasattr(data, "columns" if hasattr(data, "to_arrow") else "collect"):
        return (data if hasattr(data, "to_arrow") else data.collect()).to_arrow()
    if hasattr(data, "__arrow_c_stream__") or isinstance(data, dict):
        try:
            return pa.table(data)
        except (pa.ArrowException, TypeError, OverflowError) as error:
            raise InputError(f"The data is not a table: {error}") from None
    raise InputError(f"The data must be a path or a pandas, Polars, Arrow or Spark frame, not {type(data).__name__}.")


def _from_pandas(series: Any) -> pa.Array:
    try:
        return pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # mixed objects, such as the codes 71053 and "85123A"
        return pa.array(series.astype(str).to_numpy(object), pa.string(), mask=series.isna().to_numpy())


def batches(table: pa.Table, options: ReadOptions) -> Iterator[Batch]:
    used = UsedColumns.of(NAME, "frame", list(table.schema), lambda: table[:SAMPLE_ROWS].columns, options)
    narrow = table.select(used.positions)
    step = BATCH_ROWS // used.lines_per_row
    for start in range(0, len(narrow), step):
        piece = narrow.slice(start, step)
        yield Batch(Findings(Origin(0, NAME, 0, start), used.layout, len(piece)), partial(_load, used, piece))


def _load(used: UsedColumns, piece: pa.Table, *_: object) -> ParsedRows:
    return used.rows(piece.columns)
