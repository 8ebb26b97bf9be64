"""The depth-first walk. It keeps its own stack, so that it can return to Python at any node and go on later."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, kernel, signed, step
from hupnu_spark._core.data.database import Database
from hupnu_spark._core.search.columns import open_from_columns, padded, spread
from hupnu_spark._core.search.lists import choose, deliver, list_first_item, merge_equal_rows, project, tally, weigh
from hupnu_spark._core.search.probing import share_probes
from hupnu_spark._core.search.single_row import open_from_single_row, point_at_entries
from hupnu_spark._core.search.state import (
    COLUMNS,
    LISTS,
    SINGLE_ROW,
    Found,
    Record,
    Workspace,
    decide_expansion,
    has_room,
    needed,
)

DONE, PAUSED, OUTPUT_FULL, NEEDS_ROOM = range(4)

LAST_LABEL = 2**31 - 1
"""Closes a frame's labels, as 0 opens them."""

_as_entry: Any = np.uint32

_MIN_HEIGHT = 24
"""Below this many rows, columns are mostly padding."""

_NODE_WORK = 30
"""What a node costs before it touches an entry."""


@step
def _open_from_list(db: Database, work: Workspace, parent: Record, node: Record, frame: Record, length: int) -> bool:
    """Find the children, of `length` items, of the parent's next child. False if the stacks must grow first."""
    control, first, bottom = work.control[0], frame["first"], frame["rows_top"]
    source, candidates = work.entries, (parent["next"] + 1 - parent["first"], parent["end"] - parent["first"])
    if length == 2:
        source, candidates = db.entries, (node["item"] + 1, len(work.labels))
    entries_top = frame["entries_top"] + node["entries"] + 4 * node["rows"] + 1  # with room for a hash table
    if not has_room(work, entries_top, bottom + node["rows"] + 1, first + candidates[1] - candidates[0] + 1):
        return False

    rows, need = work.rows[node["begin"] : node["end"]], needed(control, length)
    reachable = weigh(source, rows, work.weights, need)
    choose(work, source, node, candidates, (need if need > 0 else 1) if reachable else 2**63 - 1, frame)
    control["work"] += node["entries"] + 8 * node["rows"]
    children = work.children[first : frame["end"]]
    if not len(children):
        return True

    for number in range(len(children)):
        child = children[number]
        work.slots[child["begin"]] = number
        child["item"] = child["begin"] if length == 2 else work.children[parent["first"] + child["begin"]]["item"]
        child["utility"] = child["support"] = child["bound"] = child["rows"] = child["entries"] = 0
    shortest, entries_bottom = control["min_length"] - length + 1, frame["entries_top"]
    project(work, source, rows, shortest if shortest > 1 else 1, frame)
    for number in range(len(children)):
        work.slots[children[number]["begin"]] = -1
    control["work"] += node["entries"] // 2 + 8 * node["rows"] + 4 * (frame["entries_top"] - entries_bottom)

    rows = work.rows[bottom : frame["rows_top"]]
    if not len(source.probabilities) and len(rows) > 1 and len(children) > 1:
        size = 4
        while size < 2 * len(rows):
            size *= 2
        table = work.entries.items[frame["entries_top"] : frame["entries_top"] + size]
        rows = work.rows[bottom : bottom + merge_equal_rows(work.entries, rows, table)]
    tally(work.entries, rows, children)
    return not decide_expansion(work.children, control, frame, length) or _hand_down(work, rows, children, frame, need)


@step
def _hand_down(work: Workspace, rows: NDArray[Any], children: NDArray[Any], frame: Record, need: int) -> bool:
    """Prepare the children that will be expanded, in the form that suits the rows. False if a stack must grow."""
    control = work.control[0]
    if len(rows) == 1 and rows[0]["end"] - rows[0]["begin"] == len(children):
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
    dense = len(rows) >= _MIN_HEIGHT and filled >= control["min_density"] * cells
    if dense and len(work.entries.probabilities) and need >= 0:  # columns have no bound for a negative threshold
        size = padded(len(rows)) * (len(children) + 1)
        if not has_room(work, frame["entries_top"] + size, 0, 0):
            return False
        spread(work.entries, rows, children, frame)
        control["work"] += size
    else:
        if not has_room(work, 0, top, 0):
            return False
        deliver(work, rows, children)
        control["work"] += 3 * (top - spare)
        frame["rows_top"] = top
    return True


@step
def _insert(labels: NDArray[Any], origin: int, length: int, label: int, target: NDArray[Any], place: int) -> None:
    """Copy a frame's `length` ascending labels, with one more in its place, and with no branch."""
    for offset in range(length + 1):
        below, above = labels[at(origin + offset)], labels[at(origin + offset + 1)]
        middle = _as_entry(label) if _as_entry(label) < above else above
        target[at(place + offset)] = middle if middle > below else below


@step
def _write(work: Workspace, frame: Record, child: Record, found: Found, utility: int, pro: float, support: int) -> None:
    control = work.control[0]
    number, depth = at(control["found"]), control["depth"]
    place = signed(found.offsets[number])
    _insert(work.entries.items, frame["labels"], depth, work.labels[child["item"]], found.labels, place)
    found.offsets[at(control["found"] + 1)] = place + depth + 1
    found.utilities[number], found.expected[number], found.supports[number] = utility, pro, support
    control["found"] += 1


@step
def _is_wanted(control: Record, child: Record, length: int) -> bool:
    return (child["utility"] >= needed(control, length)) & (length >= control["min_length"]) & (child["support"] > 0)


@step
def _open(db: Database, work: Workspace, parent: Record, node: Record, frame: Record) -> bool:
    """Fill in the frame of the parent's next child. False if the stacks must grow first."""
    depth, labels = work.control[0]["depth"], parent["entries_top"]
    frame["first"] = frame["next"] = frame["end"] = parent["end"]
    frame["item"], frame["labels"], frame["form"] = node["item"], labels, LISTS
    frame["entries_top"], frame["rows_top"] = labels + depth + 3, parent["rows_top"]
    if parent["form"] == SINGLE_ROW:
        opened = open_from_single_row(work, parent, node, frame, depth + 2)
    elif parent["form"] == COLUMNS:
        opened = open_from_columns(work, parent, node, frame, depth + 2)
    else:
        opened = _open_from_list(db, work, parent, node, frame, depth + 2)
    if opened and frame["end"] > frame["first"]:
        items = work.entries.items
        items[labels], items[labels + depth + 2] = 0, LAST_LABEL
        _insert(items, parent["labels"], depth, work.labels[node["item"]], items, labels + 1)
    return opened


@step
def _begin_first_item(db: Database, work: Workspace) -> bool:
    """Make the next first item the root's only child. False if the stacks must grow first."""
    control, root, child = work.control[0], work.frames[0], work.children[0]
    rank = control["next_first"]
    support = db.firsts[rank + 1] - db.firsts[rank]
    if not has_room(work, 0, support + 1, 0):
        return False
    list_first_item(db, rank, work.rows, child)
    control["next_first"] += 1
    control["work"] += _NODE_WORK + 10 * support
    child["probes"] = control["probes"]
    child["expand"] = child["rows"] > 0 and child["bound"] >= needed(control, 2) and control["max_length"] > 1
    root["next"], root["rows_top"] = child["pro"] < control["min_expected"], child["rows"]
    return True


@kernel
def advance(db: Database, work: Workspace, found: Found) -> int:
    """Walk on until the span is done, a pause is due, `found` is full, or a stack must grow. Returns which.

    When probing, `found` gets the opened nodes in place of results: the work of each as its utility, its weight as
    its expected support, and its number of wanted children as its support.
    """
    control = work.control[0]
    while control["work"] < control["pause_at"]:
        depth = control["depth"]
        frame = work.frames[depth]
        if frame["next"] == frame["end"]:
            if depth:
                control["depth"] -= 1
            elif control["next_first"] >= control["end_first"]:
                return DONE
            elif not _begin_first_item(db, work):
                return NEEDS_ROOM
            continue

        child = work.children[frame["next"]]
        on_start = on_stop = False
        if frame["on_stop"] and child["item"] >= work.stop[depth]:
            if child["item"] > work.stop[depth] or work.stop[depth + 1] < 0:
                return DONE
            on_stop = True
        if frame["on_start"] and child["item"] <= work.start[depth]:
            if child["item"] < work.start[depth]:
                frame["next"] += 1
                continue
            on_start = work.start[depth + 1] >= 0
        if not control["counting"] and (
            control["found"] == len(found.utilities) or found.offsets[control["found"]] + depth >= len(found.labels)
        ):
            return OUTPUT_FULL

        below, work_before = work.frames[depth + 1], control["work"]
        if child["expand"]:
            if not _open(db, work, frame, child, below):
                return NEEDS_ROOM
            below["on_start"], below["on_stop"] = on_start, on_stop
            control["nodes"] += below["end"] - below["first"]
            control["work"] += _NODE_WORK + 4 * (below["end"] - below["first"])

        wanted = _is_wanted(control, child, depth + 1)
        utility, pro, support = child["utility"], child["pro"], child["support"]
        if control["probes"]:
            wanted = child["expand"]
            if wanted:
                below["weight"] = frame["weight"] / (child["probes"] if child["probes"] < 1 else 1.0)
                share_probes(work, below, child["probes"] if child["probes"] > 1 else 1.0, depth + 2)
                utility, pro, support = control["work"] - work_before, below["weight"], 0
                for number in range(below["first"], below["end"]):
                    support += _is_wanted(control, work.children[number], depth + 2)
        if wanted and not on_start:
            if control["counting"]:
                control["found"] += 1
            else:
                _write(work, frame, child, found, utility, pro, support)
        frame["next"] += 1
        control["depth"] += child["expand"]
    return PAUSED
