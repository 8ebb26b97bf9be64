"""Filters by which Spark can skip partitions and row groups for --where.

Each keeps at least the rows that its condition does. The condition itself is then applied as everywhere else.
"""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import reduce
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from hupnu_spark._core.data.vectors import plain_type
from hupnu_spark._engines.spark.connection.session import functions_of
from hupnu_spark._engines.spark.reading.columns import FrameColumns
from hupnu_spark._input.folders import FolderColumns, Keys
from hupnu_spark._input.formats.row_groups import pushed_down, surely_fail, unread
from hupnu_spark._input.formats.tables import UsedColumns
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import Findings, Origin
from hupnu_spark._input.values.comparing import kind_of, number_of, time_of
from hupnu_spark._input.values.times import DAY
from hupnu_spark._options.conditions import Condition
from hupnu_spark._options.reading import ReadOptions

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame

_ISO_DATE = r"\A[12]\d{3}-(0[1-9]|1[0-2])-[0-3]\d\z"
Finish = Callable[[list[Findings]], Any]


@dataclass(frozen=True)
class Kept:
    frame: DataFrame
    rows_before: int | None
    """None if there is no filter."""

    @classmethod
    def of(cls, columns: FrameColumns, filters: Sequence[Column]) -> Kept:
        frame = columns.frame
        return cls(frame.where(reduce(operator.and_, filters)), frame.count()) if filters else cls(frame, None)

    def counted(self, finish: Finish, name: str, used: UsedColumns, conventions: Conventions) -> Finish:
        """An input's `conclude`, which also learns of the rows that Spark left out."""

        def with_unread(found: list[Findings]) -> Any:
            rows = (self.rows_before or 0) - sum(findings.length for findings in found)
            more = [replace(unread(Origin(-1, name), used.layout, rows, conventions.options), length=0)] * (rows > 0)
            return finish(found + more)

        return with_unread


def on_columns(columns: FrameColumns, used: UsedColumns, options: ReadOptions) -> Iterator[Column]:
    for condition, leaf in pushed_down(used, options):
        column, kind = columns.own(leaf.column), plain_type(leaf.field.type)
        if column is None or condition.negated or not condition.value:
            continue
        compared = kind_of(condition, kind)
        if compared == "number" and not pa.types.is_string(kind):
            yield from _numbers(condition, column, kind)
        elif compared == "date":
            yield from _dates(condition, column, kind, options, functions_of(columns.frame))
        elif compared == "text" and pa.types.is_string(kind) and condition.operator in ("=", "~"):
            literal = re.sub(r"\[.*\]|[*?]", " ", condition.value) if condition.operator == "~" else condition.value
            if (word := max(literal.split(), key=len, default="")).isprintable() and word.casefold() not in (
                "",
                "true",
                "false",
            ):
                yield column.contains(word)  # cells may have spaces around them


def _between(condition: Condition, column: Column, least: Any, most: Any) -> Column:
    if condition.operator == "=":
        return (column >= least) & (column <= most)
    return column <= most if "<" in condition.operator else column >= least


def _numbers(condition: Condition, column: Column, kind: pa.DataType) -> Iterator[Column]:
    value = number_of(condition)
    if value is not None and abs(value) < 2**62:
        margin = abs(float(value)) * 1e-6 + 1e-30
        bounds = (
            (math.floor(value), math.ceil(value))
            if pa.types.is_integer(kind)
            else (float(value) - margin, float(value) + margin)
        )
        yield _between(condition, column, *bounds)


def _dates(
    condition: Condition, column: Column, kind: pa.DataType, options: ReadOptions, functions: Any
) -> Iterator[Column]:
    """A moment's day depends on the session's zone, so it is given days to spare."""
    time = time_of(condition, options.date_order)
    if time is None or not time.dated[0] or time.doubtful is not None or not -70_000 < time.micros[0] // DAY < 70_000:
        return
    day, spare = date(1970, 1, 1) + timedelta(int(time.micros[0] // DAY)), int(pa.types.is_timestamp(kind))
    least, most = (functions.lit(str(day + timedelta(days))) for days in (-spare, 2 * spare))
    if pa.types.is_string(kind):
        yield ~column.rlike(_ISO_DATE) | _between(condition, column, least, most)
    elif spare or pa.types.is_date(kind):
        own = "date" if not spare else "timestamp_ltz" if kind.tz else "timestamp_ntz"
        yield _between(condition, column, least.cast(own), most.cast(own))


def on_folders(
    columns: FrameColumns, used: UsedColumns, options: ReadOptions, uris: Sequence[str], keys: Sequence[Keys]
) -> Iterator[Column]:
    """Spark does not see `key=value` folders as columns here, but it does skip files by their paths."""
    folders = FolderColumns.of(keys)
    for condition, leaf in pushed_down(used, options):
        if columns.own(leaf.column) is None:
            values = sorted({each[leaf.name] for each in keys if leaf.name in each})
            cells = pa.concat_arrays([folders.values({leaf.name: value})[leaf.name] for value in values])
            fails = surely_fail(condition, cells, options)
            names = [f"/{leaf.name}={value}/" for value, out in zip(values, fails, strict=True) if out]
            names = [name for name in names if re.fullmatch(r"[\w/=.-]+", name, re.ASCII)]
            if names and all(
                uri.count(f"/{leaf.name}=") <= (leaf.name in own) for uri, own in zip(uris, keys, strict=True)
            ):
                yield ~functions_of(columns.frame).col("_metadata.file_path").rlike("|".join(map(re.escape, names)))
