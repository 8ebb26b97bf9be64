"""Open a node that lies in a single row.

Large results are mostly the subsets of a few rich transactions, or of rows that have been merged into one. There the
siblings already are the node's PU±-list, and every figure of a child follows from them in one pass.
"""

from __future__ import annotations

from typing import Any

from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, step
from hupnu_spark._core.data.database import Entries
from hupnu_spark._core.data.reach import gain
from hupnu_spark._core.search.state import SINGLE_ROW, Record, Workspace, has_room, needed_utility


@step
def point_at_entries(entries: Entries, row: Record, children: NDArray[Any], frame: Record) -> None:
    """The children are the row's entries, in order. Each keeps the place of its own."""
    best = row["utility"]
    for number in range(len(children) - 1, -1, -1):
        child, entry = children[number], row["begin"] + number
        child["reach"] = best + entries.utilities[entry]
        best += gain(entries.utilities[entry])
        child["begin"] = entry  # and its probability in this row alone: rows too short for min_length are gone
        child["pro"] = row["pro"] * entries.probabilities[entry] if len(entries.probabilities) else row["pro"]
    frame["form"] = SINGLE_ROW


@step
def open_from_single_row(work: Workspace, parent: Record, node: Record, frame: Record, length: int) -> bool:
    """Find the children, of `length` items, of the parent's next child. False if the stacks must grow first."""
    control, children, entries = work.control[0], work.children, work.entries
    end = first = frame["first"] + parent["end"] - parent["next"] - 1
    if not has_room(work, frame["entries_top"], 0, end + 1):
        return False
    own, own_pro, support, rest = node["utility"], node["pro"], node["support"], 0
    need, need_longer = needed_utility(control, length), needed_utility(control, length + 1)
    may_grow, missing = length < control["max_length"], frame["min_length"] - length
    for number in range(parent["end"] - 1, parent["next"], -1):  # from the last, filling the children from the top
        sibling, child, later = children[at(number)], children[at(first - 1)], end - first
        entry = at(sibling["begin"])
        utility = entries.utilities[entry]
        pro = own_pro * entries.probabilities[entry] if len(entries.probabilities) else own_pro
        child["item"], child["begin"], child["pro"], child["support"] = sibling["item"], sibling["begin"], pro, support
        child["utility"], child["rows"], child["entries"] = own + utility, 1, later
        child["bound"] = child["reach"] = own + utility + rest
        child["expand"] = (own + utility + rest >= need_longer) & (later > 0) & (later >= missing) & may_grow
        reachable = node["reach"] + utility - gain(utility)  # the node's reach has this item's gain, but not its loss
        hopeful = (pro >= control["min_expected"]) & (reachable >= need)
        first -= hopeful
        rest += gain(utility) * hopeful
    frame["first"] = frame["next"] = first
    frame["end"], frame["form"] = end, SINGLE_ROW
    control["work"] += 2 * (parent["end"] - parent["next"])
    return True
