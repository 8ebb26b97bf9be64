"""The best itemsets by way of the closed ones, against brute force."""

import numpy as np
import pytest
from hypothesis import given, settings

from hupnu_spark._core.data.database import with_whole_rows
from hupnu_spark._core.in_place.uncovering import can_uncover, closed_task, uncover
from hupnu_spark._core.search.best import Best
from tests.core.partitioning.passes import Blocks
from tests.support.core_steps import as_itemsets, filtered, prepare, questions, random_database, search
from tests.support.oracle import assert_same


def uncovered(db, **options):
    task, database = prepare(db, **options)
    if not task.whole or not can_uncover(task.goal, database.uncertain):
        return None
    closed = Best(closed_task(task).top_k)
    for found in search(closed_task(task), with_whole_rows(database), task.whole):
        closed.add(found)
    best = uncover(task, closed.ranked(), Blocks(db, task, 2).summing)
    return best and as_itemsets(task, [best])


@settings(max_examples=150)
@given(questions(always=["top_k"], never=["closed", "max_length"]))
def test_any_answer_is_the_right_one(question):
    db, options = question
    if (got := uncovered(db, **options)) is not None:
        assert_same(got, filtered(db, **options))
        assert list(got) == list(filtered(db, **options))


@pytest.mark.parametrize("seed", range(6))
def test_near_copies_of_closed_itemsets_are_found(seed):
    db = random_database(seed, 5, 11, density=0.9, certain=seed % 2 == 0) * [1, 70][seed % 3 == 0]
    want = filtered(db, top_k=40)
    assert want.keys() - filtered(db, top_k=40, closed=True).keys()
    assert_same(uncovered(db, top_k=40), want)


def test_a_flood_of_ties_gives_no_answer():
    assert uncovered([{0: (5, 1.0), **dict.fromkeys(range(1, 12), (0, 1.0))}], top_k=3) is None


def test_whole_rows_can_be_added_later():
    db = random_database(0, 50, 9, density=0.4)
    assert np.array_equal(with_whole_rows(prepare(db, 1)[1]).starts, prepare(db, 1, closed=True)[1].starts)
