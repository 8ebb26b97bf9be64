"""The steps that divide the search among executors, without Spark."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hupnu_spark._core.data.blocks import pack
from hupnu_spark._core.data.buckets import scatter
from hupnu_spark._core.data.database import arrange, arrange_rows
from hupnu_spark._core.pairs import eucs
from hupnu_spark._core.partitioning.planning import Planner
from hupnu_spark._core.partitioning.projection import Projector
from hupnu_spark._core.search.searcher import Searcher
from hupnu_spark._core.search.spans import Span
from tests.support.core_steps import as_itemsets, lines_of, prepare, random_database, search
from tests.support.oracle import assert_same, brute_force, problems

paths = st.lists(st.integers(0, 7), min_size=1, max_size=4, unique=True).map(sorted).map(tuple)


def databases_of(db, task, blocks):
    packed = [pack([lines]) for _, lines in scatter(lines_of(db), blocks)]
    return [arrange([block], lambda one: task.order.ranks_of(one.items), len(task.order)) for block in packed]


def partners_of(task, databases):
    ranks = len(task.order)
    rows = [pairs.compact(False) for one in databases for pairs in eucs.count_pairs(one, np.arange(ranks))]
    return eucs.conclude([eucs.add_up(rows, ranks, task.goal, None)], ranks)


def mined_apart(task, databases, partners, spans):
    projectors, batches = [Projector(one, partners) for one in databases], []
    for span in spans:
        shipped = arrange_rows([one.project(span) for one in projectors], len(task.order), indexed=span.first_items)
        batches += search(task, shipped, span)
    return as_itemsets(task, batches)


@given(paths, paths)
def test_branches_hold_exactly_the_itemsets_of_a_span(one, other):
    span = Span(*sorted([one, other]))
    for itemset in (c for length in range(1, 6) for c in combinations(range(8), length)):
        holders = sum(
            itself if itemset == path else itemset[: len(path)] == path and low <= itemset[len(path)] < high
            for path, low, high, itself in span.branches()
        )
        assert holders == (span.start <= itemset < span.stop)


@settings(max_examples=300)
@given(problems(), st.integers(1, 3), st.lists(paths, max_size=6), st.booleans())
def test_any_cuts_with_their_projections_give_the_whole_result(problem, blocks, cuts, trim):
    task, _ = prepare(*problem)
    if task.whole:
        databases = databases_of(problem[0], task, blocks)
        partners = partners_of(task, databases) if trim else eucs.Partners.unknown(len(task.order))
        assert_same(mined_apart(task, databases, partners, task.whole.cut(cuts)), brute_force(*problem))


def test_the_eucs_trims_what_is_shipped():
    task, database = prepare(random_database(2, 300, 30, density=0.15), 300, 0.05)
    first = Span((0,), (1,))
    trimmed = Projector(database, partners_of(task, [database])).size(first)
    assert trimmed < Projector(database, eucs.Partners.unknown(len(task.order))).size(first) / 1.5


def test_small_chunks_and_crowded_rows_lose_nothing(monkeypatch):
    monkeypatch.setattr(eucs, "_CHUNK", 7)
    monkeypatch.setattr(eucs, "_MAX_PARTNERS", 40)
    db = random_database(4, 80, 12, density=0.4)
    task, _ = prepare(db, 20, 0.03)
    databases = databases_of(db, task, 3)
    partners = partners_of(task, databases)
    assert partners.untrimmed.any() and len(partners.seconds)
    assert_same(mined_apart(task, databases, partners, task.whole.cut([(2,), (4, 6)])), brute_force(db, 20, 0.03))


def planned(task, database, partitions, max_entries=10**9):
    partners = partners_of(task, [database])
    sample = [Projector(database, eucs.Partners.unknown(len(task.order))).project(task.whole)]
    return partners, Planner(task.whole, partners, task.goal, 1.0, partitions, max_entries).plan(sample)


@pytest.mark.parametrize("partitions", [1, 2, 7, 40])
def test_a_plan_covers_the_search(partitions):
    db = random_database(6, 60, 11, density=0.6)
    task, database = prepare(db, 30, 0.01)
    partners, plan = planned(task, database, partitions)
    assert_same(mined_apart(task, [database], partners, [one.span for one in plan]), brute_force(db, 30, 0.01))


def test_a_costly_first_item_is_split_again_and_again():
    task, database = prepare([dict.fromkeys(range(20), (1, 1.0))], 12, 0)
    _, plan = planned(task, database, 16)
    work = []
    for one in plan:
        searcher = Searcher(database, task.order.labels, task.goal)
        list(searcher.search(one.span))
        work.append(searcher.work)
    assert max(len(one.span.start) for one in plan) >= 3
    assert max(work) < 1.5 * sum(work) / 16


def test_a_partition_too_large_for_a_worker_is_split():
    db = random_database(7, 400, 14, density=0.2)
    task, database = prepare(db, 10, 0)
    limit = len(database.entries.items) // 2
    partners, plan = planned(task, database, 1, max_entries=limit)
    assert max(Projector(database, partners).size(one.span) for one in plan) <= limit
    assert_same(mined_apart(task, [database], partners, [one.span for one in plan]), brute_force(db, 10, 0))
