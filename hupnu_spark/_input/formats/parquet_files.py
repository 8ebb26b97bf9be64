"""Open a Parquet file, wherever it is."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from hupnu_spark._input.locations import is_remote, open_file

_BY_SPARK = b"org.apache.spark.version"


class ParquetFile:
    """Spark stores moments as INT96, which names no zone and no unit. Here they are microseconds in UTC, as there."""

    def __init__(self, source: str | pa.NativeFile, metadata: pq.FileMetaData | None = None) -> None:
        remote = isinstance(source, str) and is_remote(source)  # buffering pays only on a network
        self._stream = open_file(source) if isinstance(source, str) else source
        self.metadata = metadata or pq.read_metadata(self._stream)
        by_spark = _BY_SPARK in (self.metadata.metadata or {})
        self._file = pq.ParquetFile(
            self._stream,
            metadata=self.metadata,
            pre_buffer=remote,
            coerce_int96_timestamp_unit="us" if by_spark else None,
        )
        self.schema = self._file.schema_arrow
        if by_spark:
            stored = self.metadata.schema
            int96 = iter([stored.column(number).physical_type == "INT96" for number in range(len(stored))])
            self.schema = pa.schema([_zoned(field, int96) for field in self.schema])

    def __enter__(self) -> ParquetFile:
        return self

    def __exit__(self, *_: object) -> None:
        self._stream.close()

    def read(self, groups: Sequence[int] | None = None, names: Sequence[str] | None = None) -> pa.Table:
        groups = range(self.metadata.num_row_groups) if groups is None else groups
        return self._typed(self._file.read_row_groups(groups, names, use_threads=False))

    def batches(
        self, rows: int = 1 << 16, groups: Sequence[int] | None = None, names: Sequence[str] | None = None
    ) -> Iterator[pa.RecordBatch]:
        return map(self._typed, self._file.iter_batches(rows, groups, names))

    def _typed(self, piece: Any) -> Any:
        for place, field in enumerate(piece.schema):
            own = self.schema.get_all_field_indices(field.name)
            if len(own) == 1 and self._file.schema_arrow[own[0]].type == field.type != self.schema[own[0]].type:
                piece = piece.set_column(place, self.schema[own[0]], piece.column(place).cast(self.schema[own[0]].type))
        return piece


def _zoned(field: pa.Field, int96: Iterator[bool]) -> pa.Field:
    """`int96` says of each leaf in turn whether it is stored so. Maps are never read, and stay as they are."""
    kind = field.type
    inner = [_zoned(kind.field(number), int96) for number in range(kind.num_fields)]
    if pa.types.is_list(kind) or pa.types.is_struct(kind):
        return field.with_type(pa.struct(inner) if pa.types.is_struct(kind) else pa.list_(inner[0]))
    if isinstance(kind, pa.BaseExtensionType):
        _zoned(field.with_type(kind.storage_type), int96)
    elif not inner and next(int96):
        return field.with_type(pa.timestamp("us", "UTC"))
    return field
