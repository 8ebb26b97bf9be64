"""Weighted utilities whose gains and losses cancel, held to exact fractions."""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hupnu_spark
from tests.support.oracle import as_table

_LINES = st.tuples(st.integers(-3, 3), st.sampled_from([0.1, 0.2, 0.3, 0.6, 1.0]))
_DATABASES = st.lists(st.dictionaries(st.integers(0, 3), _LINES, min_size=1), min_size=2, max_size=6)
CANCELLING = [{0: (-3, 0.1), 1: (0, 1.0), 2: (0, 1.0)}, {0: (1, 0.3), 1: (0, 1.0), 2: (0, 1.0)}]


def exactly(db):
    sums = defaultdict(Fraction)
    for own in db:
        for items in (items for size in range(len(own)) for items in combinations(sorted(own), size + 1)):
            sums[items] += sum(own[item][0] for item in items) * math.prod(
                Fraction(str(own[item][1])) for item in items
            )
    return sums


def found(db, **options):
    with hupnu_spark.mine(as_table(db), weighted=True, progress=False, **options) as result:
        return {tuple(row["items"]): row["weighted_utility"] for row in result.top(10**4).to_pylist()}


@given(_DATABASES, st.sampled_from([None, 2]))
def test_exactly_those_that_lose_nothing_meet_zero(db, longest):
    db = db + CANCELLING
    want = {items: total for items, total in exactly(db).items() if total >= 0 and len(items) <= (longest or 9)}
    got = found(db, min_util=0, max_length=longest)
    assert got.keys() == want.keys() and all((got[items] == 0) == (total == 0) for items, total in want.items())


def test_a_tiny_loss_is_still_a_loss_and_a_tie_after_cancelling_is_met():
    assert not found([{0: (-1, 1e-30)}, {1: (-(10**9), 0.5)}], min_util=0)
    assert found([{0: (-3 * 10**9, 0.1)}, {0: (10**9, 0.3)}, {0: (1, 0.1)}], min_util=0.1)


def test_every_command_says_zero():
    assert hupnu_spark.explain(as_table(CANCELLING), [0]).weighted_utility == 0
    assert hupnu_spark.evaluate(as_table(CANCELLING), [[0]]).table["weighted_utility"].to_pylist() == [0]
    assert list(found(CANCELLING, top_k=1)) == [(0,)]
    assert list(found(CANCELLING, min_util=0, closed=True)) == [(0, 1, 2)]


@pytest.mark.spark
@pytest.mark.once
def test_counted_in_place(spark):
    options = {"min_util": 0, "weighted": True, "worker_memory": "64k", "progress": False}
    with hupnu_spark.mine(as_table(CANCELLING * 300), spark=spark, **options) as result:
        assert result.summary["in_place"]["itemsets"] and result.top(9)["weighted_utility"].to_pylist() == [0] * 7
