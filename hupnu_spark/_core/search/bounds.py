"""Tighter bounds for the children of a node, where the length is limited or utilities are weighted."""

from __future__ import annotations

import math
from typing import Any

from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, signed, step
from hupnu_spark._core.data.reach import admit, gain, make_places, weighted_reach
from hupnu_spark._core.search.lists import first_child_entry
from hupnu_spark._core.search.state import NOTHING, Record, Workspace, add_weighted


@step
def room_below(control: Record, node: Record, length: int) -> int:
    """How many more items a node's children, of `length` items, can take.

    Where no probability is near 1, min_pro limits that too: each item takes a share of the expected support.
    """
    room = control["max_length"] - length
    if control["decay"]:
        room = min(room, max(int(math.log(node["pro"] / control["min_expected"]) / control["decay"] + 1e-6) - 1, 0))
    return room


@step
def tighten(work: Workspace, rows: NDArray[Any], children: NDArray[Any], bystanders: int, room: int) -> None:
    """Bound the children anew, given `room` for so many more items after each, and add up their weighted utilities.

    Each entry's place in `work.bests` gets the `best` of the row that it will head.
    """
    (items, utilities, probabilities), weighted = work.entries, work.control[0]["weighted"]
    for number in range(len(children)):
        children[number]["bound"] = 0.0
    for number in range(len(rows)):
        row = rows[number]
        begin, end, own = first_child_entry(work.entries, row, bystanders), signed(row["end"]), row["utility"]
        places, rest = make_places(work.largest, room, end - begin - 1), 0
        reach, likeliest = NOTHING, 0.0  # of the row's itemset with at least one of the later items; of those items
        for entry in range(end - 1, begin - 1, -1):
            child, utility = children[items[at(entry)]], utilities[at(entry)]
            best = float(own + utility + rest) if entry < end - 1 else NOTHING
            if weighted:
                pro = probabilities[at(entry)]
                # An extension holds a later item, so the child's own utility counts by that probability at most.
                best = max(min(best * likeliest, reach + gain(utility) * likeliest), 0.0)
                add_weighted(child, row["pro"] * pro * (own + utility))
                child["bound"] += row["pro"] * pro * best
                reach, likeliest = max(reach, weighted_reach(max(reach, own), utility, pro)), max(likeliest, pro)
            else:
                child["bound"] += max(best, 0.0)
            work.bests[at(entry)] = best
            rest += admit(work.largest, places, utility)
