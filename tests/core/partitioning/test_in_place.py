"""Whatever is counted in place, and wherever the rest is cut, the result is the same."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hupnu_spark._core.estimates.sampling import Sample, Sampling
from hupnu_spark._core.in_place import covers
from hupnu_spark._core.in_place.frontier import Frontier
from hupnu_spark._core.pairs.eucs import Partners
from hupnu_spark._core.partitioning.dividing import Divider
from hupnu_spark._core.partitioning.projection import in_order
from hupnu_spark._core.partitioning.sizing import Room
from tests.core.partitioning.passes import Blocks, open_at_random
from tests.support.core_steps import filtered, in_quarters, prepare, questions, random_database
from tests.support.oracle import assert_same
from tests.support.tunings import tunings

paths = st.lists(st.integers(0, 7), min_size=1, max_size=4, unique=True).map(sorted).map(tuple)
OPTIONS = [
    {"min_util": 150, "min_pro": 0.02},
    {"min_util": -20, "min_support": 12},
    {"min_util": 200, "max_length": 4, "min_length": 3},
    {"min_util": 30, "weighted": True},
    {"min_util": 50, "closed": True},
    {"min_util": 50, "min_all_confidence": 0.3, "contains": [3]},
    {"top_k": 40, "weighted": True, "closed": True},
    {"top_k": 25, "min_pro": 0.05, "exclude": [2]},
]


def mined(db, options, blocks, share, passes, seed=0, cuts=(), trim=True, levels=0, tuning=None):
    """The result, and the frontier that it left."""
    task, _ = prepare(db, **options)
    if not task.whole:
        return {}, None
    held = Blocks(db, task, blocks)
    frontier = Frontier(task, task.whole, held.partners(keys=2) if trim else Partners.unknown(len(task.order)), tuning)
    open_at_random(frontier, held, share, passes, seed, levels)
    return held.result(frontier, task.whole.cut(cuts)), frontier


@settings(max_examples=300)
@given(
    questions(),
    st.integers(1, 3),
    st.sampled_from([0.4, 0.7, 1]),
    st.integers(0, 5),
    st.integers(0, 99),
    st.lists(paths, max_size=5),
    st.booleans(),
    st.sampled_from([0, 1, 2, 4]),
    tunings,
)
def test_any_nodes_counted_in_place_and_any_cuts(question, blocks, share, passes, seed, cuts, trim, levels, tuning):
    db, options = question
    assert_same(mined(db, options, blocks, share, passes, seed, cuts, trim, levels, tuning)[0], filtered(db, **options))


@settings(max_examples=80)
@given(questions(always=["closed"], never=["max_length"]), st.integers(1, 3), st.integers(1, 4), st.integers(0, 99))
def test_covers_that_end_a_subtree(question, blocks, passes, seed):
    db, options = question
    assert_same(mined(db, options, blocks, 0.8, passes, seed)[0], filtered(db, **options))


@pytest.mark.parametrize("certain", [False, True])
@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_every_depth_up_to_the_whole_search(options, certain, monkeypatch):
    monkeypatch.setattr(covers, "_CHUNK", 5)
    db = in_quarters(random_database(11, 60, 10, density=0.65, certain=certain))
    want = filtered(db, **options)
    assert len(want) > 5
    for passes in (1, 2, 3, 4, 10):
        got, frontier = mined(db, options, 3, 1, passes, cuts=[(1,), (2, 4), (2, 5, 6)])
        assert_same(got, want)
    assert not frontier.waiting.any() and sum(found.size for found in frontier.found) == len(want)


def test_items_that_are_in_every_transaction_are_not_tried_in_all_subsets():
    db = [dict.fromkeys(range(24), (1, 1.0))] * 3
    got, frontier = mined(db, {"min_util": 1, "closed": True}, 2, 1, 25)
    assert list(got) == [tuple(range(24))] and frontier.judged < 20_000


def samples(db, task, step=1):
    [block] = Blocks(db[::step], task, 1).blocks
    return [Sample([Sampling(1.0).take(block, task.order.ranks_of(block.items))], len(task.order), 1 / step)] * 2


def divided(db, room, **options):
    task, _ = prepare(db, **options)
    held = Blocks(db, task, 3)
    frontier = Frontier(task, task.whole, held.partners())
    spans = task.whole.cut(
        Divider(task.whole, task.totals, *samples(db, task), room, 1).divide(frontier, held.summing).cuts
    )
    assert_same(held.result(frontier, spans), filtered(db, **options))
    return frontier, [sum(len(rows.ranks) for rows in parts) for parts in held.shipped(frontier, spans)]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("room", [Room(400, 150, 1 << 20), Room(900, 300, 2000)], ids=str)
def test_no_projection_is_larger_than_a_worker(room, options):
    frontier, sizes = divided(in_quarters(random_database(7, 300, 9, density=0.6)), room, **options)
    assert frontier.passes and max(sizes) <= room.entries


def test_what_fits_is_shipped_with_no_pass():
    frontier, sizes = divided(random_database(7, 300, 9, density=0.6), Room(10**6, 10**6, 1 << 20), min_util=150)
    assert not frontier.passes and len(sizes) == 1


def test_data_is_not_shipped_many_times_over_though_each_first_item_fits():
    db = random_database(8, 1500, 22, density=0.25)
    task, _ = prepare(db, min_util=0, min_support=60, max_length=4)
    held, lines = Blocks(db, task, 2), task.totals.lines
    frontier = Frontier(task, task.whole, held.partners())
    alone = [
        sum(len(rows.ranks) for rows in parts) for parts in held.shipped(frontier, task.whole.cut([*zip(range(22))]))
    ]
    room = Room(max(alone), max(alone), 1 << 20)
    cuts = Divider(task.whole, task.totals, *samples(db, task), room, 1).divide(frontier, held.summing).cuts
    shipped = np.sum([len(rows.ranks) for parts in held.shipped(frontier, task.whole.cut(cuts)) for rows in parts])
    assert shipped <= 2.5 * lines < sum(alone)


@pytest.mark.parametrize("certain", [False, True])
@pytest.mark.parametrize("options", [one for one in OPTIONS if "closed" not in one], ids=str)
def test_wrong_proposals_are_mended(options, certain):
    db = in_quarters(random_database(11, 60, 9, density=0.7, certain=certain))
    want = filtered(db, **options)
    for seed in range(8):
        assert_same(mined(db, options, 2, [1, 0.7][seed % 2], 1 + seed % 3, seed, [(2, 4)], levels=4)[0], want)


@pytest.mark.parametrize("step", [1, 3])
def test_a_sample_spares_passes(step):
    db, options = random_database(3, 900, 10, density=0.8, certain=True), {"min_util": 3000}
    task, _ = prepare(db, **options)
    held = Blocks(db, task, 2)
    frontier = Frontier(task, task.whole, held.partners())
    cuts = (
        Divider(task.whole, task.totals, *samples(db, task, step), Room(200, 80, 1 << 20), 1)
        .divide(frontier, held.summing)
        .cuts
    )
    assert_same(held.result(frontier, task.whole.cut(cuts)), filtered(db, **options))
    assert frontier.passes <= 2 < frontier.tree.lengths.max() - 4


def test_equal_certain_transactions_are_merged_and_uncertain_ones_are_not():
    for last, rows in ((1.0, 2), (0.5, 7)):
        db = [{1: (2, 1.0), 2: (-1, 1.0)}] * 6 + [{2: (5, last)}]
        task, _ = prepare(db, min_util=-99)
        assert len(in_order(task, Blocks(db, task, 1).blocks[0]).lengths) == rows
