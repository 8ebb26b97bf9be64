"""Folders on whatever file system a session writes to."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyspark.sql import SparkSession

from hupnu_spark._engines.spark.connection.session import is_connect
from hupnu_spark._engines.spark.file_systems.paths import escaped
from hupnu_spark._errors import InputError
from hupnu_spark._output.file_systems import ArrowFiles, Files, is_remote


def files_for(spark: SparkSession, path: str) -> Files:
    return _SharedFiles(spark) if is_connect(spark) else _HadoopFiles(spark)


def for_spark(path: str) -> str:
    """A resolved path, as Spark must be given it."""
    return path if is_remote(path) or path.startswith("file:") else f"file:{path}"


def for_reading(path: str) -> str:
    """Spark takes the paths that it reads as patterns."""
    return escaped(for_spark(path))


class _SharedFiles(ArrowFiles):
    """Spark Connect cannot list, rename or delete, so the client does. It must see the same files as the server."""

    def __init__(self, spark: SparkSession) -> None:
        self._spark = spark

    def make_folder(self, path: str) -> None:
        from pyspark.errors import AnalysisException

        super().make_folder(path)
        probe = f"{path}/probe-{os.urandom(4).hex()}"
        super().make_folder(probe)
        try:
            self.write(f"{probe}/empty.txt", b"")
            _ = self._spark.read.text(for_reading(f"{probe}/empty.txt")).schema
        except AnalysisException:
            self.remove(path)
            raise InputError(
                f"The Connect server does not see {path.rpartition('/')[0]} as this process does. Use a place that "
                "both can reach, or store the DataFrame yourself with result.itemsets.write."
            ) from None
        finally:
            self.remove(probe)


class _HadoopFiles:
    def __init__(self, spark: Any) -> None:
        self._jvm, self._settings = spark._jvm, spark._jsparkSession.sessionState().newHadoopConf()

    @contextmanager
    def _at(self, path: str) -> Iterator[tuple[Any, Any]]:
        from py4j.protocol import Py4JJavaError

        try:
            place = self._jvm.org.apache.hadoop.fs.Path(path)
            yield place.getFileSystem(self._settings), place
        except Py4JJavaError as error:
            raise OSError(error.java_exception.getMessage()) from None

    def resolve(self, path: str) -> str:
        try:
            with self._at(os.path.expanduser(path)) as (system, place):  # noqa: PTH111
                qualified = str(system.makeQualified(place).toString())
        except OSError as error:
            raise InputError(f"Spark cannot reach {path}: {error}") from None
        return f"file:{ArrowFiles().resolve(qualified)}" if qualified.startswith("file:") else qualified

    def is_file(self, path: str) -> bool:
        with self._at(path) as (system, place):
            return bool(system.isFile(place))

    def names_in(self, path: str) -> list[str] | None:
        with self._at(path) as (system, place):
            if not system.isDirectory(place):
                return None
            return sorted(status.getPath().getName() for status in system.listStatus(place))

    def read(self, path: str) -> bytes:
        with self._at(path) as (system, place):
            stream = system.open(place)
            try:
                return bytes(self._jvm.org.apache.commons.io.IOUtils.toByteArray(stream))
            finally:
                stream.close()

    def write(self, path: str, content: bytes) -> None:
        with self._at(path) as (system, place):
            stream = system.create(place, True)
            stream.write(bytearray(content))
            stream.close()

    def make_folder(self, path: str) -> None:
        with self._at(path) as (system, place):
            if not system.mkdirs(place):
                raise OSError("the folder cannot be made")

    def rename(self, folder: str, target: str) -> None:
        with self._at(folder) as (system, place), self._at(target) as (_, new_place):
            if not system.rename(place, new_place):
                raise OSError(f"{folder} cannot be renamed to {target}")

    def remove(self, folder: str) -> None:
        with self._at(folder) as (system, place):
            system.delete(place, True)
