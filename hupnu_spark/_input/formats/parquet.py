"""Parquet files, read a few row groups at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from typing import Any, cast

import numpy as np
import pyarrow as pa

from hupnu_spark._core.data.arrays import from_numpy
from hupnu_spark._core.data.vectors import Mask, is_text, plain_type
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns.sample import SAMPLE_ROWS
from hupnu_spark._input.formats import row_groups
from hupnu_spark._input.formats.parquet_files import ParquetFile
from hupnu_spark._input.formats.tables import UsedColumns
from hupnu_spark._input.lines.batches import BATCH_ROWS, Batch
from hupnu_spark._input.lines.checks import ParsedRows
from hupnu_spark._input.lines.findings import Findings, Origin
from hupnu_spark._input.values.numbers import holds_numbers
from hupnu_spark._options.reading import ReadOptions

Part = Callable[[], Iterator[Batch]]
"""Some neighbouring row groups. It can be sent to an executor, and reads nothing until it is called."""


class ParquetSource:
    def __init__(
        self, path: str, folder_columns: dict[str, pa.Array] | None = None, content: pa.Buffer | None = None
    ) -> None:
        """`folder_columns` has one value for each `key=value` folder. With `content`, `path` only names the file."""
        self.path, self._content, self.metadata = path, content, cast(Any, None)
        with self._readable(), self._open() as file:
            self.metadata, self.stored = file.metadata, list(file.schema)
        names = {field.name for field in self.stored}
        self.constants = {name: value for name, value in (folder_columns or {}).items() if name not in names}
        self.fields = [*self.stored, *(pa.field(name, value.type) for name, value in self.constants.items())]
        self._used_columns: UsedColumns | None = None

    @contextmanager
    def _readable(self) -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError, UnicodeError) as error:
            raise InputError(f"{self.path} cannot be read as Parquet: {error}") from None

    def batches(self, origin: Origin, options: ReadOptions) -> Iterator[Batch]:
        for part in self.parts(origin, options):
            yield from part()

    def parts(self, origin: Origin, options: ReadOptions) -> Iterator[Part]:
        used, before = self.used(options), 0
        step = self._step(used)
        skipped = self._ruled_out(used, options)
        for groups, length in self._runs(step, skipped):
            own = replace(origin, lines_before=before)
            if skipped[groups[0]]:
                yield partial(iter, [Batch(row_groups.unread(own, used.layout, length, options))])
            else:
                yield partial(self._batches, own, used, groups, length, step)
            before += length

    def _ruled_out(self, used: UsedColumns, options: ReadOptions) -> Mask:
        skipped = np.zeros(self.metadata.num_row_groups, bool)
        for condition, leaf in row_groups.pushed_down(used, options):
            if leaf.name in self.constants:
                skipped |= row_groups.surely_fail(condition, self.constants[leaf.name], options)
            else:
                skipped |= row_groups.ruled_out(condition, leaf.field, self.metadata, options)
        return skipped

    def _batches(self, origin: Origin, used: UsedColumns, groups: list[int], length: int, step: int) -> Iterator[Batch]:
        if length <= 2 * step:
            yield Batch(Findings(origin, used.layout, length), partial(self._load, used, groups))
            return
        with self._readable(), self._open() as file:  # one huge row group
            for piece in file.batches(step, groups, self._names(used.positions)):
                yield Batch(Findings(origin, used.layout, len(piece)), partial(self._rows, used, piece))
                origin = replace(origin, lines_before=origin.lines_before + len(piece))

    def count_lines(self, options: ReadOptions) -> int:
        """Exact where rows are lines or typed lists, and otherwise going by the first rows."""
        return self._count_lines(self.used(options))

    def used(self, options: ReadOptions) -> UsedColumns:
        if self._used_columns is None:
            with self._readable():
                self._used_columns = UsedColumns.of(self.path, "parquet", self.fields, self._sampler(), options)
        return self._used_columns

    def _step(self, used: UsedColumns) -> int:
        """The rows of a batch."""
        return max(BATCH_ROWS // used.row_weight(self._count_lines(used), self.metadata.num_rows), 1)

    def _count_lines(self, used: UsedColumns) -> int:
        if used.list_column is None:
            return round(self.metadata.num_rows * used.sampled_lines)
        return self.count_values(f"{self.fields[used.list_column].name}.")

    def count_values(self, prefix: str = "") -> int:
        """The length of the longest column whose path begins so, with lists unfolded."""
        schema = self.metadata.schema
        columns = [i for i in range(len(schema)) if schema.column(i).path.startswith(prefix)]
        groups = (self.metadata.row_group(group) for group in range(self.metadata.num_row_groups))
        return sum(max((group.column(i).num_values for i in columns), default=0) for group in groups)

    def _runs(self, step: int, skipped: Mask) -> Iterator[tuple[list[int], int]]:
        """Neighbouring row groups that together make a batch, or are all skipped."""
        groups: list[int] = []
        total = 0
        for group in range(self.metadata.num_row_groups):
            length = self.metadata.row_group(group).num_rows
            if not length:
                continue
            if total and (skipped[group] != skipped[groups[0]] or (total + length > step and not skipped[group])):
                yield groups, total
                groups, total = [], 0
            groups.append(group)
            total += length
        if total:
            yield groups, total

    def _open(self) -> ParquetFile:
        return ParquetFile(self.path if self._content is None else pa.BufferReader(self._content), self.metadata)

    def _names(self, positions: Sequence[int]) -> list[str]:
        return [self.stored[position].name for position in positions if position < len(self.stored)]

    def _load(self, used: UsedColumns, groups: list[int], *_: object) -> ParsedRows:
        with self._open() as file:
            return self._rows(used, file.read(groups, self._names(used.positions)))

    def _rows(self, used: UsedColumns, piece: pa.Table | pa.RecordBatch, *_: object) -> ParsedRows:
        return used.rows([self._column(piece, self.fields[position].name) for position in used.positions])

    def _column(self, piece: pa.Table | pa.RecordBatch, name: str) -> pa.Array:
        if name in self.constants:
            return self.constants[name].take(from_numpy(np.zeros(len(piece), np.int32)))
        return piece.column(piece.schema.get_all_field_indices(name)[0])

    def _sampler(self) -> Callable[[int], pa.Array]:
        """The columns of numbers and text are read together, when the first of them is asked for."""
        kinds = [plain_type(field.type) for field in self.stored]
        usual = tuple(i for i, kind in enumerate(kinds) if is_text(kind) or holds_numbers(kind) or kind == pa.bool_())
        is_usual = set(usual).__contains__

        @cache
        def first_rows(positions: tuple[int, ...]) -> pa.Table | pa.RecordBatch:
            with self._open() as file:
                pieces = file.batches(SAMPLE_ROWS, range(self.metadata.num_row_groups), self._names(positions))
                return next(pieces, None) or file.schema.empty_table()

        return lambda place: self._column(first_rows(usual if is_usual(place) else (place,)), self.fields[place].name)
