"""Bit rows and the walk of subsets, forced wherever they can be used, against brute force."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hupnu_spark._core.search.state import BIT_ROWS
from tests.core.search.test_options import PATHS, mined
from tests.support.core_steps import as_itemsets, filtered, prepare, questions, random_database, search
from tests.support.oracle import assert_same, brute_force, every_itemset

FORCED = {"min_fill": 0, "ordered": 1}
OPTIONS = ["min_pro", "top_k", "min_length", "max_length", "contains", "min_support", "min_all_confidence", "weighted"]


def certain(db):
    return [{item: (utility, 1.0) for item, (utility, _) in one.items()} for one in db]


def forms_of(db, min_util, **tuning):
    """The result, and whether bit rows and subsets were met at some pause."""
    task, database = prepare(db, min_util)
    searcher, batches, bit_rows, subsets = task.searcher(database, stride=1, **tuning), [], False, False
    for found in searcher.search(task.whole):
        batches += [found] if found else []
        bit_rows |= BIT_ROWS in searcher._work.frames["form"]
        subsets |= searcher._control["toggles"] >= 0
    return as_itemsets(task, [*batches, searcher.flush()]), bit_rows, subsets


@pytest.mark.parametrize("option", OPTIONS)
@settings(max_examples=50)
@given(data=st.data(), cuts=PATHS, stride=st.sampled_from([1, 1 << 20]), ordered=st.sampled_from([1, 1, 2, 99]))
def test_every_mix_of_options_and_any_cuts(option, data, cuts, stride, ordered):
    db, options = data.draw(questions(always=[option], never=["closed"]))
    tuning = {"stride": stride, "min_fill": 0, "ordered": ordered, "batch": data.draw(st.sampled_from([1, 3, 999]))}
    got, want = mined(certain(db), options, cuts, **tuning), filtered(certain(db), **options)
    assert_same(got, want)
    assert "top_k" not in options or list(got) == list(want)


@pytest.mark.parametrize("seed", range(16))
def test_few_long_transactions_with_ties_and_losses(seed):
    rng = np.random.default_rng(seed)
    db = random_database(seed, [2, 4, 9, 40][seed % 4], 11, density=0.85, certain=True)
    db = [{item: (utility // 4, 1.0) for item, (utility, _) in one.items()} for one in db] if seed % 3 == 0 else db
    scores = sorted(row[0] for row in every_itemset(db).values())
    for _ in range(8):
        offered = {"min_length": 5, "min_support": 2, "min_all_confidence": 0.5, "top_k": int(rng.integers(1, 300))}
        options = {name: value for name, value in offered.items() if rng.random() < 0.35}
        options["min_util"] = scores[int(rng.random() ** 0.5 * len(scores))]
        assert_same(mined(db, options, **FORCED), filtered(db, **options))


def test_work_is_given_away_and_counted_as_in_lists():
    db = random_database(3, 6, 12, density=0.9, certain=True)
    task, database = prepare(db, 30)
    searcher, spans, batches, given_away = task.searcher(database, stride=1, min_fill=0), [task.whole], [], 0
    while spans:
        for found in searcher.search(spans.pop()):
            batches += [found] if found else []
            if part := searcher.give_away():
                spans, given_away = [*spans, part], given_away + 1
    want = brute_force(db, 30, 0)
    assert_same(as_itemsets(task, [*batches, searcher.flush()]), want)
    assert given_away > 12 and sum(task.searcher(database, **FORCED).count(task.whole)) == len(want)


@pytest.mark.parametrize("candidates", [15, 16, 17, 32, 33, 48, 49, 63, 64, 65, 66])
def test_at_the_edges_of_the_lanes(candidates):
    """Item 0 is first and goes with all the others, in transactions that are short enough for brute force."""
    rng = np.random.default_rng(candidates)
    baskets = [{0, item, *rng.integers(1, candidates + 1, 4).tolist()} for item in range(1, candidates + 1)]
    db = [{item: (int(rng.integers(-3, 9)), 1.0) for item in basket} for basket in baskets]
    db += [{item: (10_000, 1.0)} for item in range(1, candidates + 1)] + [{0: (1, 1.0)}]
    task, database = prepare(db, 1)
    assert task.order.labels[0] == 0
    assert_same(as_itemsets(task, search(task, database, task.whole, **FORCED)), brute_force(db, 1, 0))


@pytest.mark.parametrize("length", [63, 64, 65, 66])
def test_a_row_that_fills_every_lane(length):
    db = [dict.fromkeys(range(length), (1, 1.0))]
    got, bit_rows, subsets = forms_of(db, length - 2, **FORCED)
    assert bit_rows and subsets and len(got) == 1 + length + math.comb(length, 2)
    assert all(row == (len(items), 1.0, 1) for items, row in got.items())


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("size", [2**31 - 3, 2**31 - 2, 2**31 - 1, 2**31, 2**32, 2**45])
def test_at_the_edge_of_32_bits(size, sign):
    """The sizes of all utilities add up to `size`."""
    each = size // 14
    db = [dict.fromkeys(basket, (sign * each, 1.0)) for basket in (range(5), range(5), range(4))]
    db[0][4] = (sign * (size - 13 * each), 1.0)
    for min_util in (-(2**50), -size, -(2**31), -each, 0, 4 * each, 12 * each, 2**31 - 1, 2**31):
        assert_same(mined(db, {"min_util": min_util}, **FORCED), brute_force(db, min_util, 0))
    assert forms_of(db, -size, **FORCED)[1] == (size < 2**32)


def test_dense_data_takes_both_paths_unforced():
    db = random_database(1, 20, 12, density=0.9, certain=True)
    got, bit_rows, subsets = forms_of(db, 100)
    assert bit_rows and subsets and not forms_of(db, 100, min_fill=math.inf)[1]
    assert_same(got, brute_force(db, 100, 0))
