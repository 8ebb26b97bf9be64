"""Every path through the compiled search, against brute force."""

import math
import time
from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hupnu_spark import reference
from hupnu_spark._core.data.memory import Memory
from hupnu_spark._core.search.best import joined
from hupnu_spark._core.search.searcher import Searcher
from hupnu_spark._core.search.spans import Span
from hupnu_spark._core.search.state import COLUMNS
from tests.support.core_steps import as_itemsets, prepare, random_database, search
from tests.support.oracle import PAPER, PAPER_PHUIS, assert_same, brute_force, problems

LISTS_ONLY, ALWAYS_COLUMNS = math.inf, 0.0


def mined(db, min_util, min_pro, **tuning):
    task, database = prepare(db, min_util, min_pro)
    return as_itemsets(task, search(task, database, task.whole, **tuning) if task.whole else [])


def test_the_papers_example():
    assert_same(mined(PAPER, 20, 0.25), PAPER_PHUIS)


@settings(max_examples=300)
@given(problems(), st.sampled_from([1, 3, 1000]), st.sampled_from([1, 1 << 20]))
def test_agrees_with_brute_force_wherever_it_pauses(problem, batch, stride):
    assert_same(mined(*problem, batch=batch, stride=stride), brute_force(*problem))


@settings(max_examples=150)
@given(problems(), st.sampled_from([5, 16, 40]))
def test_columns_agree_with_brute_force(problem, copies):
    db, min_util, min_pro = problem
    want = {items: tuple(copies * value for value in row) for items, row in brute_force(*problem).items()}
    assert_same(mined(db * copies, min_util * copies, min_pro, min_density=ALWAYS_COLUMNS), want)


@pytest.mark.parametrize("seed", range(12))
def test_lists_columns_and_merging_agree_on_taller_data(seed):
    db = random_database(seed, 200, 11, density=[0.3, 0.55, 0.8][seed % 3], certain=seed % 4 == 0)
    everything = sorted(brute_force(db, -math.inf, 0).values())
    for place in (0.1, 0.6, 0.9, 0.99):
        utility, expected, _ = everything[int(place * len(everything))]
        for min_pro in (0, expected / len(db)):
            want = brute_force(db, utility, min_pro)
            for min_density in (LISTS_ONLY, 0.3, ALWAYS_COLUMNS):
                assert_same(mined(db, utility, min_pro, min_density=min_density), want)


def test_columns_that_are_taller_than_a_block():
    db = random_database(2, 1500, 8, density=0.85)
    assert_same(mined(db, 1000, 0.02, min_density=ALWAYS_COLUMNS), brute_force(db, 1000, 0.02))


def test_long_rows_whose_heads_hold_no_child():
    rng = np.random.default_rng(4)
    db = [{item: (1 + (item > 90) * 30, 0.9) for item in rng.choice(100, 70, replace=False).tolist()} for _ in range(9)]
    for longest in (2, 3):
        task, database = prepare(db, 250, max_length=longest)
        sums = Counter()
        for one in db:
            for length in range(1, longest + 1):
                for items in combinations(sorted(one), length):
                    if items[-1] > 90:
                        sums[items] += sum(one[item][0] for item in items)
        got = as_itemsets(task, search(task, database, task.whole))
        assert {items: row[0] for items, row in got.items()} == {k: v for k, v in sums.items() if v >= 250}


def test_dense_data_really_takes_the_column_path():
    task, database = prepare(random_database(1, 200, 10, density=0.8), 1, 0.01)
    searcher = Searcher(database, task.order.labels, task.goal)
    list(searcher.search(Span((0,), (1,))))
    assert searcher._work.frames["form"].tolist().count(COLUMNS)


@pytest.mark.parametrize("certain", [True, False])
def test_sparse_data_with_many_items(certain):
    rng = np.random.default_rng(5)
    baskets = [set(rng.zipf(1.3, 5).clip(0, 3000).tolist()) for _ in range(600)]
    db = [{item: (int(rng.integers(-5, 20)), 1.0 if certain else rng.random()) for item in one} for one in baskets]
    assert_same(mined(db, 12, 0.0005), brute_force(db, 12, 0.0005))


@settings(max_examples=150)
@given(problems())
def test_visits_no_more_nodes_than_the_paper_with_all_six_strategies(problem):
    task, database = prepare(*problem)
    if task.whole:
        searcher = Searcher(database, task.order.labels, task.goal)
        list(searcher.search(task.whole))
        assert searcher.nodes + database.ranks <= reference.hupnu(*problem).visited


@settings(max_examples=150)
@given(problems(), st.integers(1, 4), st.integers(0, 3), st.sampled_from([1, 30]))
def test_limits_on_length(problem, shortest, more, copies):
    db, min_util, min_pro = problem
    task, database = prepare(db * copies, min_util * copies, min_pro, min_length=shortest, max_length=shortest + more)
    got = as_itemsets(task, search(task, database, task.whole) if task.whole else [])
    everything = brute_force(db * copies, min_util * copies, min_pro)
    assert_same(got, {items: row for items, row in everything.items() if shortest <= len(items) <= shortest + more})


@settings(max_examples=150)
@given(problems(), st.sampled_from([1, 30]), st.randoms(use_true_random=False))
def test_work_can_be_given_away_at_any_pause(problem, copies, random):
    db, min_util, min_pro = problem
    task, database = prepare(db * copies, min_util * copies, min_pro)
    spans, batches = [task.whole] if task.whole else [], []
    searcher = Searcher(database, task.order.labels, task.goal, stride=1, batch=2)
    while spans:
        for found in searcher.search(spans.pop()):
            batches += [found] if found else []
            if random.random() < 0.4 and (part := searcher.give_away()):
                spans.append(part)
    assert_same(as_itemsets(task, [*batches, searcher.flush()]), brute_force(db * copies, min_util * copies, min_pro))


@settings(max_examples=60)
@given(problems())
def test_counting_gives_the_number_of_itemsets(problem):
    task, database = prepare(*problem)
    counts = Searcher(database, task.order.labels, task.goal, stride=50).count(task.whole) if task.whole else []
    assert sum(counts) == len(brute_force(*problem))


def test_stacks_past_the_memory_budget_spill_to_files():
    db, memory = random_database(3, 100, 10, density=0.6), Memory(1000)
    assert_same(mined(db, 50, 0.01, memory=memory), brute_force(db, 50, 0.01))
    assert memory.spilled_bytes


def test_a_spilled_array_keeps_its_contents_while_it_is_unmapped():
    array = Memory(0).empty(1 << 20, np.int64)
    for turn in range(5):
        array += np.arange(len(array))
        time.sleep(0.04)
        assert np.array_equal(array, (turn + 1) * np.arange(len(array)))


def test_an_itemset_of_thousands_of_items():
    length = 2600
    db = [dict.fromkeys(range(length), (1, 1.0))]
    got = mined(db, length, 0)
    assert got == {tuple(range(length)): (length, 1.0, 1)}


def test_itemsets_longer_than_a_batch_expects():
    db = [dict.fromkeys(range(70), (1, 1.0))]
    assert set(mined(db, 69, 0, batch=2)) == {*combinations(range(70), 69), tuple(range(70))}


def test_a_negative_threshold_still_prunes():
    db = [dict.fromkeys(range(80), (-30, 0.9))]
    assert len(mined(db, -60, 0)) == 80 + math.comb(80, 2)


def test_probing_estimates_a_search_too_large_to_run():
    task, database = prepare([dict.fromkeys(range(40), (1, 1.0))], 20, 0)
    searcher = Searcher(database, task.order.labels, task.goal)
    nodes = joined(list(searcher.probe(task.whole, 2000, seed=1)))
    truth = sum(math.comb(40, length) for length in range(20, 41))
    assert truth / 2 < nodes.expected @ nodes.supports < truth * 2
