"""An input as the Spark engine takes it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from hupnu_spark._engines.spark.file_systems.paths import ListedFiles
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.final_report import conclude
from hupnu_spark._input.lines.findings import Findings
from hupnu_spark._input.listing import summed_up
from hupnu_spark._input.report import ReadReport

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


@dataclass(frozen=True)
class SparkInput:
    frame: DataFrame
    estimated_lines: int
    parse: Callable[[Iterator[pa.RecordBatch]], Iterator[Any]]
    """Runs once per task, inside `frame.mapInArrow`. It yields Lines, and small findings that can be pickled."""
    conclude: Callable[[list[Any]], ReadReport | SparkInput]
    """Runs on the driver, on all the findings. It raises the first error, or gives the report, or gives another
    input, which must then be read in place of this one."""
    tasks: int | None = None
    """Those of the frame, if that is known."""


def concluding(
    files: ListedFiles,
    conventions: Conventions,
    reopen: Callable[[Conventions], SparkInput],
    another_way: Callable[[list[Findings]], SparkInput | None] = lambda _: None,
) -> Callable[[list[Findings]], ReadReport | SparkInput]:
    """An input's `conclude`. `another_way` gives an input if the findings show that this one carried the data badly."""

    def finish(all_findings: list[Findings]) -> ReadReport | SparkInput:
        all_findings = sorted(all_findings, key=lambda findings: findings.origin)
        if other := another_way(all_findings):
            return other
        if revised := conventions.revised(all_findings):
            return reopen(revised)
        report = conclude(files.name, files.uris, conventions, all_findings)
        report.notices += summed_up(files.notices)
        return report

    return finish
