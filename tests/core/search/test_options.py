"""The options that prune the search, against brute force: alone, mixed, and across any cuts."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hupnu_spark._core.search.best import Best
from tests.support.core_steps import as_itemsets, filtered, in_quarters, prepare, questions, random_database, search
from tests.support.oracle import assert_same, every_itemset

PATHS = st.lists(st.sets(st.integers(0, 7), min_size=1, max_size=4).map(lambda ranks: tuple(sorted(ranks))), max_size=4)


def mined(db, options, cuts=(), **tuning):
    """Each span is searched by itself. With top-k, the floor rises at every pause."""
    task, database = prepare(db, **options)
    spans = task.whole.cut(cuts) if task.whole else []
    if not task.top_k:
        return as_itemsets(task, [found for span in spans for found in search(task, database, span, **tuning)])
    best, searcher = Best(task.top_k), task.searcher(database, **{**tuning, "batch": 2})
    for span in spans:
        for found in searcher.search(span):
            best.add(found or searcher.flush())
            searcher.aim(best.raised(task.goal))
    best.add(searcher.flush())
    return as_itemsets(task, [best.ranked()])


def nodes(db, **options):
    task, database = prepare(db, **options)
    searcher = task.searcher(database)
    for _ in searcher.count(task.whole):
        assert searcher.nodes < 10**6
    return searcher.nodes


@pytest.mark.parametrize("option", ["max_length", "min_support", "min_all_confidence", "weighted", "closed"])
@settings(max_examples=80)
@given(data=st.data(), cuts=PATHS, copies=st.sampled_from([1, 1, 12]), stride=st.sampled_from([1, 1 << 20]))
def test_every_mix_with_each_option_and_any_cuts(option, data, cuts, copies, stride):
    db, options = data.draw(questions(always=[option]))
    options |= {name: options[name] * copies for name in ("min_util", "min_support") if name in options}
    got, want = mined(db * copies, options, cuts, stride=stride, min_density=0), filtered(db * copies, **options)
    assert_same(got, want)
    assert "top_k" not in options or list(got) == list(want)


@pytest.mark.parametrize("seed", range(24))
def test_random_mixes_on_wider_data(seed):
    """Few, long transactions have many covers, and rows that are longer than the room left."""
    rng = np.random.default_rng(seed)
    db = random_database(seed, [5, 12, 60][seed % 3], 10, density=0.75, certain=seed % 4 == 0)
    db = in_quarters(db) if seed % 2 else db
    figures = list(every_itemset(db).values())
    for _ in range(8):
        weighted = bool(seed % 2 and rng.integers(2))
        offered = {
            "min_pro": figures[rng.integers(len(figures))][1] / len(db) / 2,
            "min_length": 3,
            "max_length": int(rng.integers(3, 8)),
            "min_support": int(rng.integers(1, len(db) // 2 + 1)),
            "min_all_confidence": rng.uniform(0.1, 0.6),
            "closed": True,
            "top_k": 15,
        }
        options = {name: value for name, value in offered.items() if rng.random() < 0.45}
        scores = sorted(row[3 if weighted else 0] for row in figures)
        options |= {"weighted": weighted, "min_util": scores[int(rng.uniform(0, 1) ** 0.5 * len(scores))]}
        assert_same(mined(db, options, min_density=0), filtered(db, **options))


@pytest.mark.parametrize("closed", [False, True])
def test_weighted_utilities_with_any_probabilities(closed):
    db = random_database(7, 80, 10, density=0.6)
    scores = sorted(row[3] for row in every_itemset(db).values())
    for place in (-1, -20, -300):
        options = {"min_util": scores[place], "weighted": True, "closed": closed}
        assert_same(mined(db, options), filtered(db, **options))


def test_weighted_ties_do_not_depend_on_the_order_of_adding():
    db = [{1: (1, 0.3)}, {2: (1, 0.1)}, {2: (1, 0.2)}]
    assert list(mined(db, {"top_k": 1, "weighted": True})) == [(1,)]
    assert set(mined(db, {"min_util": 0.1 + 0.2, "weighted": True})) == {(1,), (2,)}


def test_a_weighted_share_is_of_the_weighted_gains():
    db = [{1: (100, 0.1), 2: (-50, 1.0)}, {3: (30, 1.0)}]
    assert set(mined(db, {"min_util": "75%", "weighted": True})) == {(3,)}


def test_a_cover_that_comes_earlier():
    db = [{1: (1, 1.0), 2: (5, 1.0)}] * 2 + [{3: (1, 1.0)}]
    assert prepare(db, 1)[0].order.ranked.items.to_pylist() == [3, 1, 2]
    assert set(mined(db, {"min_util": 1, "closed": True})) == {(1, 2), (3,)}


def test_a_cover_must_be_likely_enough_and_lose_nothing():
    unlikely, losing = [{1: (5, 0.1), 2: (5, 1.0)}] * 4, [{1: (10, 1.0), 2: (-8, 1.0)}]
    assert set(mined(unlikely, {"min_util": 1, "closed": True})) == {(1, 2)}
    assert set(mined(unlikely, {"min_util": 1, "closed": True, "min_pro": 0.5})) == {(2,)}
    assert set(mined(unlikely, {"min_util": 1, "closed": True, "weighted": True})) == {(2,), (1, 2)}
    assert set(mined(losing, {"min_util": 5, "closed": True})) == {(1,)}


def test_all_confidence_goes_by_the_whole_input_under_contains():
    db = [{1: (1, 1.0), 2: (1, 1.0), 3: (1, 1.0)}] * 2 + [{2: (1, 1.0)}] * 3
    assert set(mined(db, {"min_util": 1, "contains": [1], "min_all_confidence": 0.5})) == {(1,), (1, 3)}


def test_each_option_prunes_the_subsets_of_a_large_invoice():
    invoice = {item: (10 + item % 7, 0.6) for item in range(300)}
    db = [invoice, *({item: (200, 0.9)} for item in range(300) for _ in range(2))]
    assert nodes(db, min_util=100, max_length=6) < 1000
    assert nodes(db, min_util=100, min_support=2) == 0
    assert nodes(db, min_util=100, min_all_confidence=0.5) == 0
    assert nodes(db, min_util=100, weighted=True) < 1000
    assert nodes(db, min_util=100, closed=True) < 300**2


@pytest.mark.parametrize("scale", [0.3, 0.6, 0.9])
def test_min_pro_limits_the_depth_where_no_probability_is_near_one(scale):
    db = random_database(3, 12, 10, density=0.85)
    db = [{item: (utility, scale * pro) for item, (utility, pro) in one.items()} for one in db]
    for length in (2, 4, 6):
        rows = sorted(row for items, row in every_itemset(db).items() if len(items) == length and row[1])
        for closed in (False, True):
            options = {"min_util": rows[-5][0], "min_pro": rows[-5][1] / len(db), "closed": closed}
            assert_same(mined(db, options), filtered(db, **options))
    assert nodes([dict.fromkeys(range(200), (1, scale))], min_util=11, min_pro=scale**10) < 200**2


def test_bounds_hold_for_utilities_that_floats_round():
    db = [{1: (2**60 + 1, 1.0), 2: (2**60 + 2, 1.0), 3: (-(2**61), 1.0), 4: (1, 1.0)}]
    for min_util in (4, 2**61 + 3, 2**61 + 4):
        for options in ({}, {"max_length": 3}, {"closed": True}):
            assert set(mined(db, {"min_util": min_util, **options})) == set(filtered(db, min_util, **options))


@pytest.mark.parametrize("length", [3, 40, 3000])
def test_transactions_of_any_length_are_sorted(length):
    rng = np.random.default_rng(length)
    db = [{item: (item + 1, 1.0) for item in rng.choice(5000, length, replace=False).tolist()} for _ in range(30)]
    task, database = prepare(db, 0)
    ranked = np.array(task.order.ranked.items)
    assert np.all(np.diff(database.entries.items.astype(int).reshape(30, length)) > 0)
    assert np.array_equal(ranked[database.entries.items] + 1, database.entries.utilities)


def test_names_become_a_last_column():
    task, database = prepare([{7: (1, 0.5), 3: (1, 1.0)}], 1, min_length=2, weighted=True)
    task = replace(task, names=pa.array(["three", "seven"]))
    [row] = task.as_batch(search(task, database, task.whole)[0]).to_pylist()
    assert list(row.items())[-2:] == [("weighted_utility", 1.0), ("labels", ["three", "seven"])]
