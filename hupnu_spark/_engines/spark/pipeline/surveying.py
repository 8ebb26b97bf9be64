"""One pass that gives the EUCS, and a sample to plan on."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from hupnu_spark._core.counting.tree import Mask
from hupnu_spark._core.data.database import Database, Rows, with_index
from hupnu_spark._core.data.reach import Limits
from hupnu_spark._core.estimates.sampling import Sampling, Samplings
from hupnu_spark._core.pairs.eucs import Amounts, PairPass, Partners
from hupnu_spark._core.partitioning.sizing import Room
from hupnu_spark._core.search.spans import Span
from hupnu_spark._core.task import Task
from hupnu_spark._engines.spark.cluster import Cluster
from hupnu_spark._engines.spark.pipeline.ordering import Ordered, OrderedBlock
from hupnu_spark._engines.spark.transport.parcels import REPORT, Keyed

PARTITIONS_PER_CORE = 3
_BYTES_PER_PAIR = 48
_TASKS_PER_KEY = 8
_LEAST_SAMPLE, _SAMPLE_PER_PARTITION, _LARGEST_SAMPLE = 250_000, 8_000, 2_000_000
_SAMPLE_PER_ROOM = 2_000
"""A first item that just fits a worker should have about this many lines in the sample."""
_SAMPLED_SUPPORT = 30
"""For guesses, the least support should be about this in the sample."""
_MOST_SHARE = 0.03
"""A sample grows no further for the sake of a low threshold, since the driver may work on it alone."""


@dataclass(frozen=True)
class Survey:
    whole: Span
    partners: Partners
    partitions: int
    """How many are wanted."""
    samplings: Samplings
    for_sizes: list[Rows]
    for_costs: list[Rows]
    for_guesses: list[Rows]


def count_pairs(blocks: Ordered, task: Task, samplings: Samplings) -> Survey:
    assert task.whole
    cluster, ranks, firsts, totals = blocks.cluster, len(task.order), task.whole.first_items, task.totals
    amounts = Amounts.of(task.goal, task.least_supports, totals.uncertain)
    pair_pass = PairPass.of(firsts, task.order.ranked, task.goal, amounts, cluster.options.data_bytes // 8)
    futile = pair_pass.futile(
        task.order.ranked, totals, cluster.blocks, Room.of(cluster.options.data_bytes).open_entries // 4
    )
    futile &= cluster.blocks > 1 and task.goal.max_length > 1
    weighed = ~futile & np.isin(np.arange(ranks), firsts) & (task.goal.max_length > 1)
    distinct = min(totals.pairs, int(np.sum(ranks - np.flatnonzero(weighed))))
    keys = math.ceil(distinct * _BYTES_PER_PAIR / cluster.options.data_bytes)
    keys = max(min(max(keys, min(cluster.cores, math.ceil(cluster.input.tasks / _TASKS_PER_KEY))), len(firsts)), 1)
    with cluster.phase("counting pairs"):
        parts = blocks.scan(partial(_pairs_and_sample, pair_pass, weighed, task.goal.limits, keys))
        survivors, samples = cluster.merged(parts, pair_pass.merge, keys)
    partners = Partners.of(survivors, ranks)
    partners.untrimmed[futile] = True
    return _survey(task.whole, partners, wanted_partitions(cluster), samplings, samples)


def sample_only(cluster: Cluster, task: Task, whole: Span, partners: Partners) -> Survey:
    """For one partition, if that fits a worker; and then no sample is needed."""
    samplings, samples = sampling_for(cluster, task, 1), []
    lines = task.order.ranked.stats["support"][0 if task.goal.closed else whole.start[0] :].sum()
    if lines > Room.of(cluster.options.data_bytes).open_entries:
        samples = Ordered(cluster, task, samplings).scan(_samples).collect()
    return _survey(whole, partners, 1, samplings, samples)


def wanted_partitions(cluster: Cluster) -> int:
    return cluster.options.partitions or PARTITIONS_PER_CORE * cluster.cores


def sampling_for(cluster: Cluster, task: Task, partitions: int) -> Samplings:
    entries, totals = int(task.order.ranked.stats["support"].sum()), task.totals
    for_sizes = entries * _SAMPLE_PER_ROOM // Room.of(cluster.options.data_bytes).open_entries
    lines = min(max(_LEAST_SAMPLE + _SAMPLE_PER_PARTITION * partitions, for_sizes), _LARGEST_SAMPLE)
    share, most = min(lines / max(entries, 1), 1.0), min(_LARGEST_SAMPLE / max(entries, 1), _MOST_SHARE)
    costs = Sampling.of(share, most, totals.transactions, totals.gains, task.goal)
    for_guesses = min(_SAMPLED_SUPPORT / max(task.goal.min_expected, task.goal.min_support), most)
    return Samplings(Sampling(share), costs, Sampling(max(for_guesses, share)))


def _survey(
    whole: Span, partners: Partners, partitions: int, samplings: Samplings, samples: list[list[Rows]]
) -> Survey:
    samples.sort(key=lambda sample: (len(sample[0].ranks), len(sample[0].lengths)))  # as they arrived may differ
    return Survey(whole, partners, partitions, samplings, *([one[kind] for one in samples] for kind in range(3)))


def _pairs_and_sample(
    pair_pass: PairPass, firsts: Mask, limits: Limits, keys: int, blocks: Iterator[OrderedBlock]
) -> Iterator[Keyed]:
    samples = []

    def opened(block: OrderedBlock) -> tuple[Database, float]:
        samples.append(block.sample)
        return with_index(block.rows, firsts, limits), block.share

    yield from pair_pass.split(map(opened, blocks), keys)
    yield from ((REPORT, sample) for sample in samples)


def _samples(blocks: Iterator[OrderedBlock]) -> Iterator[Keyed]:
    return ((REPORT, block.sample) for block in blocks)
