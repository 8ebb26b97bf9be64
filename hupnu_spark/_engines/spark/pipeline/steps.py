"""The distributed search: count pairs, plan partitions, ship each its projection, and mine."""

from __future__ import annotations

import math
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import to_arrow_schema

from hupnu_spark._core.estimates import runaway
from hupnu_spark._core.estimates.sampling import Sampling
from hupnu_spark._core.items.statistics import Order
from hupnu_spark._core.pairs import eucs
from hupnu_spark._core.partitioning.planning import Partition, Planner
from hupnu_spark._core.search.best import Best
from hupnu_spark._core.search.spans import Span
from hupnu_spark._core.task import PREVIEW, Task
from hupnu_spark._engines.base import Outcome
from hupnu_spark._engines.spark.itemsets import InFrame, spark_schema
from hupnu_spark._engines.spark.pipeline import on_executors as mining
from hupnu_spark._engines.spark.pipeline.on_executors import Chosen, PartitionSearch, Searched
from hupnu_spark._engines.spark.transport import stages
from hupnu_spark._engines.spark.transport.storage import Held
from hupnu_spark._options.search import too_many

if TYPE_CHECKING:
    from hupnu_spark._engines.spark.engine import SparkEngine

PARTITIONS_PER_CORE = 3
_BYTES_PER_ENTRY = 70
"""What a worker holds for each entry of its partition while it searches."""
_BYTES_PER_PAIR = 24


def search(engine: SparkEngine, task: Task, folder: str | None, keep: bool) -> Outcome:
    schema = spark_schema(task.order.ascending.type)
    partitions: list[Partition] = []
    reports: list[Any] = []
    with ExitStack() as cleanup:
        if task.whole is None:
            columns = [f"cast(null as {field.dataType.simpleString()}) as {field.name}" for field in schema]
            itemsets = InFrame(engine.spark.range(0).selectExpr(*columns))
        else:
            if task.top_k:
                task = _first_round(engine, task)
            task, partners = _count_pairs(engine, task)
            partitions = _plan(engine, task, partners)
            _refuse_runaway(engine, task, partners, partitions)
            found, reports = _mine(engine, "searching", task, partners, [one.span for one in partitions], cleanup)
            rows = stages.on_workers(found.cargo, partial(mining.as_rows, task, to_arrow_schema(schema)), schema)
            itemsets = InFrame(rows, found.release)
        outcome = _outcome(engine, task, partitions, reports)
        if outcome.count > task.max_itemsets:
            raise too_many(task.max_itemsets)
        if folder:
            with engine.phase("writing"):
                itemsets.write_parts(folder)
        elif keep:
            cleanup.pop_all()
            return replace(outcome, itemsets=itemsets)
        return outcome


def _first_round(engine: SparkEngine, task: Task) -> Task:
    """Raise a top-k floor by searching the first items of highest RTWU alone: they hold most of the best itemsets."""
    assert task.top_k
    leading = max(task.gaining - 2 * task.top_k.bit_length(), 0)
    if len(task.scope.required) or not leading:
        return task
    spans = [Span((leading,), (task.gaining,))]
    if task.totals.lines * _BYTES_PER_ENTRY > engine.options.data_bytes:
        spans = spans[0].cut([(rank,) for rank in range(leading, task.gaining, 4)])
    with ExitStack() as cleanup:
        _, reports = _mine(engine, "finding a floor", task, eucs.Partners.unknown(len(task.order)), spans, cleanup)
    for chosen in reports:
        if isinstance(chosen, Chosen) and chosen.itemsets == task.top_k:
            goal = task.goal.raised_to(int(chosen.last.utilities[0]), len(chosen.last.labels))
            return replace(task, goal=goal, order=Order.of(task.order.ranked.promising(goal), task.scope.required))
    return task


def _count_pairs(engine: SparkEngine, task: Task) -> tuple[Task, eucs.Partners]:
    assert task.whole
    ranks, firsts, top_k = len(task.order), task.whole.first_items, task.top_k if task.pairs_give_a_floor else None
    cells = min(task.totals.pairs, engine.blocks * len(firsts) * ranks // 2)
    keys = max(math.ceil(cells * _BYTES_PER_PAIR / engine.options.data_bytes), min(engine.cores, engine.blocks))
    add_up = partial(eucs.add_up, ranks=ranks, goal=task.goal, top_k=top_k)
    survivors = engine.reduce(
        "counting pairs", partial(mining.count_pairs, task, firsts), add_up, min(keys, len(firsts))
    )
    if top_k:
        utilities = [task.single_utilities(), *(part.best_utilities for part in survivors)]
        task = replace(task, goal=eucs.floor_from_pairs(task.goal, utilities, top_k))
    return task, eucs.conclude(survivors, ranks)


def _plan(engine: SparkEngine, task: Task, partners: eucs.Partners) -> list[Partition]:
    assert task.whole
    entries, data_bytes = int(task.order.ranked.stats["support"].sum()), engine.options.data_bytes
    count = engine.options.partitions or PARTITIONS_PER_CORE * engine.cores
    sample_lines = min(250_000 + 8_000 * count, max(data_bytes // 200, 10_000))
    sampling = Sampling.of(sample_lines, entries, task.totals.transactions, task.totals.gains, task.goal)
    planner = Planner(
        task.whole, partners, sampling.scaled(task.goal), sampling.share, count, data_bytes // _BYTES_PER_ENTRY
    )
    [partitions] = engine.reduce("planning", partial(mining.take_sample, task, sampling), planner.plan, keys=1)
    return partitions


def _projections(engine: SparkEngine, task: Task, partners: eucs.Partners, spans: list[Span]) -> DataFrame:
    return stages.route(engine.split(partial(mining.project, task, partners, spans)), len(spans))


def _refuse_runaway(engine: SparkEngine, task: Task, partners: eucs.Partners, partitions: list[Partition]) -> None:
    """Where the plan expects the limit to be in sight, count before anything is stored."""
    if not task.top_k and runaway.is_suspect(sum(one.itemsets for one in partitions), task.max_itemsets):
        spans = [one.span for one in partitions]
        with engine.phase("counting itemsets"):
            counter = PartitionSearch(task, spans, engine.options.data_bytes).count
            if (
                sum(stages.collect(stages.stage(_projections(engine, task, partners, spans), counter)))
                > task.max_itemsets
            ):
                raise too_many(task.max_itemsets)


def _mine(
    engine: SparkEngine, phase: str, task: Task, partners: eucs.Partners, spans: list[Span], cleanup: ExitStack
) -> tuple[Held, list[Any]]:
    with engine.phase(phase):
        miner = PartitionSearch(task, spans, engine.options.data_bytes).search
        found = stages.stage(_projections(engine, task, partners, spans), miner)
        if task.top_k:
            found = stages.stage(found.repartition(1), partial(mining.choose_best, task.top_k))
        held = engine.hold(found, len(spans))
        cleanup.callback(held.release)
        reports = stages.reports(held.frame)
    engine.shuffled[phase] = sum(report.shuffled_bytes for report in reports if isinstance(report, Searched))
    return held, reports


def _outcome(engine: SparkEngine, task: Task, partitions: list[Partition], reports: list[Any]) -> Outcome:
    searched = {report.number: report for report in reports if isinstance(report, Searched)}
    chosen = next((report for report in reports if isinstance(report, Chosen)), None)
    best = Best(min(task.top_k or PREVIEW, PREVIEW))
    for report in searched.values():
        best.add(report.best)
    details = {
        "cores": engine.cores,
        "blocks": engine.blocks,
        "visited_nodes": len(task.order) + sum(report.nodes for report in searched.values()),
        "shuffled_bytes": dict(engine.shuffled),
        "partitions": [_described(task, one, searched.get(number)) for number, one in enumerate(partitions)],
    }
    return Outcome(
        chosen.itemsets if chosen else sum(report.itemsets for report in searched.values()),
        pa.Table.from_batches([task.as_batch(best.ranked())]),
        int(chosen.last.utilities[0]) if chosen else None,
        details,
        None,
    )


def _described(task: Task, partition: Partition, searched: Searched | None) -> dict[str, Any]:
    return {
        "starts_at": [task.order.ranked.items[rank].as_py() for rank in partition.span.start],
        "estimated_cost": round(min(partition.cost, 1e300)),
        **{name: round(getattr(searched, name, 0), 5) for name in ("seconds", "cpu_seconds")},
        **{name: getattr(searched, name, 0) for name in ("entries", "shuffled_bytes", "spilled_bytes", "itemsets")},
    }
