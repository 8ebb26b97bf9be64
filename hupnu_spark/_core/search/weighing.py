"""The first scan of a node's PU±-list: weigh every candidate item at once, and make children of the hopeful ones."""

from __future__ import annotations

from typing import Any

from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, signed, step
from hupnu_spark._core.data.database import Entries
from hupnu_spark._core.data.reach import gain
from hupnu_spark._core.search.lists import count_of, request_row
from hupnu_spark._core.search.state import Record, Workspace, needed


@step
def weigh(work: Workspace, source: Entries, rows: NDArray[Any], length: int) -> float:
    """Add up each candidate's expected support, and the best score of the rows that hold it.

    No itemset with the node and that candidate has more of either. This is PU-Prune and the EUCS test for all
    candidates at once. Returns the weight that a candidate needs. Where the threshold is not positive, a sum of gains
    cannot prune, so the rows are counted instead. If no row reaches such a threshold, nothing does: each is then
    negative, and more rows only lose more.
    """
    control, weights, uncertain = work.control[0], work.weights, len(source.probabilities) > 0
    need, weighted = needed(control, length), control["weighted"]
    last = need > 0 and length == control["max_length"]
    discount = need > 0 and weighted and not control["closed"]
    closely, reachable = last or discount or control["count_supports"], need > 0
    for number in range(len(rows)):
        row = rows[number]
        request_row(source, rows, number, last or discount)
        own, pro, best, count = row["utility"], row["pro"], max(row["best"], 0.0), count_of(source, row)
        share = 1.0 if need <= 0 else best * pro if weighted else best
        reachable |= row["best"] >= need
        if not closely:
            for entry in range(at(row["begin"]), at(row["end"])):
                weight = weights[source.items[entry]]
                weight["pro"] += pro * source.probabilities[entry] if uncertain else pro
                weight["bound"] += share
            continue
        for entry in range(at(row["begin"]), at(row["end"])):
            weight, both = weights[source.items[entry]], pro * source.probabilities[entry] if uncertain else pro
            weight["pro"] += both
            weight["support"] += count
            if last:  # nothing more can be added, so the row's own figure is the bound
                weight["bound"] += gain(own + source.utilities[entry]) * (both if weighted else 1.0)
            elif discount:  # as in `weighted_reach`, with the candidate taken last
                weight["bound"] += min(share, both * (max(best, own) + gain(source.utilities[entry])))
            else:
                weight["bound"] += share
    return need if need > 0 else 1.0 if reachable else float("inf")


@step
def rank_of(work: Workspace, parent: Record, candidate: int, length: int) -> int:
    """A first item's candidates are ranks. Deeper ones are its siblings."""
    return candidate if length == 2 else work.children[at(parent["first"] + candidate)]["item"]


@step
def _consider(work: Workspace, candidate: int, need: float, end: int) -> int:
    """Make the candidate a child if its weight allows, and clear the weight. Returns the new end of the children."""
    weight, child = work.weights[at(candidate)], work.children[at(end)]
    child["begin"], child["pro"], child["support"] = candidate, weight["pro"], weight["support"]
    end += (weight["bound"] >= need) & (weight["pro"] >= work.control[0]["min_expected"])
    weight["bound"], weight["pro"], weight["support"] = 0.0, 0.0, 0
    return end


@step
def _move(child: Record, candidate: int, pro: float, support: int) -> None:
    child["begin"], child["pro"], child["support"] = candidate, pro, support


@step
def choose(work: Workspace, source: Entries, node: Record, low: int, high: int, need: float, frame: Record) -> None:
    """Give the frame the hopeful candidates as children, each with its candidate number in `begin`."""
    children, first = work.children, frame["first"]
    end = first
    if node["entries"] * 2 >= high - low:
        for candidate in range(low, high):
            end = _consider(work, candidate, need, end)
    else:  # few of the candidates occur: find them in the rows, then sort them
        for number in range(node["begin"], node["end"]):
            for entry in range(at(work.rows[at(number)]["begin"]), at(work.rows[at(number)]["end"])):
                end = _consider(work, signed(source.items[entry]), need, end)
        for one in range(first + 1, end):
            child, place = children[at(one)], one
            candidate, pro, support = child["begin"], child["pro"], child["support"]
            while place > first and children[at(place - 1)]["begin"] > candidate:
                before = children[at(place - 1)]
                _move(children[at(place)], before["begin"], before["pro"], before["support"])
                place -= 1
            _move(children[at(place)], candidate, pro, support)
    frame["end"] = end


@step
def adopt(work: Workspace, parent: Record, own: int, frame: Record, length: int) -> None:
    """Keep the children that have support enough, give each its slot, and start its sums.

    Support can only fall as an itemset grows, and what all-confidence asks of it can only rise. Candidates before the
    node's `own` become bystanders (see `covers`).
    """
    end, counted = frame["first"], work.control[0]["count_supports"]
    for number in range(frame["first"], frame["end"]):
        chosen, child = work.children[at(number)], work.children[at(end)]
        candidate = chosen["begin"]
        rank = rank_of(work, parent, candidate, length)
        if counted and (candidate == own or chosen["support"] < max(frame["min_support"], work.min_supports[at(rank)])):
            continue
        _move(child, candidate, chosen["pro"], 0)
        child["item"], child["bound"], child["weighted"], child["expand"] = rank, 0.0, 0.0, False
        child["utility"] = child["rows"] = child["entries"] = 0
        work.slots[at(candidate)] = end - frame["first"]
        frame["next"] += candidate < own
        end += 1
    frame["end"] = end


@step
def sum_up(work: Workspace, source: Entries, rows: NDArray[Any], children: NDArray[Any]) -> None:
    """The figures of children at the greatest length, which need no lists."""
    for number in range(len(rows)):
        row = rows[number]
        request_row(source, rows, number, True)
        for entry in range(at(row["begin"]), at(row["end"])):
            slot = work.slots[source.items[entry]]
            if slot >= 0:
                child, utility = children[at(slot)], row["utility"] + source.utilities[entry]
                child["utility"] += utility
                child["support"] += count_of(source, row)
                if work.control[0]["weighted"]:
                    child["weighted"] += row["pro"] * source.probabilities[entry] * utility
