"""`inspect` and `explain`."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hupnu_spark
from tests.support.commands import EXAMPLE
from tests.support.core_steps import random_database
from tests.support.oracle import as_table, brute_force, databases


@given(databases(), st.data())
def test_explain_agrees_with_the_definitions(db, data):
    present = sorted({item for transaction in db for item in transaction})
    items = sorted(data.draw(st.sets(st.sampled_from(present), min_size=1, max_size=3)))
    holders = {tid: lines for tid, lines in enumerate(db) if set(items) <= lines.keys()}
    utility = {tid: sum(lines[item][0] for item in items) for tid, lines in holders.items()}
    chance = {tid: math.prod(lines[item][1] for item in items) for tid, lines in holders.items()}

    got = hupnu_spark.explain(as_table(db), items, limit=None, progress=False)
    assert (got.utility, got.support) == (sum(utility.values()), len(holders))
    assert got.expected_support == pytest.approx(sum(chance.values()))
    assert got.weighted_utility == pytest.approx(sum(utility[tid] * chance[tid] for tid in holders))
    assert got.utility + got.other_utility == sum(u for lines in holders.values() for u, _ in lines.values())
    assert got.transactions["transaction"].to_pylist() == sorted(holders, key=lambda tid: -utility[tid])
    for row in got.by_item.to_pylist():
        own = [lines[row["item"]][0] for lines in holders.values()]
        assert (row["gains"], row["losses"]) == (sum(u for u in own if u > 0), sum(u for u in own if u < 0))


def test_explain_says_whether_a_loss_pays():
    assert "The other items cover the loss of 14 on c: the itemset gains 35." in repr(
        hupnu_spark.explain(EXAMPLE, ["e", "c"])
    )
    assert "No transaction holds all" in repr(hupnu_spark.explain(EXAMPLE, ["a", "c", "d"]))
    with pytest.raises(hupnu_spark.InputError, match="'z' is not in the input"):
        hupnu_spark.explain(EXAMPLE, "z")


def test_inspect_describes_the_input():
    summary = hupnu_spark.inspect(EXAMPLE).summary
    assert [summary[key] for key in ("transactions", "lines", "items", "longest", "density")] == [5, 17, 5, 4, 0.68]
    assert [summary[f"items_that_{kind}"] for kind in ("gain", "lose", "do_both")] == [4, 1, 0]
    assert summary["worst_items"] == [{"item": "c", "utility": -16, "support": 4}]
    assert (summary["probabilities"]["min"], sum(summary["probabilities"]["tenths"])) == (0.5, 17)


@pytest.mark.parametrize("min_pro", [None, 0.1])
def test_suggested_thresholds_give_what_they_promise(min_pro):
    db = random_database(2, 100, 10, density=0.5)
    suggestions = hupnu_spark.inspect(as_table(db), min_pro=min_pro).summary["suggestions"]
    assert len(suggestions) >= 2
    for one in suggestions:
        assert one["itemsets"] == len(brute_force(db, one["min_util"], one["min_pro"]))


def test_inspect_with_nothing_to_gain():
    inspection = hupnu_spark.inspect(as_table([{1: (-3, 1.0), 2: (0, 1.0)}]))
    assert inspection.summary["suggestions"] == [] and "Always zero: 1" in repr(inspection)


def test_inspect_says_why_it_has_no_thresholds():
    assert "no line gains" in repr(hupnu_spark.inspect(as_table([{1: (-3, 1.0)}])))
    assert "no item meets min_pro=0.9" in repr(hupnu_spark.inspect(EXAMPLE, min_pro=0.9))
    overlapping = as_table([dict.fromkeys(range(start, start + 300), (1, 1.0)) for start in range(3)])
    assert "max_length=3" in repr(hupnu_spark.inspect(overlapping))


def test_inspect_describes_an_input_with_no_prices(tmp_path):
    (tmp_path / "lines.csv").write_text("order,item\n1,tea\n1,bun\n2,tea\n")
    shown = repr(hupnu_spark.inspect(tmp_path / "lines.csv"))
    assert "2 transactions, 3 lines, 2 items" in shown and "default_unit_utility=1" in shown


def test_inspect_of_gains_alone():
    assert "and there are no losses." in repr(hupnu_spark.inspect(as_table([{1: (3, 1.0)}])))
