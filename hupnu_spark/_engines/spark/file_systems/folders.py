"""Folders on whatever file system a session writes to."""

from __future__ import annotations

import io
import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from pyspark.sql import DataFrame, SparkSession

from hupnu_spark._engines.spark.connection.session import driver_is_in_container, is_connect, is_on_this_machine
from hupnu_spark._errors import InputError
from hupnu_spark._input.locations import is_store, scheme_of
from hupnu_spark._output.file_systems import ArrowFiles, Files, absolute, is_remote, renames_at_once

_BYTES_AT_ONCE = 1 << 20
_GLOB = re.compile(r"[\\*?\[\]{}]")


def files_for(spark: SparkSession, path: str) -> Files:
    return _SharedFiles(spark) if is_connect(spark) else _HadoopFiles(spark)


def is_sparks(files: Files) -> bool:
    """Whether the executors can write where these files are."""
    return isinstance(files, _SharedFiles | _HadoopFiles)


def reaches(spark: Any, url: str) -> bool:
    """Whether the session has a connector for the URL's scheme. No request is made. Connect cannot be asked."""
    if not is_connect(spark):
        try:
            with _as_os_errors():
                settings = spark._jsparkSession.sessionState().newHadoopConf()
                spark._jvm.org.apache.hadoop.fs.FileSystem.getFileSystemClass(scheme_of(url), settings)
        except OSError:
            return False
    return True


def require_reach(spark: SparkSession, path: str) -> None:
    if is_remote(path) and not reaches(spark, path):
        scheme = scheme_of(path)
        way = f"Add a connector for {scheme}:// to Spark"
        if scheme.startswith("s3"):
            way = f"Add hadoop-aws to Spark{'' if scheme == 's3a' else ' and write s3a://'}"
        raise InputError(f"Spark cannot reach {path}. {way}{', or use --engine local' * is_store(path)}.")


def write_frame(frame: DataFrame, folder: str) -> None:
    """As further parts of the folder."""
    writer = frame.write.option("mapreduce.fileoutputcommitter.marksuccessfuljobs", False)
    writer.mode("append").parquet(for_spark(folder))


def for_spark(path: str) -> str:
    """A resolved path, as Spark must be given it."""
    return path if is_remote(path) or path.startswith("file:") else f"file:{path}"


def escaped(path: str) -> str:
    return _GLOB.sub(r"\\\g<0>", path)


def for_reading(path: str) -> str:
    """Spark takes the paths that it reads as patterns."""
    return escaped(for_spark(path))


def holds(spark: SparkSession, folder: str, patterns: Sequence[str]) -> bool:
    """Whether anything in a folder matches one of the patterns. False where we may not look, as above a given path."""
    from pyspark.errors import PySparkException

    pattern = f"{for_reading(folder)}/{patterns[0] if len(patterns) == 1 else '{' + ','.join(patterns) + '}'}"
    try:
        if not is_connect(spark):
            return _HadoopFiles(spark).matches(pattern)
        return bool(spark.read.format("binaryFile").load(pattern).columns)
    except (OSError, PySparkException):
        return False


class _SharedFiles(ArrowFiles):
    """Spark Connect cannot list, rename or delete, so the client does. It must see the same files as the server."""

    def __init__(self, spark: SparkSession) -> None:
        self._spark = spark

    def make_folder(self, path: str) -> None:
        from pyspark.errors import AnalysisException

        existed = self.names_in(path) is not None
        super().make_folder(path)
        probe = f"{path}/probe-{os.urandom(4).hex()}"
        super().make_folder(probe)
        try:
            self.write(f"{probe}/empty.txt", b"")
            _ = self._spark.read.text(for_reading(f"{probe}/empty.txt")).schema
        except AnalysisException:
            if not existed:
                self.remove(path)
            place = path if existed else path.rpartition("/")[0]
            raise InputError(
                f"The Connect server does not see {place} as this process does. Use a place that both can reach, or "
                "store the DataFrame yourself with result.itemsets.write."
            ) from None
        finally:
            self.remove(probe)


class _HadoopFiles:
    def __init__(self, spark: Any) -> None:
        self._spark = spark
        self._jvm, self._settings = spark._jvm, spark._jsparkSession.sessionState().newHadoopConf()

    @contextmanager
    def _at(self, path: str) -> Iterator[tuple[Any, Any]]:
        with _as_os_errors():
            place = self._jvm.org.apache.hadoop.fs.Path(path)
            yield place.getFileSystem(self._settings), place

    def resolve(self, path: str) -> str:
        """A path with no scheme is on Spark's default file system."""
        require_reach(self._spark, path)
        try:
            with self._at(os.path.expanduser(path)) as (system, place):  # noqa: PTH111
                qualified = str(system.makeQualified(place).toString())
        except OSError as error:
            raise InputError(f"Spark cannot reach {path}: {error}") from None
        if is_remote(qualified):
            return qualified
        return f"file:{absolute(qualified if path.startswith('file:') else path)}"  # Python's working folder counts

    def matches(self, pattern: str) -> bool:
        with self._at(pattern) as (system, place):
            return bool(system.globStatus(place))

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
        with self.create(path) as file:
            file.write(content)

    def create(self, path: str) -> IO[bytes]:
        with self._at(path) as (system, place):
            return io.BufferedWriter(_HadoopStream(system.create(place, True)), _BYTES_AT_ONCE)

    def make_folder(self, path: str) -> None:
        with self._at(path) as (system, place):
            if not system.mkdirs(place):
                raise OSError("the folder cannot be made")

    def rename(self, path: str, target: str) -> None:
        with self._at(path) as (system, place), self._at(target) as (_, new_place):
            if system.exists(new_place):  # Hadoop would move a folder into it
                raise FileExistsError(f"{target} exists")
            if not system.rename(place, new_place):
                raise OSError(f"{path} cannot be renamed to {target}")

    def remove(self, path: str) -> None:
        with self._at(path) as (system, place):
            if not system.delete(place, True) and system.exists(place):
                raise OSError(f"{path} cannot be deleted")

    def renames_at_once(self, path: str) -> bool:
        return renames_at_once(path)

    def may_be_unshared(self, path: str) -> bool:
        return not is_remote(path) and not is_on_this_machine(self._spark)

    def require_lasting(self, given: str, path: str) -> None:
        if not is_remote(path) and driver_is_in_container(self._spark) and not _is_on_a_mounted_volume(absolute(path)):
            raise InputError(
                f"The output {given} would be {absolute(path)} in the driver's container, which cluster deploy mode "
                "discards. Give a URL such as hdfs:///FOLDER/NAME, or a path on a shared mount."
            )


def _is_on_a_mounted_volume(path: str) -> bool:
    """As opposed to the disks that hold the system, the working folder and the temporary folder."""
    nearest = next(place for place in Path(path).parents if place.exists())
    return all(nearest.stat().st_dev != Path(own).stat().st_dev for own in ("/", ".", tempfile.gettempdir()))


class _HadoopStream(io.RawIOBase):
    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def writable(self) -> bool:
        return True

    def write(self, content: Any) -> int:
        piece = bytearray(memoryview(content).cast("B")[:_BYTES_AT_ONCE])
        with _as_os_errors():
            self._stream.write(piece)
        return len(piece)

    def close(self) -> None:
        if not self.closed:
            super().close()
            with _as_os_errors():
                self._stream.close()


@contextmanager
def _as_os_errors() -> Iterator[None]:
    from py4j.protocol import Py4JJavaError

    try:
        yield
    except Py4JJavaError as error:
        raise OSError(error.java_exception.getMessage()) from None
