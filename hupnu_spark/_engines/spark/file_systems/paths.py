"""Paths, listed and read through Spark, so that any file system that it knows will do."""

from __future__ import annotations

import contextlib
import glob
import importlib
import os
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

from hupnu_spark._engines.spark.connection.failures import absent_file_in
from hupnu_spark._engines.spark.connection.session import functions_of, is_connect
from hupnu_spark._engines.spark.file_systems.folders import escaped, files_for, holds, require_reach
from hupnu_spark._errors import HupnuError, InputError
from hupnu_spark._input.folders import Keys, keys_in
from hupnu_spark._input.lakes import on_this_disk, refuse_tables
from hupnu_spark._input.limits import MAX_LINE_BYTES
from hupnu_spark._input.listing import BEING_COPIED, Listing, matched
from hupnu_spark._input.locations import is_remote, local_path

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame, DataFrameReader, SparkSession

_HEAD_LINES = 1000


def canonical(uri: str) -> str:
    """Spark spells one file in several ways: `file:/a%20b` and `file:///a%20b`."""
    return re.sub(r"^file:/+", "/", unquote(uri))


@dataclass(frozen=True)
class ListedFiles:
    name: str
    """The path as the user gave it."""
    patterns: list[str]
    """What Spark is given."""
    uris: list[str]
    """Canonical, and in order."""
    notices: list[str]
    functions_module: str = "pyspark.sql.functions"
    top: str = ""
    """The path as Spark takes it, which may be a pattern."""

    @property
    def functions(self) -> Any:
        return importlib.import_module(self.functions_module)

    def file_column(self) -> Column:
        """Each row's file. The name can be longer than the row, so where there is only one it is left empty."""
        name = self.functions.col("_metadata.file_path") if len(self.uris) > 1 else self.functions.lit("")
        return name.alias("file")  # type: ignore[no-any-return]

    def numbered(self) -> dict[str, tuple[int, str]]:
        """From the canonical values of that column to a file's number and name."""
        numbered = {uri: (number, self.shown(uri)) for number, uri in enumerate(self.uris)}
        return {"": numbered[self.uris[0]], **numbered}

    def keys_of(self, uri: str) -> Keys:
        """The `key=value` folders between the given path and a file."""
        given, own = (_names(path) for path in (self.top, uri))
        if not self.top.startswith(("/", "file:")) and not is_remote(self.top):  # below a server's working folder
            return keys_in(name for name in own[:-1] if name not in given)
        depth = matched(given, own) if "**" in given else len(given)
        return keys_in(own[depth:-1])

    def shown(self, uri: str) -> str:
        """A file as messages name it."""
        path = canonical(uri)
        return self.name if self.uris == [path] and Path(path).name == Path(self.name).name else path


def _names(path: str) -> list[str]:
    return posixpath.normpath(re.sub(r"^[^/]+:(//[^/]*)?", "", path)).strip("/").split("/")


def recursive(spark: SparkSession) -> DataFrameReader:
    """Left alone, Spark skips nested folders unless they are named `key=value`."""
    return spark.read.option("recursiveFileLookup", "true")


def list_files(spark: SparkSession, name: str) -> ListedFiles:
    path, listing = _located(spark, name)
    attempts = [[pattern] for pattern in dict.fromkeys([escaped(path), path])]  # a real name may hold [ or *
    if "**" in path:  # which Spark would take for one level of folders
        if not listing.files:
            raise InputError(f"{name}: Spark does not expand **. Give the folder, which is read to any depth.")
        attempts = [[escaped(str(Path(file).absolute())) for file in listing.files]]
    looked_at = path
    for patterns in attempts:
        try:
            with short_errors(name):
                uris = sorted(map(canonical, recursive(spark).format("binaryFile").load(patterns).inputFiles()))
        except _NotFoundError as error:
            looked_at = error.uri or path
        else:
            if uris:
                _refuse_tables(spark, path, uris)
                return ListedFiles(name, patterns, uris, listing.notices, functions_of(spark).__name__, path)
            if Path(path).name.startswith(("_", ".")) or path.endswith(BEING_COPIED):
                ignored = f"begin with '_' or '.', or end with {BEING_COPIED!r}"
                raise InputError(f"{name}: Spark ignores files whose names {ignored}. Rename it.")
            raise InputError(f"{name} holds no files of data.")
    meaning = _meaning(name, looked_at) if is_remote(looked_at) and not is_remote(name) else ""
    raise InputError(f"{name}: no such file or folder. {meaning}".strip())


def _located(spark: SparkSession, name: str) -> tuple[str, Listing]:
    """What Spark is to be given. A path with no scheme is on its default file system, as the output is."""
    if is_remote(name):
        require_reach(spark, name)
        return name, Listing()
    local, has_scheme = os.path.abspath(local_path(name)), name.startswith("file:")  # noqa: PTH100
    if not has_scheme and not is_connect(spark) and is_remote((files := files_for(spark, name)).resolve(".")):
        path = files.resolve(name)
        return path, Listing(notices=[_meaning(name, path)] if _is_here(name) else [])
    if _is_here(name):
        return f"file:{local}" if has_scheme else local, Listing.of(name)
    return name if has_scheme or is_connect(spark) else local, Listing()


def _is_here(name: str) -> bool:
    return os.path.exists(local := local_path(name)) or bool(glob.glob(local, recursive=True))  # noqa: PTH110, PTH207


def _meaning(name: str, uri: str) -> str:
    here = f" For the one on this machine, write file:{Path(local_path(name)).absolute()}." if _is_here(name) else ""
    return f"To Spark, {name} is {uri}, on its default file system.{here}"


def _refuse_tables(spark: SparkSession, path: str, uris: list[str]) -> None:
    if len(uris) > 1 or Path(uris[0]).name != Path(path).name:  # one file that is named is read as it is
        seen_here = uris[0].startswith("/") and not is_connect(spark)
        refuse_tables(uris, on_this_disk if seen_here else partial(holds, spark))


class _NotFoundError(InputError):
    uri = ""
    """Where Spark looked."""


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
            absent = _NotFoundError(f"{name}: no such file or folder.")
            absent.uri = "".join(re.findall(r"does not exist: (.*?)\.(?: SQLSTATE|$)", text, re.MULTILINE)[:1])
            raise absent from None
        if unseen := absent_file_in(text):
            raise unseen from None
        causes = re.findall(r"^(?:Caused by)?: (?:[\w.$]+: )?(.+)", text, re.MULTILINE)
        raise InputError(f"{name} cannot be read: {(causes[-1] if causes else text).splitlines()[0][:300]}") from None


def _line_bytes(functions: Any) -> Any:
    """A line's bytes, as they are in the file. One that is past the limit is cut, and still past it."""
    return functions.substring(functions.col("value").cast("binary"), 1, MAX_LINE_BYTES + 1).alias("content")


def first_lines(spark: SparkSession, files: ListedFiles) -> bytes:
    """The start of the first file that has any content, decompressed if it is named `.gz`."""
    for uri in files.uris:
        lines = spark.read.text(escaped(_with_scheme(uri))).select(_line_bytes(files.functions))
        if rows := lines.limit(_HEAD_LINES).collect():
            return b"".join(bytes(row.content) + b"\n" for row in rows)
    return b""


def _with_scheme(uri: str) -> str:
    return f"file:{uri}" if uri.startswith("/") else uri


def text_lines(spark: SparkSession, files: ListedFiles) -> DataFrame:
    """A row per line: its content, its file, and the byte at which its split begins."""
    place = files.file_column(), files.functions.col("_metadata.file_block_start").alias("split")
    return recursive(spark).text(files.patterns).select(_line_bytes(files.functions), *place)


def whole_files(spark: SparkSession, files: ListedFiles) -> DataFrame:
    """The same columns, with a row per file."""
    place = files.file_column(), files.functions.lit(0).cast("long").alias("split")
    return recursive(spark).format("binaryFile").load(files.patterns).select("content", *place)


def total_bytes(spark: SparkSession, files: ListedFiles) -> int:
    if all(uri.startswith("/") and Path(uri).is_file() for uri in files.uris):
        return sum(Path(uri).stat().st_size for uri in files.uris)
    return sum(
        row.length for row in recursive(spark).format("binaryFile").load(files.patterns).select("length").collect()
    )
