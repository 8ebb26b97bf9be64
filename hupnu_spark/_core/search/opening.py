"""Open a node from its PU±-list.

The paper joins two lists for each child. We scan the node's rows for all children at once: weigh the candidates, keep
the hopeful ones, project the rows onto those, add up their figures, and hand the rows down.
"""

from __future__ import annotations

import math
from typing import Any

from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, step
from hupnu_spark._core.data.database import Database
from hupnu_spark._core.data.reach import MOST_PLACES
from hupnu_spark._core.search.bit_rows import into_bit_rows, suits_bit_rows
from hupnu_spark._core.search.bounds import room_below, tighten
from hupnu_spark._core.search.columns import cells_for, spread
from hupnu_spark._core.search.covers import decide_opening, find_covers
from hupnu_spark._core.search.goal import NO_LIMIT
from hupnu_spark._core.search.lists import deliver, project, tally
from hupnu_spark._core.search.merging import merge_equal_rows
from hupnu_spark._core.search.single_row import point_at_entries
from hupnu_spark._core.search.state import Record, Workspace, decide_expansion, has_room, needed
from hupnu_spark._core.search.weighing import adopt, choose, sum_up, weigh

_MIN_HEIGHT = 24
"""Below this many rows, columns are mostly padding."""

_CHILDREN_PER_PLACE = 8
"""The bounds of columns ignore the length. That is too loose past this many children per item of room."""


@step
def open_from_list(db: Database, work: Workspace, parent: Record, node: Record, frame: Record, length: int) -> bool:
    """Find the children, of `length` items, of the parent's next child. False if the stacks must grow first."""
    control, first, bottom = work.control[0], frame["first"], frame["rows_top"]
    source, own, high = work.entries, parent["next"] - parent["first"], parent["end"] - parent["first"]
    if length == 2:
        source, own, high = db.entries, node["item"], len(work.labels)
    low = 0 if control["closed"] else own + 1
    entries_top = frame["entries_top"] + node["entries"] + 4 * node["rows"] + 1  # with room for a hash table
    if not has_room(work, entries_top, bottom + node["rows"] + 1, first + high - low + 1):
        return False

    rows = work.rows[node["begin"] : node["end"]]
    need = weigh(work, source, node, length)
    cover = find_covers(work, source, parent, own, frame, length) if control["closed"] else NO_LIMIT
    if cover < own:
        frame["min_length"] = control["max_length"]
    shortest = max(frame["min_length"] - length + 1, 1)
    choose(work, source, node, low, high, need if shortest <= node["entries"] else math.inf, frame)
    adopt(work, parent, own, frame, length)
    control["work"] += node["entries"] + 8 * node["rows"]
    children, bystanders = work.children[first : frame["end"]], frame["next"] - first
    if not len(children):
        return True

    entries_bottom = frame["entries_top"]
    if length == control["max_length"]:
        sum_up(work, source, rows, children)
    elif len(children) > bystanders:
        project(work, source, rows, shortest, frame)
    for number in range(len(children)):
        work.slots[at(children[number]["begin"])] = -1
    control["work"] += node["entries"] // 2 + 8 * node["rows"] + 4 * (frame["entries_top"] - entries_bottom)

    rows = work.rows[bottom : frame["rows_top"]]
    if not len(rows):
        return True
    if not len(source.probabilities) and len(rows) > 1 and len(children) > 1:
        free = work.entries.items[frame["entries_top"] :]
        rows = rows[: merge_equal_rows(work.entries, rows, bystanders, free)]
    tally(work.entries, rows, children, bystanders)
    room = room_below(control, node, length)
    tightened = control["weighted"] or room < min(len(children) - bystanders - 1, MOST_PLACES + 1)
    if tightened:
        tighten(work, rows, children, bystanders, room)
        control["work"] += 3 * (frame["entries_top"] - entries_bottom)
    expanded = decide_expansion(work.children, control, frame, length)
    if control["closed"]:
        expanded = decide_opening(work, rows, frame, cover, length)
    return not expanded or _hand_down(work, rows, node, frame, length, tightened)


@step
def _hand_down(work: Workspace, rows: NDArray[Any], node: Record, frame: Record, length: int, tightened: bool) -> bool:
    """Prepare the children that will be expanded, in the form that suits the rows. False if a stack must grow."""
    control, children = work.control[0], work.children[frame["first"] : frame["end"]]
    lists_only = control["closed"] or control["weighted"]
    uncertain = len(work.entries.probabilities) > 0
    if not (uncertain or lists_only or tightened) and suits_bit_rows(work, rows, len(children)):
        return into_bit_rows(work, rows, node, frame, length)
    single = len(rows) == 1 and rows[0]["end"] - rows[0]["begin"] == len(children)
    supports_hold = length >= frame["min_length"] or not control["count_supports"]  # no row was dropped after counting
    if single and supports_hold and not (lists_only or tightened):
        point_at_entries(work.entries, rows[0], children, frame)
        return True
    spare = frame["rows_top"]
    top, filled, cells = spare + 1, 0, 0
    for number in range(len(children)):
        child = children[number]
        child["begin"] = child["end"] = top if child["expand"] else spare
        if child["expand"]:
            top += child["rows"]
            filled += child["entries"] + 8 * child["rows"]
            cells += len(rows) * (len(children) + 3 - number)
    dense = uncertain and len(rows) >= _MIN_HEIGHT and filled >= control["min_density"] * cells
    if tightened:
        room = control["max_length"] - length
        dense &= control["min_expected"] > 0 and len(children) <= _CHILDREN_PER_PLACE * room
    if dense and not lists_only and needed(control, length) >= 0:  # columns have no bound for a negative threshold
        size = cells_for(len(rows), len(children))
        if not has_room(work, frame["entries_top"] + size, 0, 0):
            return False
        spread(work.entries, rows, children, frame)
        control["work"] += size
    else:
        if not has_room(work, 0, top, 0):
            return False
        deliver(work, rows, children, frame["next"] - frame["first"], tightened)
        control["work"] += 3 * (top - spare)
        frame["rows_top"] = top
    return True
