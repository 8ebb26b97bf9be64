"""An input as the Spark engine takes it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from hupnu_spark._input.report import ReadReport

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


@dataclass(frozen=True)
class SparkInput:
    frame: DataFrame
    estimated_lines: int
    parse: Callable[[Iterator[pa.RecordBatch]], Iterator[Any]]
    """Runs once per task, inside `frame.mapInArrow`. It yields Lines, and small tallies that can be pickled."""
    conclude: Callable[[list[Any]], ReadReport | SparkInput]
    """Runs on the driver, on all the tallies. It raises the first error, or gives the report, or gives another
    input, which must then be read in place of this one."""
