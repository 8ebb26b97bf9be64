"""Bring a few values to the driver from a job that writes, which otherwise returns nothing."""

from __future__ import annotations

import importlib
import threading
from collections.abc import Callable
from contextlib import suppress

import pyspark
from pyspark.sql import DataFrame, SparkSession

from hupnu_spark._engines.spark.connection.session import functions_of, is_connect

_PATIENCE_SECONDS = 60


def is_possible(spark: SparkSession) -> bool:
    """Connect returns what a write observed from Spark 4 on."""
    return not is_connect(spark) or not any(one.startswith("3.") for one in (pyspark.__version__, spark.version))


def taken_out(frame: DataFrame, column: str, write: Callable[[DataFrame], None]) -> list[str] | None:
    """Write the rows in which a column is null, and return its other values, which hold no spaces.

    Spark counts a task of a job's last stage once, however often it ran. It passes the values on as an event, and an
    overloaded driver drops events. The result is None then.
    """
    module = "pyspark.sql.connect.observation" if is_connect(frame) else "pyspark.sql.observation"
    observation, functions = importlib.import_module(module).Observation(), functions_of(frame)
    values = functions.expr(f"concat_ws(' ', collect_list({column}))").alias(column)
    write(frame.observe(observation, values).where(f"{column} is null").drop(column))
    observed: list[list[str]] = []

    def wait() -> None:
        with suppress(Exception):
            observed.append(observation.get[column].split())

    waiting = threading.Thread(target=wait, daemon=True)
    waiting.start()
    waiting.join(_PATIENCE_SECONDS)
    return observed[0] if observed else None
