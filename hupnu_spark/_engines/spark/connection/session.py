"""Find or start a Spark session. This is the one place that tells Spark Connect from classic Spark."""

from __future__ import annotations

import atexit
import importlib
import os
import re
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from hupnu_spark._engines.installation import names_a_metastore
from hupnu_spark._engines.java import java_problem
from hupnu_spark._engines.machine import free_memory, machine_cores
from hupnu_spark._engines.spark.connection.failures import readable_failures
from hupnu_spark._errors import HupnuError, InputError

_LOOPBACK = {"spark.driver.host": "127.0.0.1", "spark.driver.bindAddress": "127.0.0.1"}
_OURS = {"spark.ui.showConsoleProgress": "false", "spark.sql.execution.arrow.maxBytesPerBatch": str(4 << 20)}
"""For the sessions that we start. Batches that stay in the cache halve what Spark 4 spends on handing over blocks."""
_JAVA_OPTIONS = (
    "-XX:+UseParallelGC",
    "-XX:Tier4InvocationThreshold=150000",
    "-XX:Tier4MinInvocationThreshold=20000",
    "-XX:Tier4CompileThreshold=400000",
    "-XX:Tier4BackEdgeThreshold=400000",
)
"""Otherwise Java spends a quarter of a short run on optimising code that is seldom run."""
_CATALOG = "spark.sql.catalogImplementation"
_CONNECT_MODE = "SPARK_CONNECT_MODE_ENABLED"
_ABOUT_PANDAS = ("ignore", re.compile(".*pandas.*"), Warning, re.compile("pyspark"), 0)
_starting = threading.Lock()


def is_connect(spark: Any) -> bool:
    return type(spark).__module__.startswith("pyspark.sql.connect")


def functions_of(owner: SparkSession | DataFrame) -> Any:
    """`pyspark.sql.functions` for this session or DataFrame. That module itself goes by an environment variable."""
    return importlib.import_module("pyspark.sql.connect.functions" if is_connect(owner) else "pyspark.sql.functions")


def is_on_this_machine(spark: SparkSession) -> bool:
    return not is_connect(spark) and str(spark.sparkContext.master).startswith("local")


def driver_is_in_container(spark: SparkSession) -> bool:
    """Cluster deploy mode. On Kubernetes, the driver's pod submits the job again as a client."""
    settings = {"spark.submit.deployMode": "cluster", "spark.kubernetes.submitInDriver": "true"}
    return any(spark.conf.get(key, None) == value for key, value in settings.items())


@contextmanager
def session_for(
    spark: SparkSession | None = None,
    master: str | None = None,
    conf: Mapping[str, Any] | None = None,
    threads: int | None = None,
    catalog: bool = False,
) -> Iterator[SparkSession]:
    """The caller's session, the active one, or a new one. Spark's failures inside the block come out readable.

    A new session runs until the process ends, since a result's DataFrame needs it. No other is changed or stopped.
    With `catalog`, it uses the Hive metastore that the settings or the machine name, if there is one.
    """
    settings = {
        key: str(value).lower() if isinstance(value, bool) else str(value) for key, value in (conf or {}).items()
    }
    master = master or settings.pop("spark.master", None)
    with readable_failures(), _without_warnings_about_pandas():
        with _starting:
            spark = spark or _active(master)
            if spark is None:
                spark = _start(master, settings, threads, catalog)
            else:
                _require_settings(spark, master, settings)
        with nullcontext() if is_connect(spark) else _CLASSIC_MODE:
            yield spark


@contextmanager
def _without_warnings_about_pandas() -> Iterator[None]:
    """We use Arrow. `catch_warnings` would undo what other threads do to the filters meanwhile."""
    filters: Any = warnings.filters
    filters.insert(0, _ABOUT_PANDAS)
    try:
        yield
    finally:
        with suppress(ValueError):  # the caller has reset them
            filters.remove(_ABOUT_PANDAS)


class _ClassicMode:
    """A program that has both kinds of session may have put PySpark in Connect mode, where a classic one cannot run
    Python at all. Only then is the environment touched, from the first of our calls until the last has ended.
    """

    def __init__(self) -> None:
        self._lock, self._calls = threading.Lock(), 0
        self._taken: dict[str, str] = {}

    def __enter__(self) -> None:
        with self._lock:
            self._calls += 1
            if _CONNECT_MODE in os.environ:
                self._taken[_CONNECT_MODE] = os.environ.pop(_CONNECT_MODE)

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._calls -= 1
            if not self._calls:
                os.environ.update(self._taken)
                self._taken.clear()


_CLASSIC_MODE = _ClassicMode()


def _active(master: str | None) -> SparkSession | None:
    if master and master.startswith("sc://"):
        return _connected.get(master)
    with suppress(RuntimeError, ValueError):
        return SparkSession.active()
    return None


def _require_settings(spark: SparkSession, master: str | None, settings: dict[str, str]) -> None:
    if master and _connected.get(master) is not spark:
        settings = {"spark.master": master, **settings}
    for key, value in settings.items():
        if (actual := spark.conf.get(key, None)) != value:
            raise InputError(
                f"A Spark session is already running with {key}={actual}, not {value}, and hupnu never changes a "
                "running session. Leave the setting out, or stop that session first."
            )


_connected: dict[str, SparkSession] = {}


def _start(master: str | None, settings: dict[str, str], threads: int | None, catalog: bool) -> SparkSession:
    builder, submitted = SparkSession.builder, {}
    url = master or os.environ.get("SPARK_REMOTE", "")
    if url.startswith("sc://"):
        _connected[url] = _connect(url, settings)
        return _connected[url]
    if "PYSPARK_GATEWAY_PORT" in os.environ:  # under spark-submit, whose settings come before our defaults
        submitted = _submitted_settings()
        master = master or submitted["spark.master"]
        defaults = {**_OURS, **(_LOOPBACK if master.startswith("local") else {})}
        settings = {key: value for key, value in defaults.items() if key not in submitted} | settings
    else:
        if problem := java_problem():
            raise HupnuError(problem)
        master = master or f"local[{threads or machine_cores()}]"
        settings = _embedded_settings(master) | settings
    if catalog and _CATALOG not in submitted | settings and names_a_metastore(submitted | settings):
        settings[_CATALOG] = "hive"
    if master.startswith("local"):
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    spark = builder.master(master).config(map=dict(settings)).getOrCreate()
    atexit.register(_stop, spark)
    if server := getattr(spark.sparkContext, "_accumulatorServer", None):
        server.handle_error = lambda *_: None  # it prints a stack trace when the JVM dies, which we report ourselves
    return spark


def _connect(url: str, settings: dict[str, str]) -> SparkSession:
    try:
        from pyspark.sql.connect.session import SparkSession as ConnectSession
    except ImportError as error:
        raise HupnuError(f"Spark Connect needs more packages: pip install 'pyspark[connect]' ({error}).") from None
    session: Any = ConnectSession.builder.remote(url).config(map=dict(settings)).create()
    return session  # type: ignore[no-any-return]


def _submitted_settings() -> dict[str, str]:
    from pyspark import SparkConf, SparkContext

    SparkContext._ensure_initialized()
    return dict(SparkConf().getAll())


def _embedded_settings(master: str) -> dict[str, str]:
    java_options = ["-XX:+IgnoreUnrecognizedVMOptions", *_JAVA_OPTIONS]
    if (log_settings := Path(__file__).with_name("log4j2.properties")).is_file():
        java_options.append(f"-Dlog4j2.configurationFile={log_settings.as_uri()}")
    settings = {
        "spark.app.name": "hupnu",
        **_OURS,
        "spark.driver.defaultJavaOptions": " ".join(java_options),
    }
    if master.startswith("local"):
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        megabytes = min(max(free_memory() // 4 >> 20, 1024), 512 * (machine_cores() + 2))
        settings |= {**_LOOPBACK, "spark.ui.enabled": "false", "spark.driver.memory": f"{megabytes}m"}
    return settings


def _stop(spark: SparkSession) -> None:
    with suppress(Exception):  # the JVM may be gone already
        spark.stop()
