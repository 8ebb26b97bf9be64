"""Local Parquet files, read a few row groups at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hupnu_spark._core.data.arrays import from_numpy
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns.sample import SAMPLE_ROWS
from hupnu_spark._input.formats.tables import UsedColumns
from hupnu_spark._input.lines.batches import BATCH_ROWS, Batch
from hupnu_spark._input.lines.checks import ParsedRows
from hupnu_spark._input.lines.findings import Findings, Origin
from hupnu_spark._options.reading import ReadOptions


class ParquetSource:
    def __init__(self, path: str, folder_columns: dict[str, pa.Array] | None = None) -> None:
        """`folder_columns` has one value for each `key=value` folder above the file."""
        try:
            with pq.ParquetFile(path) as file:
                self.metadata, self.stored = file.metadata, list(file.schema_arrow)
        except (pa.ArrowException, OSError, UnicodeError) as error:
            raise InputError(f"{path} cannot be read as Parquet: {error}") from None
        names = {field.name for field in self.stored}
        self.path = path
        self.constants = {name: value for name, value in (folder_columns or {}).items() if name not in names}
        self.fields = [*self.stored, *(pa.field(name, value.type) for name, value in self.constants.items())]

    def batches(self, origin: Origin, options: ReadOptions) -> Iterator[Batch]:
        try:
            yield from self._batches(origin, self._used(options))
        except (pa.ArrowException, OSError, UnicodeError) as error:
            raise InputError(f"{self.path} cannot be read as Parquet: {error}") from None

    def _batches(self, origin: Origin, used: UsedColumns) -> Iterator[Batch]:
        step, before = self._step(used), 0

        def batch(length: int, load: partial[ParsedRows]) -> Batch:
            nonlocal before
            before += length
            return Batch(
                Findings(Origin(origin.file_number, origin.source, 0, before - length), used.layout, length), load
            )

        for groups, length in self._runs(step):
            if length <= 2 * step:
                yield batch(length, partial(self._load, used, groups))
                continue
            with self._open() as file:  # one huge row group
                for piece in file.iter_batches(step, groups, self._names(used.positions)):
                    yield batch(len(piece), partial(self._rows, used, piece))

    def is_read_lazily(self, options: ReadOptions) -> bool:
        """Whether listing the batches reads no data. A huge row group is cut up as it is read."""
        step = self._step(self._used(options))
        return all(length <= 2 * step for _, length in self._runs(step))

    def count_lines(self, options: ReadOptions) -> int:
        """Exact where rows are lines or typed lists, and otherwise going by the first rows."""
        return self._count_lines(self._used(options))

    def _used(self, options: ReadOptions) -> UsedColumns:
        try:
            return UsedColumns.of(self.path, "parquet", self.fields, self._sample, options)
        except (pa.ArrowException, OSError, UnicodeError) as error:
            raise InputError(f"{self.path} cannot be read as Parquet: {error}") from None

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

    def _runs(self, step: int) -> Iterator[tuple[list[int], int]]:
        """Neighbouring row groups that together make a batch."""
        groups: list[int] = []
        total = 0
        for group in range(self.metadata.num_row_groups):
            length = self.metadata.row_group(group).num_rows
            if total and total + length > step:
                yield groups, total
                groups, total = [], 0
            groups.append(group)
            total += length
        if total:
            yield groups, total

    def _open(self) -> pq.ParquetFile:
        return pq.ParquetFile(self.path, metadata=self.metadata, pre_buffer=False)  # buffering pays only on a network

    def _names(self, positions: Sequence[int]) -> list[str]:
        return [self.stored[position].name for position in positions if position < len(self.stored)]

    def _load(self, used: UsedColumns, groups: list[int], *_: object) -> ParsedRows:
        with self._open() as file:
            return self._rows(used, file.read_row_groups(groups, self._names(used.positions), use_threads=False))

    def _rows(self, used: UsedColumns, piece: pa.Table | pa.RecordBatch, *_: object) -> ParsedRows:
        return used.rows([self._column(piece, self.fields[position].name) for position in used.positions])

    def _column(self, piece: pa.Table | pa.RecordBatch, name: str) -> pa.Array:
        if name in self.constants:
            return self.constants[name].take(from_numpy(np.zeros(len(piece), np.int32)))
        return piece.column(piece.schema.get_all_field_indices(name)[0])

    def _sample(self) -> list[pa.Array]:
        with self._open() as file:
            piece = next(file.iter_batches(SAMPLE_ROWS), None) or file.schema_arrow.empty_table()
        return [self._column(piece, field.name) for field in self.fields]
