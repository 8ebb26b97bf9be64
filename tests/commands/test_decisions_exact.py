"""`items`, `evaluate`, `rules` and `recommend` against brute force."""

import math
from unittest.mock import patch

import numpy as np
import pyarrow as pa
from hypothesis import given, settings
from hypothesis import strategies as st

import hupnu_spark
from hupnu_spark._core.counting.coded import portions
from hupnu_spark._core.counting.evaluation import Evaluating
from hupnu_spark._core.counting.ledger import Ledger
from hupnu_spark._core.counting.rules import Least, Ruling
from hupnu_spark._core.data.blocks import pack
from hupnu_spark._core.data.lines import Lines
from hupnu_spark._core.data.totals import Totals
from hupnu_spark._core.offers.by_rules import ByRules
from tests.support.decisions import assert_rows, by_rule, evaluation, item_row, offers, rule_rows
from tests.support.oracle import PAPER, as_table, brute_force, databases, problems

QUIET = {"progress": False, "threads": 1}


def some_items(db, least=0):
    """Mostly the database's own, in any order, with repeats, and with one that it lacks."""
    return st.lists(st.sampled_from([*sorted({item for t in db for item in t}), 999]), min_size=least, max_size=6)


@given(databases(), st.booleans())
@settings(max_examples=60)
def test_items(db, losing):
    want = [item_row(db, item) for item in sorted({item for t in db for item in t})]
    losers = [row for row in want if row["utility"] < 0]
    found = hupnu_spark.items(as_table(db), losing=losing, **QUIET)
    want = sorted(losers, key=lambda row: row["utility"]) if losing else sorted(want, key=lambda row: -row["utility"])
    assert_rows(found.table.to_pylist(), want)
    assert found.summary["covered_items"] == sum(row["utility"] + row["other_utility"] >= 0 for row in losers)


@given(databases(), st.sampled_from([20, 1 << 22]), st.data())
@settings(max_examples=100)
def test_evaluate(db, portion, data):
    itemsets = data.draw(st.lists(some_items(db, 1), max_size=25))
    with patch("hupnu_spark._commands.evaluate.PORTION", portion):
        found = hupnu_spark.evaluate(as_table(db), itemsets, **QUIET)
    assert_rows(found.table.to_pylist(), [evaluation(db, items) for items in itemsets])


@given(problems(max_items=6), st.sampled_from([150, 1 << 22]), st.data())
@settings(max_examples=100)
def test_rules_and_what_they_recommend(problem, portion, data):
    db, min_util, min_pro = problem
    itemsets = brute_force(db, min_util, min_pro)
    every = rule_rows(db, itemsets)
    least = {  # the very values of some rule, so that ties are met
        f"min_{name}": min(data.draw(st.sampled_from([0, 0, *(row[name] for row in every[:2])])), limit)
        for name, limit in (("confidence", 1), ("lift", math.inf))
    }
    with patch("hupnu_spark._commands.rules.PORTION", portion):
        found = hupnu_spark.rules(as_table(db), min_util=min_util, min_pro=min_pro, **least, **QUIET)
    rows = found.table.to_pylist()
    assert_rows(by_rule(rows), by_rule(rule_rows(db, itemsets, **least)))
    assert [row["expected_gain"] for row in rows] == sorted((row["expected_gain"] for row in rows), reverse=True)

    baskets, n = data.draw(st.lists(some_items(db), min_size=1, max_size=5)), data.draw(st.sampled_from([2, 1, 3, 50]))
    for by in ("expected_gain", "confidence"):
        assert found.recommend(baskets[0], n, by=by).items == offers(rows, baskets[0], n, by)
    gaining = found.table.filter(pa.array([row["expected_gain"] >= 0 for row in rows], pa.bool_()))
    in_bulk = ByRules(gaining).to(pa.array([*baskets, None], pa.list_(pa.int64())), n)
    assert in_bulk.to_pylist() == [offers(rows, basket, n) for basket in [*baskets, []]]


def test_a_rule_is_measured_on_the_whole_input_whatever_the_search_required():
    options = {"min_util": 20, "contains": "e", "exclude": "a", **QUIET}
    itemsets = hupnu_spark.mine(as_table(PAPER), **options).itemsets["items"].to_pylist()
    found = hupnu_spark.rules(as_table(PAPER), **options)
    assert len(found) > 5
    assert_rows(by_rule(found.table.to_pylist()), by_rule(rule_rows(PAPER, itemsets)))


def test_a_node_with_many_children_in_short_transactions():
    """There the walk searches among the children, rather than test each."""
    rng = np.random.default_rng(0)
    db = [{int(item): (int(rng.integers(-5, 9)), 0.5) for item in rng.choice(45, 3, replace=False)} for _ in range(300)]
    itemsets = [[one, other] for one in range(45) for other in range(one) if (one + other) % 7]
    found = hupnu_spark.evaluate(as_table(db), itemsets, **QUIET)
    assert_rows(found.table.to_pylist(), [evaluation(db, items) for items in itemsets])


def tabulated(tabulation, db, keys):
    """As on Spark: a block for each two transactions, and a merge for each key."""
    parts = [[] for _ in range(keys)]
    for start in range(0, len(db), 2):
        ids, items, utilities, probabilities = (c.combine_chunks() for c in as_table(db[start : start + 2]).columns)
        block = pack([Lines(ids, items, utilities.to_numpy(), 0, probabilities.to_numpy())])
        for key, part in tabulation.split([block], keys):
            parts[key].append(part)
    return [row for own in parts for row in tabulation.merge(own).rows.to_pylist()]


@given(databases(max_items=5), st.integers(1, 7))
@settings(max_examples=40)
def test_any_division_into_blocks_and_keys_gives_the_same(db, keys):
    totals, itemsets = Totals(transactions=len(db)), [list(items) for items in brute_force(db, -math.inf, 0)]
    want = [evaluation(db, items) for items in itemsets]
    assert_rows(tabulated(Evaluating(pa.array(itemsets), totals), db, keys), want)
    ledger = sorted(tabulated(Ledger(totals, False), db, keys), key=lambda row: row["item"])
    assert_rows(ledger, [item_row(db, items[0]) for items in sorted(itemsets) if len(items) == 1])
    if mined := [row for row in want if len(row["items"]) > 1 and row["expected_support"] > 0]:
        found = tabulated(Ruling(pa.Table.from_pylist(mined), totals, Least(0, 0)), db, keys)
        assert_rows(by_rule(found), by_rule(rule_rows(db, itemsets)))


@given(st.lists(st.lists(st.integers(1, 20), max_size=9), max_size=6), st.integers(1, 600))
def test_portions_are_bounded_and_lose_nothing(batches, limit):
    tables = [pa.table({"items": [list(range(length)) for length in lengths]}) for lengths in batches]
    groups = [[len(items) for items in table["items"].to_pylist()] for table in portions(tables, limit, subsets=True)]
    assert [length for group in groups for length in group] == [length for batch in batches for length in batch]
    assert all(group and sum(length**2 for length in group[:-1]) < limit for group in groups)
