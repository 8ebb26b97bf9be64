"""A DataFrame's columns, as they are judged. Only the first values of numbers and text ever come to the driver."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql.types import ArrayType, StructType

from hupnu_spark._core.data.arrays import from_numpy
from hupnu_spark._core.data.vectors import is_list, is_text, plain
from hupnu_spark._engines.spark.connection.failures import is_from_spark
from hupnu_spark._engines.spark.connection.session import functions_of
from hupnu_spark._engines.spark.transport import stages
from hupnu_spark._engines.spark.types import arrow_type, fields_of
from hupnu_spark._input.columns.leaves import Leaf, member_name
from hupnu_spark._input.columns.sample import SAMPLE_ROWS, Sample, is_single_value
from hupnu_spark._input.formats.tables import UsedColumns
from hupnu_spark._input.values.numbers import holds_numbers
from hupnu_spark._options.reading import ReadOptions

_GLIMPSE = 200
"""Of a text or a list that is not asked for, so many characters or elements are fetched."""


class FrameColumns(Sample):
    """Each field of a list of structs is a column of its own. After the frame's come any `constants`."""

    def __init__(
        self, frame: DataFrame, by_name: bool = False, constants: Mapping[str, pa.Array] | None = None
    ) -> None:
        """Names may repeat, so columns are numbered anew, unless `by_name`: that would hide a file's `_metadata`."""
        stored, self._functions = fields_of(frame), functions_of(frame)
        names = [field.name if by_name else f"c{position}" for position, field in enumerate(stored)]
        self.frame = frame if by_name else frame.toDF(*names)
        self._own: list[Column] = []
        fields = []
        for name, field in zip(names, stored, strict=True):
            column, kind = self._functions.col("`" + name.replace("`", "``") + "`"), field.dataType
            if isinstance(kind, ArrayType) and isinstance(kind.elementType, StructType):
                for member in kind.elementType:
                    self._own.append(column.getField(member.name))
                    fields.append(pa.field(member_name(field.name, member.name), pa.list_(arrow_type(member.dataType))))
            else:
                self._own.append(column)
                fields.append(pa.field(field.name, arrow_type(kind)))
        self._constants = {name: one for name, one in (constants or {}).items() if name not in names}
        fields += [pa.field(name, value.type) for name, value in self._constants.items()]
        super().__init__(fields, self._whole)
        self._glimpses: dict[int, pa.Array] | None = None
        self._failed = False

    def used(self, source: str, kind: str, options: ReadOptions) -> UsedColumns:
        every = [Leaf(position, field.name, None, field) for position, field in enumerate(self.fields)]
        return UsedColumns.judged(source, kind, every, self, options)

    def selected(self, positions: Sequence[int]) -> list[Column]:
        """Those that the frame has."""
        return [self._own[place].alias(f"c{place}") for place in positions if place < len(self._own)]

    def own(self, position: int) -> Column | None:
        return self._own[position] if position < len(self._own) else None

    def constants_among(self, positions: Sequence[int]) -> list[str]:
        return [self.names[place] for place in positions if place >= len(self._own)]

    def fetched(self, positions: list[int]) -> list[pa.ChunkedArray]:
        """All the values of some columns of a small frame."""
        distinct = sorted(set(positions))
        rows = self.frame.select(*self.selected(distinct))
        batches = stages.collect(stages.start(rows, lambda batches: ((0, batch) for batch in batches)))
        chunks = {place: [plain(batch[f"c{place}"]) for batch in batches] for place in distinct}
        return [pa.chunked_array(chunks[place] or [pa.nulls(0, self.fields[place].type)]) for place in positions]

    def glimpse(self, position: int) -> pa.Array:
        if self._glimpses is None:
            usual = [place for place in range(len(self._own)) if self._is_plain(place)]
            self._glimpses = self._first_rows(usual, cut=True)
        if position not in self._glimpses:
            self._glimpses[position] = self._alone(position, cut=True)
        return self._glimpses[position]

    def values(self, position: int) -> list[str]:
        """None at all if Spark failed to give them, since the column would seem empty."""
        values = super().values(position)
        return [] if self._failed else values

    def _whole(self, position: int) -> pa.Array:
        glimpse = self.glimpse(position)
        return self._alone(position, cut=False) if _may_be_cut(glimpse) and position < len(self._own) else glimpse

    def _alone(self, position: int, cut: bool) -> pa.Array:
        rows = max(map(len, (self._glimpses or {}).values()), default=SAMPLE_ROWS)
        if position >= len(self._own):
            return self._constants[self.names[position]].take(from_numpy(np.zeros(rows, np.int32)))
        readable = [position] if is_single_value(self.element_type(position)) else []
        return self._first_rows(readable, cut).get(position, pa.nulls(rows, pa.string()))

    def _is_plain(self, position: int) -> bool:
        kind = self.element_type(position)
        return holds_numbers(kind) or is_text(kind) or kind == pa.bool_()

    def _first_rows(self, positions: list[int], cut: bool) -> dict[int, pa.Array]:
        """Nothing if Spark fails. The column at fault may be unused; if it is not, reading will say so."""
        if not positions:
            return {}
        try:
            rows = self.frame.select(*(self._sampled(place, cut) for place in positions)).limit(SAMPLE_ROWS).collect()
        except Exception as error:
            if not is_from_spark(error) or isinstance(error.__context__, KeyboardInterrupt):
                raise
            self._failed = True
            return {}
        kinds = [self.fields[place].type if self._is_plain(place) else None for place in positions]
        return {place: pa.array([row[n] for row in rows], kinds[n]) for n, place in enumerate(positions)}

    def _sampled(self, position: int, cut: bool) -> Any:
        """Of a value of any other type, such as a time, it matters only whether it repeats."""
        functions, column = self._functions, self._own[position]
        shorten: Callable[[Any], Any] = lambda text: functions.substring(text, 1, _GLIMPSE)  # noqa: E731
        if not self._is_plain(position):
            return functions.when(column.isNotNull(), functions.xxhash64(column))
        if cut and is_list(self.fields[position].type):
            column = functions.slice(column, 1, _GLIMPSE)
            return functions.transform(column, shorten) if is_text(self.element_type(position)) else column
        return shorten(column) if cut and is_text(self.fields[position].type) else column


def _may_be_cut(column: pa.Array) -> bool:
    values = column.to_pylist()
    values += column.flatten().to_pylist() if is_list(column.type) else []
    return any(isinstance(value, str | list) and len(value) >= _GLIMPSE for value in values)
