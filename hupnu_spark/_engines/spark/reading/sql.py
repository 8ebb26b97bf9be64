"""From `--sql` to a DataFrame."""

from __future__ import annotations

import re

from pyspark.errors import AnalysisException, ParseException
from pyspark.sql import DataFrame, SparkSession

from hupnu_spark._engines.spark.types import fields_of
from hupnu_spark._errors import InputError

_NO_CATALOG = (
    " This session has no Hive metastore. For one, give --conf spark.sql.catalogImplementation=hive and its address."
)


def planned(spark: SparkSession, query: str) -> DataFrame:
    """In brackets, Spark takes nothing but a query. It would run a command, such as DROP TABLE, at once."""
    query = query.strip().rstrip("; \t\r\n")
    try:
        frame = spark.sql(f"({query}\n)")
        fields_of(frame)  # Connect has not looked at it yet
    except ParseException as error:
        if re.fullmatch(r"[\w.`]+", query):
            raise InputError(f"--sql takes a query, such as 'SELECT * FROM {query}'.") from None
        raise InputError(f"--sql takes one query, such as 'SELECT * FROM sales'. Spark says: {_said(error)}") from None
    except AnalysisException as error:
        said, catalog = _said(error), spark.conf.get("spark.sql.catalogImplementation")
        advice = _NO_CATALOG if "TABLE_OR_VIEW_NOT_FOUND" in said and catalog == "in-memory" else ""
        raise InputError(f"--sql: {said}{advice}") from None
    return frame


def _said(error: Exception) -> str:
    """Without the plan and the stack."""
    first = str(error).strip().partition("\n")[0]
    return re.sub(r"\s*SQLSTATE: \w+|;$", "", first).replace(".;", ",").removesuffix(".")[:600] + "."
