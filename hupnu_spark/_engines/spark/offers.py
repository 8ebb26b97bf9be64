"""Offers to a DataFrame of baskets, which stay on the executors."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from itertools import accumulate

import pyarrow as pa
from pyspark.sql import DataFrame

from hupnu_spark._core.data.vectors import plain
from hupnu_spark._core.offers.baskets import Offering, Served, numbered_from
from hupnu_spark._engines.spark.connection.session import functions_of, session_for
from hupnu_spark._engines.spark.rows import Finish, HeldRows
from hupnu_spark._engines.spark.transport import stages
from hupnu_spark._engines.spark.transport.parcels import REPORT, Keyed
from hupnu_spark._engines.spark.transport.storage import Held, keyed_by_task
from hupnu_spark._errors import InputError
from hupnu_spark._output.rows import RowSource

_SCRATCH_TASKS = 64


def offered_on_spark(
    frame: DataFrame,
    columns: list[str],
    offering: Offering,
    finish: Finish,
    schema: pa.Schema,
    scratch: str | os.PathLike[str] | None,
) -> tuple[RowSource, Served]:
    """`columns` are that of the items, and perhaps one of ids.

    It takes one pass. Each batch numbers its baskets from 0, and what came before is added when its offers are read.
    """
    with session_for(frame.sparkSession) as spark, ExitStack() as cleanup:
        baskets = frame.select(functions_of(frame).monotonically_increasing_id(), *(f"`{name}`" for name in columns))
        offers = keyed_by_task(stages.start(baskets, partial(_serve, offering, finish)))
        held = Held(offers, _SCRATCH_TASKS, os.fspath(scratch) if scratch else None)
        cleanup.callback(held.release)
        reports = sorted(stages.reports(held.frame))
        firsts = accumulate((served.baskets for _, _, served in reports), initial=0)
        opened = partial(
            _numbered, {batch: (first, rows) for (batch, rows, _), first in zip(reports, firsts, strict=False)}
        )
        cleanup.pop_all()
    rows = HeldRows(spark, schema, [held], sum(rows for _, rows, _ in reports), opened)
    return rows, Served.total([served for _, _, served in reports])


def _serve(offering: Offering, finish: Finish, batches: stages.Batches) -> Iterator[Keyed]:
    for batch in filter(len, batches):
        (offers, served), name = offering.serve(*map(plain, batch.columns[1:])), batch.column(0)[0].as_py()
        yield REPORT, (name, len(offers), served)
        yield 0, (name, finish(offers))


def _numbered(batches: dict[int, tuple[int, int]], content: tuple[int, pa.Table]) -> pa.Table:
    name, offers = content
    first, rows = batches.get(name, (0, -1))
    if rows != len(offers):
        raise InputError("Spark lost some offers, read the baskets again, and got other rows. Store the baskets first.")
    return numbered_from(first, offers)
