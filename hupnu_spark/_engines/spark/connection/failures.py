"""Turn what Spark raises into a short message."""

from __future__ import annotations

import json
import logging
import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from traceback import walk_tb

from hupnu_spark import _errors
from hupnu_spark._errors import HupnuError, InputError
from hupnu_spark._input.locations import is_remote

SHIPPING_HELP = (
    "Install hupnu-spark's dependencies on every executor and pass the package with --py-files, "
    "or pass a packed environment with --archives. docs/cluster.md shows both."
)

_CARRIED = re.compile(r"<hupnu:(\w+):([0-9a-f]+)>")
_MISSING = re.compile(r"No module named '[\w.]+'|\w+ >= [\d.]+ must be installed[^\n]*|Cannot run program \"[^\"]*\"")
_BAD_SETTING = re.compile(r"Could not parse Master URL|Invalid master URL|Master must either|INVALID_CONF_VALUE")
_UNREADABLE = re.compile(r"Encountered error while reading file (\S+?)\.(?:\s|$)")
_ABSENT = re.compile(
    r"FILE_NOT_EXIST\] Encountered error while reading file (\S+?)\.\s|PATH_NOT_FOUND\] Path does not exist: (\S+?)\.\s"
    r"|FileNotFoundException: (?:File (?:does not exist: )?|No such file or directory:? '?)(\w+:/[^\s']+)"
)
_DAMAGED = re.compile(r"Unexpected end of input stream|ZipException|gzip|ParquetDecodingException")
_CAUSE = re.compile(r"^(?:Caused by: |: )?(?:[\w$]+\.)*(\w*(?:Error|Exception): .*)$", re.MULTILINE)
_HEAP = (
    "Spark's JVM ran out of memory. Give it more, as with --conf spark.driver.memory=4g, or on a cluster "
    "spark.executor.memory (under spark-submit, before the script's name)."
)
_KNOWN = {
    r"OutOfMemoryError|exit(?:ed with)? code:? 52\b|Exit status: 52\b": _HEAP,
    r"bigger than spark\.driver\.maxResultSize": (
        "Spark refused to send so much to the driver. Store the result with --output, "
        "or raise spark.driver.maxResultSize."
    ),
    r"No space left on device|Disk quota exceeded": (
        "A disk that Spark writes to is full: the output's, or one of its local folders (spark.local.dir)."
    ),
    r"OOMKilled|exceeding (?:\w+ )?memory limits|beyond (?:the ')?(?i:physical)'? memory": (
        "An executor was killed for using too much memory. Lower --worker-memory, or raise "
        "spark.executor.memoryOverhead to that much for each core."
    ),
    r"Python worker exited unexpectedly|\bMemoryError\b": (
        "A Python worker died, most often for lack of memory. Lower --worker-memory, or give the executors more."
    ),
    r"sun\.misc\.Unsafe or java\.nio\.DirectByteBuffer|getSubject is (?:not supported|supported only)": (
        "This version of Spark does not work on this version of Java. Use Java 17."
    ),
}
_JVM_IS_GONE = re.compile(r"SparkContext (?:was|has been) shut ?down|stopped SparkContext|^An error occurred [^\n]*$")
_ENDINGS = {52: _HEAP, -9: "Spark's JVM was killed, most often by the system for lack of memory."}
"""By the JVM's exit status."""
_SECONDS_TO_END = 15

_in_a_call = ContextVar("in_a_call", default=False)


@contextmanager
def readable_failures(reading: str | None = None) -> Iterator[None]:
    """`reading` names the input that is being read. The original error stays reachable as `__context__`."""
    try:
        with _unlogged():
            yield
    except Exception as error:
        if not is_from_spark(error):
            raise
        if isinstance(error.__context__, KeyboardInterrupt):
            raise error.__context__ from None
        raise _translated(error, reading) from None


def absent_file(path: str) -> InputError:
    unshared = "" if is_remote(path) else ", or it is on a disk that the executors do not share"
    return InputError(f"Spark cannot find {path}. It has been removed or replaced since it was opened{unshared}.")


def absent_file_in(text: str) -> InputError | None:
    """`text` is what Spark raised."""
    absent = _ABSENT.search(text)
    return absent_file(next(filter(None, absent.groups()))) if absent else None


def is_from_spark(error: Exception) -> bool:
    if isinstance(error, ConnectionError):  # py4j passes these on as they are, once the JVM has gone
        return any(frame.f_globals.get("__name__", "").startswith("py4j") for frame, _ in walk_tb(error.__traceback__))
    return type(error).__module__.startswith(("pyspark", "py4j", "grpc"))


@contextmanager
def _unlogged() -> Iterator[None]:
    """PySpark 4 logs a failed query with its stack trace, even if the error is then handled. py4j logs a lost JVM."""
    logging.getLogger().addFilter(_is_not_about_our_jvm)
    with suppress(ImportError):
        from pyspark.logger import PySparkLogger

        for kind in ("SQL", "DataFrame"):
            PySparkLogger.getLogger(f"{kind}QueryContextLogger").addFilter(_is_not_ours)
    before = _in_a_call.get()
    _in_a_call.set(True)
    try:
        yield
    finally:
        _in_a_call.set(before)


def _is_not_ours(_: logging.LogRecord) -> bool:
    return not _in_a_call.get()


def _is_not_about_our_jvm(record: logging.LogRecord) -> bool:
    return _is_not_ours(record) or "py4j" not in record.pathname


def _why_the_jvm_stopped() -> str:
    """A task that exhausts the heap ends the whole JVM of a local session, and only its exit status tells."""
    from pyspark import SparkContext

    process, status = getattr(SparkContext._gateway, "proc", None), None
    if process:
        with suppress(subprocess.TimeoutExpired):
            status = process.wait(_SECONDS_TO_END)
        return _ENDINGS.get(status or 0) or "Spark has stopped. Run with --conf spark.log.level=WARN to see why."
    return "Spark has stopped. Its log says why: a heap that is too small (spark.driver.memory) is the usual cause."


def _translated(error: Exception, reading: str | None) -> HupnuError:
    try:
        text = str(error)
    except Exception:  # a Java error asks the JVM for its text
        return HupnuError(_why_the_jvm_stopped())
    if carried := _CARRIED.search(text):
        kind: type[HupnuError] = getattr(_errors, carried[1])
        return kind(json.loads(bytes.fromhex(carried[2])))
    if missing := _MISSING.search(text):
        return HupnuError(f"Spark's Python workers lack what hupnu-spark needs ({missing[0]}). {SHIPPING_HELP}")
    causes = _CAUSE.findall(text)
    cause = (causes[-1] if causes else text.strip().partition("\n")[0])[:600]
    if known := next((advice for sign, advice in _KNOWN.items() if re.search(sign, text)), None):
        return HupnuError(f"{known} Spark said: {cause}")
    if isinstance(error, ConnectionError) or "Network" in type(error).__name__ or _JVM_IS_GONE.search(text):
        return HupnuError(_why_the_jvm_stopped())
    if absent := absent_file_in(text):
        return absent
    if unreadable := _UNREADABLE.search(text):
        return InputError(f"{unreadable[1]} cannot be read: {cause}")
    if reading and _DAMAGED.search(cause):  # Spark 3.5 does not always name the file
        return InputError(f"{reading} cannot be read: {cause}")
    if _BAD_SETTING.search(text):
        return InputError(f"Spark refused its settings: {cause}")
    return HupnuError(f"Spark failed: {cause}")
