"""Save and load through DataFrames alone, so that it works alike on Spark 3.5, 4 and Connect.

A saved instance is a folder with MLlib's `metadata`. Beside that, a model has the Parquet folders `itemsets` and
`rules`; and from format version 2 on, `weights` if it has learned any.
"""

from __future__ import annotations

import json
import os
import time
from contextlib import ExitStack, suppress
from typing import Any

from pyspark.errors import AnalysisException
from pyspark.ml.util import MLReader, MLWriter
from pyspark.sql import DataFrame, SparkSession

from hupnu_spark._engines.spark.connection.session import functions_of, session_for
from hupnu_spark._engines.spark.file_systems.folders import escaped
from hupnu_spark._engines.spark.transport.caching import Cache, CannotCacheError, keeping
from hupnu_spark._errors import InputError
from hupnu_spark._ui.wording import written
from hupnu_spark._version import __version__

MODEL_FORMAT_VERSION = 2


def _class_name(kind: type) -> str:
    return f"{kind.__module__}.{kind.__name__}"


def _metadata_at(spark: SparkSession, path: str) -> str | None:
    try:
        row = spark.read.text(escaped(f"{path}/metadata")).first()
    except AnalysisException:
        return None
    return "" if row is None else str(row[0])


def _files_in(spark: SparkSession, folder: str) -> set[str]:
    try:
        return set(spark.read.parquet(escaped(folder)).inputFiles())
    except AnalysisException:
        return set()


class Writer(MLWriter):
    def __init__(
        self,
        instance: Any,
        frames: dict[str, DataFrame],
        summary: dict[str, Any] | None = None,
        files: frozenset[str] = frozenset(),
    ) -> None:
        super().__init__()
        self._instance, self._frames, self._summary, self._files = instance, frames, summary, files

    def save(self, path: str | os.PathLike[str]) -> None:
        """With `overwrite()`, only what an earlier save wrote is replaced."""
        path = os.fspath(path).rstrip("/")
        own = next((frame.sparkSession for frame in self._frames.values()), self._sparkSession)
        with session_for(own) as spark:
            if not self.shouldOverwrite and _metadata_at(spark, path) is not None:
                raise InputError(f"{path} already exists. Use write().overwrite().save(path) to replace it.")
            mode = "overwrite" if self.shouldOverwrite else "error"
            for name, frame in self._frames.items():
                there = _files_in(spark, f"{path}/{name}") if self._files else None
                if not there or not there <= self._files:  # overwriting its own files would lose them in a fault
                    frame.write.mode(mode).parquet(f"{path}/{name}")
            metadata = spark.range(1, numPartitions=1).select(functions_of(spark).lit(self._metadata(spark)))
            metadata.write.mode(mode).text(f"{path}/metadata")

    def _metadata(self, spark: SparkSession) -> str:
        instance = self._instance
        metadata = {
            "class": _class_name(type(instance)),
            "timestamp": round(time.time() * 1000),
            "sparkVersion": spark.version,
            "uid": instance.uid,
            "paramMap": {param.name: value for param, value in instance._paramMap.items()},
            "defaultParamMap": {param.name: value for param, value in instance._defaultParamMap.items()},
            "hupnu": {"format_version": MODEL_FORMAT_VERSION, "version": __version__, "summary": self._summary},
        }
        return json.dumps(metadata, default=written)


class Reader(MLReader[Any]):
    def __init__(self, kind: type, frames: tuple[str, ...] = ()) -> None:
        super().__init__()
        self._kind, self._frames = kind, frames

    def load(self, path: str | os.PathLike[str]) -> Any:
        path = os.fspath(path).rstrip("/")
        with session_for(self._sparkSession) as spark:
            metadata = self._checked(path, _metadata_at(spark, path))
            summary = metadata["hupnu"].get("summary")
            with ExitStack() as cleanup:
                names = [*self._frames, *["weights"] * bool(self._frames and "weights" in summary)]
                stored = {name: _stored(spark, path, name, summary[name], cleanup) for name in names}
                frames = {name: frame for name, (frame, _) in stored.items()}
                files = [file for _, own in stored.values() for file in own]
                instance = self._kind(frames, summary, cleanup.pop_all().close, files) if frames else self._kind()
        return (
            instance._resetUid(metadata["uid"])._setDefault(**metadata["defaultParamMap"])._set(**metadata["paramMap"])
        )

    def _checked(self, path: str, text: str | None) -> Any:
        try:
            metadata = json.loads(text or "")
            kind = metadata["class"]
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path} is not a saved {self._kind.__name__}: it has no readable metadata.") from None
        if kind != _class_name(self._kind):
            raise InputError(f"{path} holds a saved {kind}, not a {self._kind.__name__}.")
        if (version := _entry(path, metadata, ("hupnu", "format_version"), int)) > MODEL_FORMAT_VERSION:
            raise InputError(f"{path} has format version {version}. Upgrade hupnu-spark to open it.")
        for key, kind in {"uid": str, "paramMap": dict, "defaultParamMap": dict}.items():
            _entry(path, metadata, (key,), kind)
        for name in self._frames:
            _entry(path, metadata, ("hupnu", "summary", name), int)
        if unknown := [
            name for name in metadata["paramMap"] | metadata["defaultParamMap"] if not hasattr(self._kind, name)
        ]:
            raise InputError(f"{path} sets the Param {unknown[0]!r}, which this version lacks. Upgrade hupnu-spark.")
        return metadata


def _entry(path: str, metadata: Any, keys: tuple[str, ...], kind: type) -> Any:
    for key in keys:
        metadata = metadata.get(key) if isinstance(metadata, dict) else None
    if not isinstance(metadata, kind):
        raise InputError(f"{path} is damaged, or was not saved by hupnu-spark: its metadata lacks {'.'.join(keys)!r}.")
    return metadata


def _stored(spark: SparkSession, path: str, name: str, rows: int, cleanup: ExitStack) -> tuple[DataFrame, list[str]]:
    """A table and its files. It is cached, so that the model outlasts a later save to its path."""
    try:
        frame = spark.read.parquet(escaped(f"{path}/{name}"))
        files = frame.inputFiles()
    except AnalysisException:
        raise InputError(f"{path} is damaged: it has lost its {name}.") from None
    with suppress(CannotCacheError):
        cache = Cache(frame)
        cleanup.callback(cache.release)
        frame = keeping(cache, cache.frame)
    if (present := frame.count()) != rows:
        raise InputError(f"{path} is damaged: it holds {present:,} {name}, and should hold {rows:,}.")
    return frame, files
