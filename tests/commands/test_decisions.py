"""`items`, `evaluate` and `rules` as people use them: the forms that go in and come out, and what is said."""

import csv
import doctest
import json

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

import hupnu_spark
from hupnu_spark import HupnuError, InputError, evaluate, items, mine, rules
from hupnu_spark._api import decisions
from hupnu_spark._cli import hupnu
from tests.support.commands import EXAMPLE
from tests.support.decisions import assert_rows, evaluation
from tests.support.oracle import PAPER, PAPER_PHUIS, as_table

LINES = as_table(PAPER)
THRESHOLDS = {"min_util": 20, "min_pro": 0.25, "progress": False}
AWKWARD = ["=1+1", "-x", "@a", "a, b", 'say "hi"', "007", "1-2", "MAR1", "true", "{x}", "back\\slash", "two\nlines"]


def said(*words):
    return CliRunner().invoke(hupnu, [*map(str, words), "-q"], catch_exceptions=False).stdout


def one_basket(names):
    return pa.table({"transaction": [1] * len(names), "item": names, "utility": [1] * len(names)})


def test_the_docstrings_run():
    outcome = doctest.testmod(decisions)
    assert outcome.attempted and not outcome.failed


def test_data_that_was_read_answers_again_after_rules():
    with hupnu_spark.read(LINES, progress=False) as data:
        first = rules(data, **THRESHOLDS)
        assert len(items(data)) == 5
        assert evaluate(data, [["d", "e"]]).table["utility"].to_pylist() == [166]
        assert rules(data, **THRESHOLDS).table == first.table
    assert first.recommend("e", 2).items == ["d", "b"]


@pytest.mark.parametrize("name", ["folder", "file.csv", "spmf.txt"])
def test_every_stored_form_of_a_result_can_be_evaluated(tmp_path, name):
    lines = one_basket(AWKWARD)
    result = mine(lines, min_util=1, max_length=2, output=tmp_path / name, progress=False)
    found = evaluate(lines, tmp_path / name, progress=False).to_pandas()
    assert found[["items", "utility"]].equals(result.to_pandas()[["items", "utility"]])


@pytest.mark.parametrize(
    "itemsets",
    [
        [("e", "d", "d"), {" a "}],
        (iter(one) for one in ("de", "a")),
        pd.DataFrame({"itemsets": [frozenset("de"), frozenset("a")]}),
        pd.Series([["d", "e"], ["a"]]),
        pa.table({"items": [["d", "e"], ["a"]]}),
    ],
)
def test_itemsets_in_memory(itemsets):
    assert_rows(evaluate(LINES, itemsets).table.to_pylist(), [evaluation(PAPER, "de"), evaluation(PAPER, "a")])


@pytest.mark.parametrize(
    ("own", "given", "want"),
    [
        ([1, 2], [["1", 2]], [([1, 2], 1)]),
        ([1, 2], [["2 1"]], [([1, 2], 1)]),
        (["1", "x"], [[1]], [(["1"], 1)]),
        ([1, 7], [["1"], ["85123A"], ["007"]], [(["1"], 1), (["85123A"], 0), (["007"], 0)]),
        (pa.array([1, 2], pa.int8()), [[1], [300]], [([1], 1), ([300], 0)]),
    ],
)
def test_items_of_another_type_than_the_inputs(own, given, want):
    assert [(row["items"], row["support"]) for row in evaluate(one_basket(own), given).table.to_pylist()] == want


def test_an_item_that_the_input_lacks_is_named(capsys):
    found = evaluate(LINES, [["a", "zz"], ["c"], ["a"]], progress=False)
    assert "no item 'zz'" in capsys.readouterr().err
    assert "1 gains or breaks even, 1 makes a loss, 1 never occurs" in repr(found)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: evaluate(LINES, ["a", "b"]), "Each itemset must be a list"),
        (lambda: evaluate(LINES, [["a"], []]), "is empty"),
        (lambda: evaluate(LINES, [["a", None]]), "null"),
        (lambda: evaluate(LINES, 3), "must be a result"),
        (lambda: evaluate(LINES, "milk"), "milk does not exist"),
        (lambda: evaluate(LINES, EXAMPLE), "Is it the input"),
        (lambda: evaluate(LINES, LINES), "needs a column 'items'"),
        (lambda: rules(LINES, min_util=1, min_confidence=30), "min_confidence is a share"),
        (lambda: rules(LINES, min_util=1, min_lift=-1), "min_lift is a ratio"),
        (lambda: rules(LINES, min_util=1, max_length=1), "needs two items"),
        (lambda: rules(LINES, min_util=1).recommend("a", 0), "whole number"),
        (lambda: items(LINES).top(by="price"), "one of utility, gains"),
        (lambda: items(LINES, output="items.txt"), "SPMF"),
    ],
)
def test_what_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_spreadsheet_leaves_every_item_as_text(tmp_path):
    plain = ["milk", "85123A", "22423", "4 candles", "Décor"]
    items(one_basket([*AWKWARD, *plain]), output=tmp_path / "items.csv", progress=False)
    with (tmp_path / "items.csv").open(encoding="utf-8-sig", newline="") as file:
        cells = [row["item"] for row in csv.DictReader(file)]
    assert len(cells) == len(AWKWARD) + len(plain)
    assert {cell for cell in cells if not cell.startswith("{")} == {*plain, "a, b", 'say "hi"', "back\\slash"}


def test_a_table_is_stored_whole_and_replaces_only_a_table(tmp_path):
    found, folder = rules(LINES, **THRESHOLDS, output=tmp_path / "rules"), tmp_path / "rules"
    assert pq.read_table(folder).to_pylist() == found.table.to_pylist()
    with pytest.raises(InputError, match="overwrite"):
        items(LINES).write(folder)
    items(LINES).write(folder, overwrite=True)
    assert len(pq.read_table(folder)) == json.loads((folder / "_table.json").read_text())["rows"] == 5
    mine(LINES, **THRESHOLDS, output=tmp_path / "result")
    for name in ("result", "result/more.csv"):
        with pytest.raises(InputError, match="input"):
            evaluate(LINES, tmp_path / "result", output=tmp_path / name, overwrite=True)
    assert len(hupnu_spark.load(tmp_path / "result")) == len(PAPER_PHUIS)


def test_itemsets_can_be_joined_in_pandas():
    result = mine(LINES, **THRESHOLDS)
    both = result.to_pandas(items_as=tuple).merge(evaluate(LINES, result).to_pandas(items_as=tuple), on="items")
    assert len(both) == len(PAPER_PHUIS) and both["utility_x"].equals(both["utility_y"])
    assert rules(LINES, **THRESHOLDS).to_pandas(items_as=frozenset)["consequent"][0] == frozenset("e")


def test_names_are_shown_and_understood():
    lines = pa.table({"transaction": [1, 1], "item": [1, 2], "name": ["<b>tea", "jam"], "utility": [-1, 5]})
    options = {"label_col": "name", "progress": False}
    assert items(lines, losing=True, **options).table["label"].to_pylist() == ["<b>tea"]
    assert evaluate(lines, [["jam", 1]], **options).table["labels"].to_pylist() == [["<b>tea", "jam"]]
    found = rules(lines, min_util=1, **options)
    assert "&lt;b&gt;tea" in found._repr_html_()
    assert found.recommend(["<b>tea"]).table["label"].to_pylist() == ["jam"]


def test_an_empty_answer_says_why():
    assert "highest confidence is 0.925" in repr(rules(LINES, **THRESHOLDS, min_lift=9))
    assert "min_util emptied the result" in repr(rules(LINES, min_util=9999))
    assert "two items or more" in repr(rules(one_basket(["a"]), min_util=1))
    assert "loses in all" in repr(items(one_basket(["a"]), losing=True))
    assert "Did you mean 'a'" in repr(rules(LINES, **THRESHOLDS).recommend("A"))


def test_a_closed_result_says_so():
    with items(LINES) as found:
        assert len(found.table) == 5
    with pytest.raises(HupnuError, match="closed"):
        found.to_pandas()


def test_the_commands(tmp_path):
    losers = said("items", EXAMPLE, "--losing")
    assert losers.splitlines()[2].split() == ["c", "-16", "4", "3.3", "202", "186", "347.75", "no"]
    assert said("items", EXAMPLE, "--by", "support", "--ascending", "-n", 1).splitlines()[2].startswith("a ")
    assert said("evaluate", EXAMPLE, "--itemset", "e, d").splitlines()[2].split()[:4] == ["d,", "e", "166", "3"]
    said("mine", EXAMPLE, "--top-k", 3, "-o", tmp_path / "before")
    assert "per 1,000" in said("evaluate", EXAMPLE, tmp_path / "before")
    assert "expected gain" in said("rules", EXAMPLE)
    offered = said("rules", EXAMPLE, "--min-util", 20, "--min-pro", 0.25, "--basket", "e", "-n", 1)
    assert offered.splitlines()[2].split()[:2] == ["d", "e"]
    with pytest.raises(InputError, match="either ITEMSETS"):
        said("evaluate", EXAMPLE)


def test_a_long_list_has_one_rule_for_each_consequent_and_says_when_it_is_hollow():
    everywhere = [{item: (item, 1) for item in range(1, 6)} for _ in range(100)]
    shown = repr(rules(as_table(everywhere), min_util=1, progress=False))
    assert [line.split()[:2] for line in shown.splitlines()[2:7]] == [["1", c] for c in "5432"] + [["2", "1"]]
    assert "In all of the best 5 rules, the items meet no more often than chance" in shown
    once = [{item: (1, 1), -item: (1, 1)} for item in range(1, 101)]
    assert "20 of the best 20 rules rest on fewer than 5" in repr(rules(as_table(once), min_util=1, progress=False))
    postage = [{item: (item, 1), 0: (1, 1)} for item in range(1, 21) for _ in range(5)]
    assert "exclude=0" in repr(rules(as_table(postage), min_util=1, progress=False))


def test_a_basket_needs_no_threshold():
    assert said("rules", EXAMPLE, "--basket", "c", "-n", 1).splitlines()[2].split()[:2] == ["d", "c"]
