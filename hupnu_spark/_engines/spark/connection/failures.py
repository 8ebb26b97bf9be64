"""Turn what Spark raises into a short message."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from hupnu_spark import _errors
from hupnu_spark._errors import HupnuError, InputError

SHIPPING_HELP = (
    "Install hupnu-spark's dependencies on every executor and pass the package with --py-files, "
    "or pass a packed environment with --archives. docs/cluster.md shows both."
)

_CARRIED = re.compile(r"<hupnu:(\w+):([0-9a-f]+)>")
_MISSING = re.compile(r"No module named '[\w.]+'|\w+ >= [\d.]+ must be installed[^\n]*|Cannot run program \"[^\"]*\"")
_BAD_SETTING = re.compile(r"Could not parse Master URL|Invalid master URL|Master must either|INVALID_CONF_VALUE")
_UNREADABLE = re.compile(r"Encountered error while reading file (\S+?)\.(?:\s|$)")
_DAMAGED = re.compile(r"Unexpected end of input stream|ZipException|gzip|ParquetDecodingException")
_CAUSE = re.compile(r"^(?:Caused by: |: )?(?:[\w$]+\.)*(\w*(?:Error|Exception): .*)$", re.MULTILINE)


@contextmanager
def readable_failures(reading: str | None = None) -> Iterator[None]:
    """`reading` names the input that is being read. The original error stays reachable as `__context__`."""
    try:
        with _unlogged():
            yield
    except Exception as error:
        if not type(error).__module__.startswith(("pyspark", "py4j", "grpc")):
            raise
        if isinstance(error.__context__, KeyboardInterrupt):
            raise error.__context__ from None
        raise _translated(error, reading) from None


@contextmanager
def _unlogged() -> Iterator[None]:
    """PySpark 4 logs a failed query with its stack trace, even if the error is then handled."""
    loggers = []
    with suppress(ImportError):
        from pyspark.logger import PySparkLogger

        loggers = [PySparkLogger.getLogger(f"{kind}QueryContextLogger") for kind in ("SQL", "DataFrame")]
    before = [logger.disabled for logger in loggers]
    for logger in loggers:
        logger.disabled = True
    try:
        yield
    finally:
        for logger, disabled in zip(loggers, before, strict=True):
            logger.disabled = disabled


def _translated(error: Exception, reading: str | None) -> HupnuError:
    try:
        text = str(error)
    except Exception:  # a Java error asks the JVM for its text
        return HupnuError("Spark's JVM has stopped.")
    if carried := _CARRIED.search(text):
        kind: type[HupnuError] = getattr(_errors, carried[1])
        return kind(json.loads(bytes.fromhex(carried[2])))
    if missing := _MISSING.search(text):
        return HupnuError(f"Spark's Python workers lack what hupnu-spark needs ({missing[0]}). {SHIPPING_HELP}")
    causes = _CAUSE.findall(text)
    cause = (causes[-1] if causes else text.strip().partition("\n")[0])[:600]
    if unreadable := _UNREADABLE.search(text):
        return InputError(f"{unreadable[1]} cannot be read: {cause}")
    if reading and _DAMAGED.search(cause):  # Spark 3.5 does not always name the file
        return InputError(f"{reading} cannot be read: {cause}")
    if _BAD_SETTING.search(text):
        return InputError(f"Spark refused its settings: {cause}")
    return HupnuError(f"Spark failed: {cause}")
