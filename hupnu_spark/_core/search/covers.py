"""Closed itemsets. An item *covers* an itemset if adding it keeps the support and the score, and meets the goal.

That item may come earlier in ≻. So a row keeps the entries of earlier items too, the *bystanders*: they are weighed
and projected like children, and stand before them in a frame, but are never visited. A bystander that `weigh` finds
hopeless covers nothing that is wanted, since it is in all the rows of what it covers.

An itemset is opened to learn whether it is covered. A cover *lasts* if it covers all the extensions too, but for
those of the greatest length, which have no room for it. That is what prunes the search.
"""

from __future__ import annotations

from typing import Any

from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, signed, step
from hupnu_spark._core.data.database import Entries
from hupnu_spark._core.search.goal import NO_LIMIT, NOISE, TIE_TOLERANCE
from hupnu_spark._core.search.state import Record, Workspace, is_wanted
from hupnu_spark._core.search.weighing import rank_of


@step
def _entry_of(source: Entries, row: Record, candidate: int) -> int:
    """Where the row holds the candidate."""
    low, high = signed(row["begin"]), signed(row["end"]) - 1
    while low < high:
        middle = (low + high) >> 1
        below = source.items[at(middle)] < candidate
        low, high = middle + 1 if below else low, high if below else middle
    return low


@step
def _effect(control: Record, source: Entries, rows: NDArray[Any], candidate: int) -> tuple[bool, bool]:
    """For a candidate that all rows hold: whether it keeps the node's score, and whether it harms no row."""
    added, before, after, swing, harmless = 0, 0.0, 0.0, 0.0, True
    chance_matters = len(source.probabilities) > 0 and (control["weighted"] or control["min_expected"] > 0)
    for number in range(len(rows)):
        row = rows[number]
        entry = at(_entry_of(source, row, candidate))
        utility, pro = source.utilities[entry], source.probabilities[entry] if chance_matters else 1.0
        added += utility
        before += row["pro"] * row["utility"]
        after += row["pro"] * pro * (row["utility"] + utility)
        swing += row["pro"] * (abs(row["utility"]) + pro * abs(row["utility"] + utility))
        harmless &= (utility >= 0) & (pro == 1)
    no_worse = after + NOISE * swing >= before - abs(before) * TIE_TOLERANCE
    return no_worse if control["weighted"] else added >= 0, harmless


@step
def find_covers(work: Workspace, source: Entries, parent: Record, own: int, frame: Record, length: int) -> int:
    """From the weights, note whether the parent's next child is covered. Returns its first lasting cover, or NO_LIMIT.

    A cover lasts if it lowers neither the utility nor the probability in any row, and if all-confidence asks no more
    of it than of the node.
    """
    control, node = work.control[0], work.children[at(parent["next"])]
    rows = work.rows[node["begin"] : node["end"]]
    for entry in range(at(rows[0]["begin"]), at(rows[0]["end"])):
        candidate = signed(source.items[entry])
        support, expected = work.weights.supports[at(candidate)], work.weights.expected[at(candidate)]
        if support == node["support"] and candidate != own and expected >= control["min_expected"]:
            min_support = work.min_supports[at(rank_of(work, parent, candidate, length))]
            if node["support"] >= min_support:
                keeps_score, harmless = _effect(control, source, rows, candidate)
                frame["covered"] |= keeps_score
                if harmless and min_support <= frame["min_support"]:
                    return candidate
    return NO_LIMIT


@step
def decide_opening(work: Workspace, rows: NDArray[Any], frame: Record, cover: int, length: int) -> int:
    """Open wanted children too, but none that the lasting `cover` precedes. Returns how many will be opened."""
    control, opened = work.control[0], 0
    for number in range(frame["next"], frame["end"]):
        child = work.children[at(number)]
        covered = child["begin"] > cover and length + frame["end"] - 1 - number < control["max_length"]
        child["expand"] = (child["expand"] or is_wanted(control, frame, child, length)) and not covered
        child["rows"] = child["entries"] = 0
        opened += child["expand"]
    for number in range(len(rows) if opened else 0):  # their lists will hold all their rows, whole
        begin, end = signed(rows[number]["begin"]), signed(rows[number]["end"])
        for entry in range(begin, end):
            child = work.children[at(frame["first"] + work.entries.items[at(entry)])]
            child["rows"] += 1
            child["entries"] += end - begin
    return opened
