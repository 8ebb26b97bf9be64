"""The first scan of a node's PU±-list: weigh every candidate item at once, and make children of the hopeful ones."""

from __future__ import annotations

import math
from typing import Any

from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, signed, step
from hupnu_spark._core.data.database import Entries
from hupnu_spark._core.data.reach import gain
from hupnu_spark._core.search.lists import count_of, request_row, skip_to
from hupnu_spark._core.search.state import Record, Workspace, add_weighted, needed, only_chance_prunes


@step
def weigh(work: Workspace, source: Entries, node: Record, length: int) -> float:
    """Add up each candidate's expected support, and the best score of the rows that hold it.

    No itemset with the node and that candidate has more of either. This is PU-Prune and the EUCS test for all
    candidates at once. Returns the bound that a candidate needs. Where the threshold is not positive, a sum of gains
    cannot prune, so the rows are counted instead. If no row reaches such a threshold, nothing does: each is then
    negative, and more rows only lose more.
    """
    control, (expected, bounds, supports), rows = work.control[0], work.weights, work.rows[node["begin"] : node["end"]]
    need, weighted, uncertain = needed(control, length), control["weighted"], len(source.probabilities) > 0
    last = need > 0 and length == control["max_length"]
    discount = need > 0 and weighted and not control["closed"]
    closely, reachable = last or discount or control["count_supports"], need > 0
    by_chance = uncertain or control["min_expected"] > 0
    by_bound = closely or not only_chance_prunes(control, node, node["bound"], need)
    for number in range(len(rows)):
        row = rows[number]
        request_row(source, rows, number, last or discount)
        own, pro, best, count = row["utility"], row["pro"], max(row["best"], 0.0), count_of(source, row)
        share = 1.0 if need <= 0 else best * pro if weighted else best
        reachable |= row["best"] >= need
        if closely:
            for entry in range(at(row["begin"]), at(row["end"])):
                item, both = source.items[entry], pro * source.probabilities[entry] if uncertain else pro
                expected[item] += both
                supports[item] += count
                if last:  # nothing more can be added, so the row's own figure is the bound
                    bounds[item] += gain(own + source.utilities[entry]) * (both if weighted else 1.0)
                elif discount:  # as in `weighted_reach`, with the candidate taken last
                    bounds[item] += min(share, both * (max(best, own) + gain(source.utilities[entry])))
                else:
                    bounds[item] += share
        elif by_chance:
            for entry in range(at(row["begin"]), at(row["end"])):
                item = source.items[entry]
                expected[item] += pro * source.probabilities[entry] if uncertain else pro
                if by_bound:
                    bounds[item] += share
        else:  # the expected support is the support, which `tally` counts
            for entry in range(at(row["begin"]), at(row["end"])):
                bounds[source.items[entry]] += share
    return math.inf if not reachable else 0.0 if not by_bound else need if need > 0 else 1.0


@step
def rank_of(work: Workspace, parent: Record, candidate: int, length: int) -> int:
    """A first item's candidates are ranks. Deeper ones are its siblings."""
    return candidate if length == 2 else work.children[at(parent["first"] + candidate)]["item"]


@step
def _consider(work: Workspace, candidate: int, need: float, min_support: int, end: int) -> int:
    """Make the candidate a child if its weight allows, and clear the weight. Returns the new end of the children."""
    (expected, bounds, supports), child, item = work.weights, work.children[at(end)], at(candidate)
    child["begin"], child["pro"], child["support"] = candidate, expected[item], supports[item]
    end += (
        (bounds[item] >= need) & (expected[item] >= work.control[0]["min_expected"]) & (supports[item] >= min_support)
    )
    bounds[item], expected[item], supports[item] = 0.0, 0.0, 0
    return end


@step
def _move(child: Record, candidate: int, pro: float, support: int) -> None:
    child["begin"], child["pro"], child["support"] = candidate, pro, support


@step
def choose(work: Workspace, source: Entries, node: Record, low: int, high: int, need: float, frame: Record) -> None:
    """Give the frame the hopeful candidates as children, each with its candidate number in `begin`."""
    children, first = work.children, frame["first"]
    end, min_support = first, frame["min_support"] if work.control[0]["count_supports"] else 0
    if node["entries"] * 2 >= high - low:
        for candidate in range(low, high):
            end = _consider(work, candidate, need, min_support, end)
    else:  # few of the candidates occur: find them in the rows, then sort them
        for number in range(node["begin"], node["end"]):
            for entry in range(at(work.rows[at(number)]["begin"]), at(work.rows[at(number)]["end"])):
                end = _consider(work, signed(source.items[entry]), need, min_support, end)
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
    """Keep the children that have the support that their own item asks, give each its slot, and start its sums.

    Support can only fall as an itemset grows, and what all-confidence asks of it can only rise. Candidates before the
    node's `own` become bystanders (see `covers`).
    """
    end, counted = frame["first"], work.control[0]["count_supports"]
    for number in range(frame["first"], frame["end"]):
        chosen, child = work.children[at(number)], work.children[at(end)]
        candidate = chosen["begin"]
        rank = rank_of(work, parent, candidate, length)
        if counted and (candidate == own or chosen["support"] < work.min_supports[at(rank)]):
            continue
        _move(child, candidate, chosen["pro"], 0)
        child["item"], child["expand"] = rank, False
        child["bound"] = child["weighted"] = child["swing"] = 0.0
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
        for entry in range(at(skip_to(source, row, children[0]["begin"])), at(row["end"])):
            slot = work.slots[source.items[entry]]
            if slot >= 0:
                child, utility = children[at(slot)], row["utility"] + source.utilities[entry]
                child["utility"] += utility
                child["support"] += count_of(source, row)
                if work.control[0]["weighted"]:
                    add_weighted(child, row["pro"] * source.probabilities[entry] * utility)
