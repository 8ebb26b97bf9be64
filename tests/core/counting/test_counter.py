"""The counter's sums for given itemsets, in each of its ways, against adding them up one transaction at a time."""

import math

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hupnu_spark._core.counting.coded import Coded, counter_of, plant
from hupnu_spark._core.counting.sums import Sums
from hupnu_spark._core.data.blocks import pack
from tests.support.core_steps import lines_of, random_database
from tests.support.oracle import databases
from tests.support.tunings import EXTREMES, tunings


def assert_counted(db, itemsets, tuning, parts=1):
    coded = Coded.of(pa.array(itemsets, pa.list_(pa.int64())))
    tree, nodes, depths, without = plant(coded, subsets=True)
    size, database = tree.size, coded.arranged(pack([lines_of(db)]))
    figures = dict.fromkeys(["support", "expected", "utility", "weighted", "swing"], size)
    sums, bare = Sums.zeros(**figures, shares=len(coded.codes)), Sums.zeros(support=size, expected=size)
    for part in range(parts):
        counter_of(tree, nodes, coded.starts[:-1], tuning).add(database, sums, part, parts)
        counter_of(tree, np.arange(size), None, tuning).add(database, bare, part, parts)
    for items, node, start in zip(itemsets, nodes, coded.starts, strict=False):
        rows = [one for one in db if set(items) <= set(one)]
        pros = [math.prod(one[item][1] for item in items) for one in rows]
        utilities = [sum(one[item][0] for item in items) for one in rows]
        assert (sums.support[node], bare.support[node], sums.utility[node]) == (len(rows), len(rows), sum(utilities))
        got = [sums.expected[node], bare.expected[node], sums.weighted[node], sums.swing[node]]
        want = [sum(pros), sum(pros), np.dot(pros, utilities), np.dot(pros, np.abs(utilities))]
        for entry, item in enumerate(items, start):
            got.append(sums.shares[start + depths[entry]])
            want.append(np.dot(pros, [one[item][0] for one in rows]))
            assert set(coded.items.take(tree.path(without[entry])).to_pylist()) == set(items) - {item}
        assert got == pytest.approx(want, rel=1e-9, abs=1e-12 * want[3] + 1e-9)


@settings(max_examples=200)
@given(databases(), st.data(), tunings, st.integers(1, 3))
def test_any_itemsets(db, data, tuning, parts):
    items = st.sampled_from([*sorted({item for one in db for item in one}), 999])
    itemsets = data.draw(st.lists(st.frozensets(items, min_size=2, max_size=7), min_size=1, max_size=25, unique=True))
    assert_counted(db, [*map(sorted, itemsets)], tuning, parts)


@pytest.mark.parametrize("tuning", EXTREMES, ids=str)
@pytest.mark.parametrize("rows", [63, 64, 65, 511, 512, 513, 1100])
def test_at_the_edges_of_words_and_tiles(rows, tuning):
    db = [one | {20: (3, 1.0)} for one in random_database(rows, rows, 7, density=0.7, certain=rows % 2 == 0)]
    assert_counted(db, [[0, 20], [1, 2, 20], [0, 1, 2], [0, 1, 2, 3, 4, 5, 6], [3, 6]], tuning)


@pytest.mark.parametrize("tuning", EXTREMES, ids=str)
def test_more_columns_than_a_tile_has_cells_for(tuning):
    db = random_database(1, 70, 600, density=0.5)
    assert_counted(db, [[item, 599] for item in range(599)] + [[0, item] for item in range(1, 599)], tuning)


@pytest.mark.parametrize("tuning", EXTREMES, ids=str)
def test_sums_near_64_bits_and_a_long_itemset(tuning):
    db = [dict.fromkeys(range(40), (2**57 + 1, 1.0)), dict.fromkeys(range(40), (-(2**57), 1.0))]
    assert_counted(db, [[*range(40)], [*range(39)], [0, 39]], tuning)
