"""The local search by levels, against brute force."""

import math

import numpy as np
import pytest
from hypothesis import given, settings

import hupnu_spark
from hupnu_spark._core.in_place import levels
from tests.support.core_steps import as_dict, as_itemsets, filtered, in_quarters, prepare, questions, random_database
from tests.support.oracle import as_table, assert_same
from tests.support.tunings import EXTREMES, tunings


def by_levels(db, options, **settings):
    task, database = prepare(db, **options)
    frontier = levels.search_by_levels(database, task, lambda counting: counting.over([database]), **settings)
    return frontier and as_itemsets(task, frontier.found)


@settings(max_examples=250)
@given(questions(always=["min_util", "min_pro"], never=["top_k", "closed"]), tunings)
def test_every_mix_of_options(question, tuning):
    db, options = question
    db, options["min_pro"] = [*db, {77: (1, 0.5)}], max(options["min_pro"] / 2, 0.001)
    assert_same(by_levels(db, options, patience=math.inf, tuning=tuning) or {}, filtered(db, **options))


@pytest.mark.parametrize("tuning", EXTREMES, ids=str)
@pytest.mark.parametrize("options", [{"min_util": 5}, {"min_util": 3000}, {"min_util": 400, "weighted": True}], ids=str)
def test_several_tiles_with_each_kind_of_bound(options, tuning):
    db, options = in_quarters(random_database(5, 700, 8, density=0.7)), options | {"min_pro": 0.01}
    want = filtered(db, **options)
    assert len(want) > 10
    assert_same(by_levels(db, options, patience=math.inf, tuning=tuning), want)


def test_it_is_taken_for_dense_data_and_left_for_sparse(monkeypatch):
    monkeypatch.setattr(levels, "LEAST_ROWS", 100)
    rng, options = np.random.default_rng(0), {"min_util": 1, "min_pro": 0.0001}
    sparse = [dict.fromkeys(rng.integers(0, 300, 4).tolist(), (1, 0.9)) for _ in range(500)]
    assert by_levels(sparse, options) is None
    dense, options = random_database(5, 300, 9, density=0.8), {"min_util": 500, "min_pro": 0.1}
    assert_same(by_levels(dense, options), filtered(dense, **options))
    assert_same(as_dict(hupnu_spark.mine(as_table(dense), threads=3, **options).itemsets), filtered(dense, **options))
    with pytest.raises(hupnu_spark.TooManyItemsetsError):
        hupnu_spark.mine(as_table(dense), max_itemsets=5, **options)
