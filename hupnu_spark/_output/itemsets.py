"""Where a result's itemsets are: in memory, or in a Parquet folder."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from functools import partial
from typing import Any

import pyarrow as pa

from hupnu_spark._core.task import Columns, result_schema
from hupnu_spark._errors import InputError
from hupnu_spark._input.formats.parquet_files import ParquetFile
from hupnu_spark._input.locations import unreadable
from hupnu_spark._output.file_systems import ArrowFiles, Files
from hupnu_spark._output.parquet import part_writer
from hupnu_spark._output.rows import Ranking, RowSource
from hupnu_spark._output.selection import Selection
from hupnu_spark._output.staging import SUCCESS, read_summary

FORMAT_VERSION = 3
_ROWS_PER_GROUP = 1 << 16


def format_version_for(schema: pa.Schema) -> int:
    """The oldest that has these columns, so that older releases open what they can."""
    if "chance" in schema.names:
        return 3
    return 2 if {"weighted_utility", "labels"} & set(schema.names) else 1


class Itemsets:
    """Subclasses give `schema` and `batches`. The Spark engine's also keeps the other steps on the executors."""

    schema: pa.Schema
    paths: tuple[str, ...] = ()
    """Where they are read from."""
    spark: Any = None
    """The session that holds them."""

    def batches(self) -> Iterator[pa.RecordBatch]:
        raise NotImplementedError

    def count(self) -> int:
        return sum(map(len, self.batches()))

    def table(self) -> pa.Table:
        return pa.Table.from_batches(self.batches(), self.schema)

    def native(self) -> Any:
        return self.table()

    def top(self, selection: Selection) -> pa.Table:
        return selection.best_of(self.batches(), self.schema)

    def write_parts(self, files: Files, folder: str) -> None:
        with part_writer(files, folder, 0, self.schema) as writer:
            for batch in self.batches():
                for start in range(0, len(batch), _ROWS_PER_GROUP):
                    writer.write(Columns.of(batch.slice(start, _ROWS_PER_GROUP)))

    def close(self) -> None:
        """Release what holds the itemsets."""


class InMemory(Itemsets):
    def __init__(self, table: pa.Table) -> None:
        self._table, self.schema = table, table.schema

    def batches(self) -> Iterator[pa.RecordBatch]:
        return iter(self._table.to_batches())


class InRows(Itemsets):
    """As a table that was made from a search's itemsets."""

    def __init__(self, rows: RowSource) -> None:
        self._rows, self.schema, self.spark = rows, rows.schema, rows.spark

    def batches(self) -> Iterator[pa.RecordBatch]:
        return (batch for piece in self._rows.pieces() for batch in piece.to_batches() if len(batch))

    def count(self) -> int:
        return self._rows.count

    def native(self) -> Any:
        return self.table() if self.spark is None else self._rows.native()

    def top(self, selection: Selection) -> pa.Table:
        return _best_of(selection, self._rows.joined(self._rows.each(partial(_best_of, selection))))

    def write_parts(self, files: Files, folder: str) -> None:
        if self.spark is None:
            super().write_parts(files, folder)
        else:
            self._rows.write_parts(files, folder, Ranking())

    def close(self) -> None:
        self._rows.close()


def _best_of(selection: Selection, table: pa.Table) -> pa.Table:
    return selection.best_of(table.to_batches(), table.schema)


class InFolder(Itemsets):
    def __init__(self, folder: str) -> None:
        self.paths, self._parts = (folder,), parts_in(ArrowFiles(), folder)
        with open_part(self._parts[0]) as first:
            stored = first.schema
        item_type = stored.field("items").type.value_type
        self.schema = result_schema(
            item_type, *(name in stored.names for name in ("weighted_utility", "labels", "chance"))
        )

    def count(self) -> int:
        total = 0
        for part in self._parts:
            with open_part(part) as file:
                total += file.metadata.num_rows
        return total

    def batches(self) -> Iterator[pa.RecordBatch]:
        for part in self._parts:
            with open_part(part) as file:
                for batch in file.batches():
                    yield batch.cast(self.schema)


def open_part(part: str) -> ParquetFile:
    try:
        return ParquetFile(part)
    except FileNotFoundError:
        folder = part.rpartition("/")[0]
        raise InputError(f"{folder} has been removed or replaced since this result was opened.") from None
    except (OSError, pa.ArrowInvalid) as error:
        raise InputError(f"{part} cannot be read: {error}") from None


def parts_in(files: Files, folder: str) -> list[str]:
    if not (parts := [f"{folder}/{name}" for name in files.names_in(folder) or [] if name.startswith("part-")]):
        raise InputError(f"{folder} has lost its Parquet files.")
    return parts


def stored_summary(files: Files, given: str) -> dict[str, Any]:
    """The summary of a whole result in a format that this version reads."""
    folder = files.resolve(given)
    try:
        names = files.names_in(folder)
    except OSError as error:
        raise unreadable(given, error) from None
    if names is None:
        cause = "is a file; a stored result is a Parquet folder" if files.is_file(folder) else "does not exist"
        raise InputError(f"{given} {cause}.")
    summary = read_summary(files, folder)
    if summary is None and "_table.json" in names:
        raise InputError(f"{given} is a stored table, not the itemsets that mine stores.")
    if summary is None:
        raise InputError(f"{given} is not a hupnu result: it has no readable _summary.json.")
    require_finished(given, names, summary["format_version"], FORMAT_VERSION)
    return summary


def require_finished(given: str, names: Collection[str], version: int, newest: int) -> None:
    if version > newest:
        raise InputError(f"{given} has format version {version}. Upgrade hupnu-spark to open it.")
    if SUCCESS not in names:
        raise InputError(f"{given} is incomplete: the run that wrote it did not finish.")
