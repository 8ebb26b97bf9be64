"""The paper's algorithms against the paper's example and against brute force."""

import doctest
import math
from itertools import combinations

import pytest
from hypothesis import given, settings

from hupnu_spark import InputError, reference
from hupnu_spark.reference import Strategy, hupnu
from tests.support.oracle import PAPER, PAPER_PHUIS, assert_same, brute_force, problems

MIXES = [set(mix) for size in range(7) for mix in combinations(Strategy, size)]


def test_brute_force_finds_the_papers_ten_phuis():
    assert_same(brute_force(PAPER, 20, 0.25), PAPER_PHUIS)


def test_every_mix_of_strategies_finds_the_papers_ten_phuis():
    for mix in MIXES:
        assert_same(hupnu(PAPER, 20, 0.25, strategies=mix).phuis, PAPER_PHUIS)


@settings(max_examples=100, deadline=None)
@given(problems(max_items=6, max_transactions=10))
def test_every_mix_of_strategies_agrees_with_brute_force(problem):
    want = brute_force(*problem)
    for mix in MIXES:
        assert_same(hupnu(*problem, strategies=mix).phuis, want)


def test_without_strategies_the_whole_tree_is_visited():
    outcome = hupnu(PAPER, 20, 0.25, strategies=())
    assert (outcome.visited, outcome.joins) == (2**5 - 1, 2**5 - 1 - 5)


@pytest.mark.parametrize("strategy", Strategy)
def test_each_strategy_prunes_by_itself(strategy):
    assert hupnu(PAPER, 150, 0.49, strategies=[strategy]).visited < 2**5 - 1


@pytest.mark.parametrize(("rtwu", "items_kept"), [(185, 5), (202, 4), (231, 3), (259, 2), (285, 1)])
def test_items_are_kept_up_to_the_papers_rtwu_values(rtwu, items_kept):
    assert hupnu(PAPER, rtwu, strategies=[Strategy.ITEMS]).visited == 2**items_kept - 1
    assert hupnu(PAPER, rtwu + 1, strategies=[Strategy.ITEMS]).visited == 2 ** (items_kept - 1) - 1


def test_a_tie_on_min_pro_is_met_despite_rounding():
    db = [{"a": (1, 1.0), "b": (1, 1.0)}] * 7 + [{"c": (1, 1.0)}] * 18
    assert ("a", "b") in hupnu(db, 0, 0.28).phuis


def test_pu_prune_keeps_a_small_probability_that_follows_large_ones():
    db = [{"a": (1, 1e-17), "b": (9, 1.0)}, {"a": (1, 1.0)}, {"b": (9, 1.0)}]
    assert ("a", "b") in hupnu(db, 0, 1e-17 / 3).phuis


def test_an_empty_transaction_is_not_counted():
    assert hupnu([{"a": (1, 1.0)}, {}], 1, 1.0).phuis == {("a",): (1, 1.0, 1)}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"database": [{"a": (1, 1.3)}]}, r"Transaction 0, item 'a': the probability 1\.3"),
        ({"database": [{"a": (0.1, 1.0)}]}, "not a whole number"),
        ({"database": [{"a": (math.nan, 1.0)}]}, "not a whole number"),
        ({"min_util": math.nan}, "min_util"),
        ({"min_pro": 25}, "min_pro"),
        ({"strategies": [7]}, "no strategy 7"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        hupnu(**{"database": PAPER, "min_util": 20, **arguments})


def test_the_documented_examples_run():
    for failed, attempted in (doctest.testmod(reference), doctest.testfile("../docs/paper.md", encoding="utf-8")):
        assert attempted and not failed


@settings(deadline=None)
@given(problems())
def test_after_pu_prune_eucp_saves_joins_but_no_nodes(problem):
    without, with_eucp = hupnu(*problem, strategies=range(1, 6)), hupnu(*problem)
    assert with_eucp.visited == without.visited
    assert with_eucp.joins <= without.joins
