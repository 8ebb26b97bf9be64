"""Thresholds worth trying: round values of min_util, with the number of itemsets that each gives on a sample."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hupnu_spark._core.data.database import Rows, arrange_rows
from hupnu_spark._core.search.goal import Goal
from hupnu_spark._core.search.searcher import Searcher
from hupnu_spark._core.search.spans import Span

_WORK_PER_RUNG = 1 << 28
_TARGETS = (1, 10, 100, 1_000, 10_000, 100_000)
"""The first threshold that gives at least each of these many itemsets is kept."""


class Rung(NamedTuple):
    goal: Goal
    itemsets: int


class Suggestions(NamedTuple):
    rungs: list[Rung]
    too_slow: Goal | None
    """The laxest goal at which counting was given up before it had found a thousand itemsets."""


def round_values(lowest: int, highest: int) -> list[int]:
    """…, 100, 70, 50, 30, 20, 15, 10, 7, …, from `highest` down to `lowest`."""
    values = {step * 10**power // 10 for power in range(len(str(highest))) for step in (10, 15, 20, 30, 50, 70)}
    return sorted((value for value in values if lowest <= value <= highest), reverse=True)


def climb_down(sample: Iterable[Rows], ranks: int, values: Sequence[int], goals: Sequence[Goal]) -> Suggestions:
    """Lower min_util until the itemsets are many, or counting them is no longer quick.

    A later, stricter goal is tried only if the earlier one became slow while it gave few itemsets.
    """
    db, rungs, given_up = arrange_rows(list(sample), ranks), [], []
    for goal in goals:
        reached, too_slow = 0, None
        for least in values:
            searcher = Searcher(db, np.zeros(ranks, np.int32), replace(goal, min_utility=least), batch=1)
            count = 0
            for more in searcher.count(Span.everything(ranks)):
                count += more
                if searcher.work > _WORK_PER_RUNG:
                    break
            if searcher.work > _WORK_PER_RUNG:
                too_slow = replace(goal, min_utility=least)
                break
            if (targets := sum(count >= target for target in _TARGETS)) > reached:
                rungs.append(Rung(replace(goal, min_utility=least), count))
                reached = targets
            if reached == len(_TARGETS):
                break
        if not too_slow or reached > len(_TARGETS) // 2:
            break
        given_up.append(too_slow)
    return Suggestions(rungs, next(iter(given_up), None))
