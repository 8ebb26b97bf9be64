"""A search that is stuck says so, or finds another way; one that is merely long does neither."""

import re

import pytest

import hupnu_spark
from hupnu_spark._core.estimates.stuck import diagnose
from hupnu_spark._engines.local import watch
from hupnu_spark._engines.local.search import Search
from hupnu_spark._ui.progress import Progress
from tests.support.core_steps import as_dict, filtered, prepare, random_database
from tests.support.oracle import as_table, assert_same


def invoices(items=120):
    """One undoes the other. Bounds count only the gains, so they promise what no itemset has."""
    return [dict.fromkeys(range(items), (utility, 0.999)) for utility in (10, -10)]


def verdict(db, **options):
    task, database = prepare(db, **options)
    return diagnose(database, task.goal, [task.whole], top_k=task.top_k, least_supports=task.least_supports)


def test_the_notice_says_what_is_tried_and_which_options_are_left():
    notice = verdict([dict.fromkeys(range(100), (1, 0.9))], min_util=10)
    assert re.search("itemsets of about [456]0 items, each in a single transaction", notice)
    assert all(flag in notice for flag in ("--max-length 4", "--closed", "--min-support", "--weighted", "--min-pro"))
    notice = verdict(invoices() * 3, min_util=1000, min_all_confidence=0.1)
    assert "each in about 6 transactions" in notice
    assert not any(flag in notice for flag in ("--min-all-confidence", "--top-k"))


def test_a_search_that_will_end_is_not_stuck():
    assert verdict([dict.fromkeys(range(26), (1, 1.0))], min_util=1) is None  # 67 million itemsets
    assert verdict(random_database(0, 3000, 25, density=0.6), min_util=1, min_pro=0.001) is None
    assert verdict(invoices(), min_util=30, max_length=4) is None


class Told(Exception):
    pass


def interrupt(_, line):
    raise Told(line)


def test_a_run_gives_the_notice_while_it_searches(monkeypatch):
    monkeypatch.setattr(watch, "FIRST_LOOK_SECONDS", 0.0)
    monkeypatch.setattr(Progress, "notice", interrupt)
    with pytest.raises(Told, match="looks stuck"):
        hupnu_spark.mine(as_table(invoices()), min_util=700, engine="local", progress=False)


@pytest.mark.parametrize(("seed", "top_k"), [(1, 30), (2, 5), (None, 3)])
def test_a_top_k_search_that_is_stuck_goes_by_way_of_closed_itemsets(monkeypatch, seed, top_k):
    """With no seed, ties leave the closed itemsets without an answer, and the search starts again."""
    ties = [{0: (5, 1.0), **dict.fromkeys(range(1, 10), (0, 1.0))}]
    db, finish, goals = random_database(seed, 6, 10, density=0.9) if seed else ties, Search._finish, []

    def stuck_at_first(search, workers, unless_stuck=False):
        goals.append(workers.goal)
        return not unless_stuck and finish(search, workers)

    monkeypatch.setattr(Search, "_finish", stuck_at_first)
    result = hupnu_spark.mine(as_table(db), top_k=top_k, engine="local", progress=False)
    assert_same(as_dict(result.itemsets), filtered(db, top_k=top_k))
    assert [goal.closed for goal in goals] == [False, True, False][: 2 if seed else 3]


def test_a_top_k_search_that_would_never_end_does(monkeypatch):
    """Three transactions share 60 items. Each has two of three commoner ones, so every subset looks promising."""
    shared = {item: (100 + item, 1.0) for item in range(60)}
    db = [shared | dict.fromkeys({70, 71, 72} - {item}, (3500, 1.0)) for item in (70, 71, 72)]
    db += [{70 + n % 3: (0, 1.0), 100 + n: (9000, 1.0)} for n in range(6)]
    monkeypatch.setattr(watch, "FIRST_LOOK_SECONDS", 0.0)
    monkeypatch.setattr(Progress, "notice", interrupt)
    result = hupnu_spark.mine(as_table(db), top_k=2, engine="local", progress=False)
    assert as_dict(result.itemsets) == {tuple(range(60)): (23310, 3.0, 3), tuple(range(1, 60)): (23010, 3.0, 3)}
