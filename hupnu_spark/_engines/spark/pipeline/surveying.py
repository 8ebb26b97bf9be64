"""One pass that gives the EUCS, and a sample to plan on."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.database import Rows
from hupnu_spark._core.data.narrow import narrow_integers, narrow_probabilities
from hupnu_spark._core.estimates.sampling import Sampling
from hupnu_spark._core.pairs.eucs import Amounts, PairPass, Partners
from hupnu_spark._core.partitioning.projection import arranged
from hupnu_spark._core.partitioning.sizing import Room
from hupnu_spark._core.search.spans import Span
from hupnu_spark._core.task import Task
from hupnu_spark._engines.spark.cluster import Cluster
from hupnu_spark._engines.spark.transport.parcels import REPORT, Keyed

PARTITIONS_PER_CORE = 3
_BYTES_PER_PAIR = 48
_LEAST_SAMPLE, _SAMPLE_PER_PARTITION, _LARGEST_SAMPLE = 250_000, 8_000, 2_000_000
_SAMPLE_PER_ROOM = 2_000
"""A first item that just fits a worker should have about this many lines in the sample."""


@dataclass(frozen=True)
class Survey:
    whole: Span
    partners: Partners
    partitions: int
    """How many are wanted."""
    sampling: Sampling
    for_sizes: list[Rows]
    for_costs: list[Rows]


def count_pairs(cluster: Cluster, task: Task) -> Survey:
    assert task.whole
    ranks, firsts, totals = len(task.order), task.whole.first_items, task.totals
    partitions = cluster.options.partitions or PARTITIONS_PER_CORE * cluster.cores
    sampling, amounts = (
        _sampling(cluster, task, partitions),
        Amounts.of(task.goal, task.least_supports, totals.uncertain),
    )
    pair_pass = PairPass.of(firsts, task.order.ranked, task.goal, amounts)
    distinct = min(totals.pairs, len(firsts) * ranks // 2)
    keys = max(
        math.ceil(distinct * _BYTES_PER_PAIR / cluster.options.data_bytes), min(cluster.cores, cluster.input.tasks)
    )
    split = partial(_pairs_and_sample, task, pair_pass, sampling)
    survivors, samples = cluster.reduce_and_report("counting pairs", split, pair_pass.merge, min(keys, len(firsts)))
    return _survey(task.whole, Partners.of(survivors, ranks), partitions, sampling, samples)


def sample_only(cluster: Cluster, task: Task, whole: Span, partners: Partners) -> Survey:
    """For one partition, if that fits a worker; and then no sample is needed."""
    sampling, samples = _sampling(cluster, task, 1), []
    lines = task.order.ranked.stats["support"][0 if task.goal.closed else whole.start[0] :].sum()
    if lines > Room.of(cluster.options.data_bytes).open_entries:
        samples = cluster.gather("planning", partial(_sample, task, sampling))
    return _survey(whole, partners, 1, sampling, samples)


def _sampling(cluster: Cluster, task: Task, partitions: int) -> Sampling:
    entries, totals = int(task.order.ranked.stats["support"].sum()), task.totals
    for_sizes = entries * _SAMPLE_PER_ROOM // Room.of(cluster.options.data_bytes).open_entries
    lines = min(max(_LEAST_SAMPLE + _SAMPLE_PER_PARTITION * partitions, for_sizes), _LARGEST_SAMPLE)
    return Sampling.of(lines, entries, totals.transactions, totals.gains, task.goal)


def _survey(whole: Span, partners: Partners, partitions: int, sampling: Sampling, samples: list[list[Rows]]) -> Survey:
    samples.sort(key=lambda sample: (len(sample[0].ranks), len(sample[0].lengths)))  # as they arrived may differ
    return Survey(whole, partners, partitions, sampling, [one[0] for one in samples], [one[-1] for one in samples])


def _pairs_and_sample(task: Task, pair_pass: PairPass, sampling: Sampling, block: Block, keys: int) -> Iterator[Keyed]:
    yield REPORT, _sample(task, sampling, block)
    if task.goal.max_length > 1:
        share = len(block.codes) / (task.totals.lines - task.totals.merged_lines)
        yield from pair_pass.split(arranged(task, block), share, keys)


def _sample(task: Task, sampling: Sampling, block: Block) -> list[Rows]:
    """For sizes, and then for costs if that differs."""
    block, ranks = task.scope.apply(block), task.order.ranks_of(block.items)
    taken = [one.take(block, ranks) for one in dict.fromkeys([sampling.even, sampling])]
    return [Rows._make([*map(narrow_integers, rows[:3]), narrow_probabilities(rows.probabilities)]) for rows in taken]
