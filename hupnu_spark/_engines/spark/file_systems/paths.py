"""Paths, listed and read through Spark, so that any file system that it knows will do."""

from __future__ import annotations

import contextlib
import glob
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

import pyarrow as pa

from hupnu_spark._errors import HupnuError, InputError
from hupnu_spark._input.limits import MAX_LINE_BYTES
from hupnu_spark._input.listing import Listing, is_remote, local_path

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame, DataFrameReader, SparkSession

_GLOB = re.compile(r"[\\*?\[\]{}]")
_HEAD_LINES = 1000


def canonical(uri: str) -> str:
    """Spark spells one file in several ways: `file:/a%20b` and `file:///a%20b`."""
    return re.sub(r"^file:/+", "/", unquote(uri))


def escaped(path: str) -> str:
    return _GLOB.sub(r"\\\g<0>", path)


@dataclass(frozen=True)
class ListedFiles:
    name: str
    """The path as the user gave it."""
    patterns: list[str]
    """What Spark is given."""
    uris: list[str]
    """Canonical, and in order."""
    notices: list[str]

    def file_column(self) -> Column:
        """Each row's file. The name can be longer than the row, so where there is only one it is left empty."""
        from pyspark.sql.functions import col, lit

        return (col("_metadata.file_path") if len(self.uris) > 1 else lit("")).alias("file")

    def numbered(self) -> dict[str, tuple[int, str]]:
        """From the canonical values of that column to a file's number and name."""
        numbered = {uri: (number, self.shown(uri)) for number, uri in enumerate(self.uris)}
        return {"": numbered[self.uris[0]], **numbered}

    def shown(self, uri: str) -> str:
        """A file as messages name it."""
        path = canonical(uri)
        return self.name if self.uris == [path] and Path(path).name == Path(self.name).name else path


def recursive(spark: SparkSession) -> DataFrameReader:
    """Left alone, Spark skips nested folders unless they are named `key=value`."""
    return spark.read.option("recursiveFileLookup", "true")


def list_files(spark: SparkSession, name: str) -> ListedFiles:
    path, listing = name, Listing()
    if not is_remote(name):
        local = local_path(name)
        if os.path.exists(local) or glob.glob(local, recursive=True):  # noqa: PTH110, PTH207
            path = ("file:" if name.startswith("file:") else "") + os.path.abspath(local)  # noqa: PTH100
            listing = Listing.of(name)
    attempts = [[pattern] for pattern in dict.fromkeys([escaped(path), path])]  # a real name may hold [ or *
    if "**" in path:  # which Spark would take for one level of folders
        if not listing.files:
            raise InputError(f"{name}: Spark does not expand **. Give the folder, which is read to any depth.")
        attempts = [[escaped(str(Path(file).absolute())) for file in listing.files]]
    for patterns in attempts:
        with contextlib.suppress(_NotFoundError), short_errors(name):
            uris = sorted(map(canonical, recursive(spark).format("binaryFile").load(patterns).inputFiles()))
            if uris:
                return ListedFiles(name, patterns, uris, listing.notices)
            if Path(path).name.startswith(("_", ".")):
                raise InputError(f"{name}: Spark ignores files whose names begin with '_' or '.'. Rename it.")
            raise InputError(f"{name} holds no files of data.")
    raise InputError(f"{name}: no such file or folder.")


class _NotFoundError(InputError):
    pass


@contextlib.contextmanager
def short_errors(name: str) -> Iterator[None]:
    """Report what Spark says of a path in one line, without Java's stack."""
    try:
        yield
    except HupnuError:
        raise
    except Exception as error:
        if type(error).__module__.partition(".")[0] not in ("pyspark", "py4j"):
            raise
        text = str(error)
        if "PATH_NOT_FOUND" in text:
            raise _NotFoundError(f"{name}: no such file or folder.") from None
        causes = re.findall(r"^(?:Caused by)?: (?:[\w.$]+: )?(.+)", text, re.MULTILINE)
        raise InputError(f"{name} cannot be read: {(causes[-1] if causes else text).splitlines()[0][:300]}") from None


def _line_bytes() -> Any:
    """A line's bytes, as they are in the file. One that is past the limit is cut, and still past it."""
    from pyspark.sql import functions

    return functions.substring(functions.col("value").cast("binary"), 1, MAX_LINE_BYTES + 1).alias("content")


def first_lines(spark: SparkSession, files: ListedFiles) -> bytes:
    """The start of the first file that has any content, decompressed if it is named `.gz`."""
    for uri in files.uris:
        if rows := spark.read.text(escaped(_with_scheme(uri))).select(_line_bytes()).limit(_HEAD_LINES).collect():
            return b"".join(bytes(row.content) + b"\n" for row in rows)
    return b""


def _with_scheme(uri: str) -> str:
    return f"file:{uri}" if uri.startswith("/") else uri


def text_lines(spark: SparkSession, files: ListedFiles) -> DataFrame:
    """A row per line: its content, its file, and the byte at which its split begins."""
    from pyspark.sql.functions import col

    place = files.file_column(), col("_metadata.file_block_start").alias("split")
    return recursive(spark).text(files.patterns).select(_line_bytes(), *place)


def whole_files(spark: SparkSession, files: ListedFiles) -> DataFrame:
    """The same columns, with a row per file."""
    from pyspark.sql.functions import lit

    place = files.file_column(), lit(0).cast("long").alias("split")
    return recursive(spark).format("binaryFile").load(files.patterns).select("content", *place)


def total_bytes(spark: SparkSession, files: ListedFiles) -> int:
    if all(uri.startswith("/") and Path(uri).is_file() for uri in files.uris):
        return sum(Path(uri).stat().st_size for uri in files.uris)
    return sum(
        row.length for row in recursive(spark).format("binaryFile").load(files.patterns).select("length").collect()
    )


def arrow_fields(frame: DataFrame) -> list[pa.Field]:
    """A column of a type that Arrow lacks appears as an empty struct, which no role accepts."""
    from pyspark.sql.pandas.types import to_arrow_type

    fields = []
    for field in frame.schema.fields:
        try:
            fields.append(pa.field(field.name, to_arrow_type(field.dataType)))
        except TypeError:
            fields.append(pa.field(field.name, pa.struct([])))
    return fields


def collect(frame: DataFrame) -> pa.Table:
    """A small DataFrame as an Arrow table."""
    fields = arrow_fields(frame)
    rows = [row.asDict(recursive=True) for row in frame.toDF(*map(str, range(len(fields)))).collect()]
    columns = []
    for position, field in enumerate(fields):
        try:
            columns.append(pa.array([row[str(position)] for row in rows], field.type))
        except (pa.ArrowException, TypeError):
            columns.append(pa.nulls(len(rows), field.type))
    return pa.Table.from_arrays(columns, [field.name for field in fields])
