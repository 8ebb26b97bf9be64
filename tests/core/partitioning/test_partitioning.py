"""The steps that divide the search among executors, without Spark."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hupnu_spark._core.data.database import Rows
from hupnu_spark._core.estimates.sampling import Sampling
from hupnu_spark._core.in_place.frontier import Frontier
from hupnu_spark._core.pairs import eucs
from hupnu_spark._core.pairs.eucs import Partners
from hupnu_spark._core.partitioning.planning import Prober, plan
from hupnu_spark._core.search.spans import Span
from tests.core.partitioning.passes import Blocks
from tests.support.core_steps import prepare, random_database
from tests.support.oracle import assert_same, brute_force

paths = st.lists(st.integers(0, 7), min_size=1, max_size=4, unique=True).map(sorted).map(tuple)


@given(paths, paths)
def test_branches_hold_exactly_the_itemsets_of_a_span(one, other):
    span = Span(*sorted([one, other]))
    for itemset in (c for length in range(1, 6) for c in combinations(range(8), length)):
        holders = sum(
            itself if itemset == path else itemset[: len(path)] == path and low <= itemset[len(path)] < high
            for path, low, high, itself in span.branches()
        )
        assert holders == (span.start <= itemset < span.stop)


def test_the_eucs_trims_what_is_shipped():
    db = random_database(2, 300, 30, density=0.15)
    task, _ = prepare(db, 300, 0.05)
    held = Blocks(db, task, 1)
    [[trimmed]], [[whole]] = (
        held.shipped(Frontier(task, task.whole, partners), [Span((0,), (1,))])
        for partners in (held.partners(), Partners.unknown(len(task.order)))
    )
    assert len(trimmed.ranks) < len(whole.ranks) / 1.5


@pytest.mark.parametrize(("min_util", "min_pro"), [(1, 0.03), (300, 0)])
def test_blocks_leave_out_light_pairs_and_lose_no_heavy_one(min_util, min_pro):
    db = random_database(9, 600, 40, density=0.03)
    db.sort(key=lambda transaction: 7 in transaction)
    task, _ = prepare(db, min_util, min_pro)
    held, ranks = Blocks(db, task, 5), task.order.ranked.items.to_pylist()
    occurring = [{pair for one in blocks for pair in combinations(one, 2)} for blocks in map(items_in, held.blocks)]
    assert sum(len(cells) for _, cells in held.cells()) < 0.8 * sum(map(len, occurring))
    partners = held.partners(keys=3)
    kept = set(zip(np.repeat(range(len(ranks)), np.diff(partners.starts)), partners.seconds, strict=True))
    found = [sorted(map(ranks.index, items)) for items in brute_force(db, min_util, min_pro) if len(items) > 1]
    assert found and all((first, second) in kept for first, *rest in found for second in rest)


def items_in(block):
    return [sorted(codes) for codes in np.split(np.array(block.items)[block.codes], block.starts[1:-1])]


def test_small_chunks_and_crowded_rows_lose_nothing(monkeypatch):
    monkeypatch.setattr(eucs, "_CHUNK", 7)
    monkeypatch.setattr(eucs, "_MAX_PARTNERS", 40)
    db = random_database(4, 80, 12, density=0.4)
    task, _ = prepare(db, 20, 0.03)
    held = Blocks(db, task, 3)
    partners = held.partners()
    assert partners.untrimmed.any() and len(partners.seconds)
    got = held.result(Frontier(task, task.whole, partners), task.whole.cut([(2,), (4, 6)]))
    assert_same(got, brute_force(db, 20, 0.03))


def planned(db, task, count, by_size=(), insist=True):
    held = Blocks(db, task, 1)
    frontier, [block] = Frontier(task, task.whole, held.partners()), held.blocks
    sample = Sampling(1.0).take(block, task.order.ranks_of(block.items))
    prober = Prober([sample], 1.0, frontier.remainder, task.goal, task.least_supports)
    spans = [one.span for one in plan(task.whole, by_size, count, insist, prober.probe)]
    return spans, lambda: held.result(frontier, spans)


@pytest.mark.parametrize("count", [1, 2, 7, 40])
def test_a_plan_covers_the_search_and_keeps_the_cuts_by_size(count):
    db = random_database(6, 60, 11, density=0.6)
    spans, result = planned(db, prepare(db, 30, 0.01)[0], count, by_size=[(3, 5)])
    assert (3, 5) in [span.start for span in spans] and len(spans) > 0.7 * count
    assert_same(result(), brute_force(db, 30, 0.01))


def test_a_small_search_is_one_partition_unless_more_are_asked_for():
    db = random_database(6, 60, 11, density=0.6)
    assert len(planned(db, prepare(db, 30, 0.01)[0], 6, insist=False)[0]) == 1


def test_a_costly_first_item_is_split_again_and_again():
    db = [dict.fromkeys(range(20), (1, 1.0))]
    task, database = prepare(db, 12, 0)
    spans, work = planned(db, task, 16)[0], []
    for span in spans:
        searcher = task.searcher(database)
        list(searcher.search(span))
        work.append(searcher.work)
    assert max(len(span.start) for span in spans) >= 3
    assert max(work) < 1.5 * sum(work) / 16


def test_projections_of_unlike_blocks_are_joined():
    def rows(utility, probabilities, counts):
        return Rows(
            np.array([2]), np.array([0, 1]), np.array([utility, -1]), np.array(probabilities), np.array(counts, int)
        ).narrowed()

    uncertain = Rows.joined([rows(200, [0.5, 0.25], []), rows(2**40, [], []), rows(3, [0.1234, 1 / 3], [])])
    assert [column.tolist() for column in uncertain.arrays()[2:]] == [
        [200, -1, 2**40, -1, 3, -1],
        [0.5, 0.25, 1, 1, 0.1234, 1 / 3],
    ]
    certain = Rows.joined([rows(1, [], [300]), rows(1, [], [])])
    assert certain.counts.tolist() == [300, 1] and not len(certain.probabilities)


def test_pairs_are_not_weighed_where_no_block_could_leave_one_out():
    rng = np.random.default_rng(0)
    db = [dict.fromkeys([0, *rng.integers(1, 400, 3).tolist()], (1, 1.0)) for _ in range(2000)]
    for min_support, share in ((2, 0.9), (90, 0)):
        task, _ = prepare(db, 1, min_support=min_support)
        held = Blocks(db, task, 1)
        held.cells()
        futile = held.pair_pass.futile(task.order.ranked, task.totals, 20, 1000)
        assert share <= futile.mean() <= share + 0.1 and not futile[-1]


@pytest.mark.parametrize(("factor", "power"), [(1, 1), (2**40, 1), (2**40, 0.7)], ids=["1 word", "2 words", "3 words"])
def test_projections_keep_values_of_any_width(factor, power):
    db = random_database(3, 40, 8, density=0.6)
    db = [{item: (utility * factor, pro**power) for item, (utility, pro) in row.items()} for row in db]
    task, want = prepare(db, 20 * factor, 0.03)[0], brute_force(db, 20 * factor, 0.03)
    held = Blocks(db, task, 2)
    assert len(want) > 10
    assert_same(held.result(Frontier(task, task.whole, held.partners()), task.whole.cut([(2,), (4, 6)])), want)


@pytest.mark.parametrize(("copies", "is_vast"), [(20, False), (400, True)])
def test_rich_transactions_blow_an_estimate_up_only_if_they_have_the_support(copies, is_vast):
    db = [dict.fromkeys(range(40), (1000, 1.0))] * copies + [{row % 40: (1, 1.0)} for row in range(8000)]
    task, _ = prepare(db, 1000, 100 / len(db))
    held = Blocks(db, task, 1)
    sampling = Sampling.of(0.002, 0.01, len(db), task.totals.gains, task.goal)
    sample = sampling.take(held.blocks[0], task.order.ranks_of(held.blocks[0].items))
    remainder = Frontier(task, task.whole, Partners.unknown(40)).remainder
    scaled = sampling.scaled(task.goal), sampling.scaled_supports(task.least_supports, task.goal)
    [probed] = Prober([sample], sampling.share, remainder, *scaled).probe([task.whole], 400, 0)
    assert (probed.partition.itemsets > 10**6) == is_vast
