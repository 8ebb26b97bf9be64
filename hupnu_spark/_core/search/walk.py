"""The depth-first walk. It keeps its own stack, so that it can return to Python at any node and go on later."""

from __future__ import annotations

from hupnu_spark._core.compiling.jit import at, kernel, signed, step
from hupnu_spark._core.data.database import Database
from hupnu_spark._core.search.bit_rows import open_from_bit_rows
from hupnu_spark._core.search.columns import open_from_columns
from hupnu_spark._core.search.goal import NOISE
from hupnu_spark._core.search.labels import keep_changed, room_for, write_changed
from hupnu_spark._core.search.lists import list_first_item
from hupnu_spark._core.search.opening import open_from_list
from hupnu_spark._core.search.probing import share_probes
from hupnu_spark._core.search.single_row import open_from_single_row
from hupnu_spark._core.search.state import (
    BIT_ROWS,
    COLUMNS,
    LISTS,
    SINGLE_ROW,
    Found,
    Record,
    Workspace,
    has_cells,
    has_room,
    is_full,
    is_wanted,
    needed,
)
from hupnu_spark._core.search.subsets import walk_subsets

DONE, PAUSED, OUTPUT_FULL, NEEDS_ROOM = range(4)

_NODE_WORK = 30
"""What a node costs before it touches an entry."""


@step
def _write(work: Workspace, frame: Record, child: Record, found: Found) -> None:
    control = work.control[0]
    number, depth = at(control["found"]), control["depth"]
    place, uncertain = signed(found.offsets[number]), len(work.entries.probabilities) > 0
    write_changed(work.cells, frame["labels"], depth + 1, work.labels[at(child["item"])], 1, found.labels, place)
    found.offsets[at(control["found"] + 1)] = place + depth + 1
    found.utilities[number], found.expected[number] = child["utility"], child["pro"] if uncertain else child["support"]
    found.supports[number] = child["support"]
    if len(found.weighted):
        weighted = child["weighted"] if abs(child["weighted"]) > NOISE * child["swing"] else 0.0  # as `settled` does
        found.weighted[number] = weighted if control["weighted"] else child["utility"]


@step
def _note_probe(work: Workspace, frame: Record, child: Record, found: Found, wanted: bool, cost: int) -> None:
    """Pass the probes on from a child that was opened, and note what `Searcher.probe` promises of it."""
    control = work.control[0]
    number, length = at(control["found"]), control["depth"] + 2
    below, results = work.frames[length - 1], signed(wanted and control["closed"])
    below["weight"] = frame["weight"] / min(child["probes"], 1.0)
    share_probes(work, below, max(child["probes"], 1.0), length)
    if not control["closed"] or length == control["max_length"]:
        for other in range(below["next"], below["end"]):
            results += is_wanted(control, below, work.children[at(other)], length)
    found.utilities[number], found.expected[number], found.supports[number] = cost, below["weight"], results
    found.weighted[number] = child["support"]


@step
def _open(db: Database, work: Workspace, parent: Record, node: Record, frame: Record) -> bool:
    """Fill in the frame of the parent's next child. False if the stacks must grow first."""
    depth, labels = work.control[0]["depth"], parent["cells_top"]
    frame["first"] = frame["next"] = frame["end"] = parent["end"]
    frame["item"], frame["labels"], frame["form"], frame["everywhere"] = node["item"], labels, LISTS, 0
    frame["min_support"] = max(parent["min_support"], work.min_supports[at(node["item"])])
    frame["min_length"], frame["covered"] = parent["min_length"], False
    frame["entries_top"], frame["rows_top"] = parent["entries_top"], parent["rows_top"]
    frame["cells_top"], frame["bit_rows_top"] = labels + room_for(depth + 1), parent["bit_rows_top"]
    if not has_cells(work, frame["cells_top"], 0):
        return False
    keep_changed(work.cells, parent["labels"], depth + 1, work.labels[at(node["item"])], 1, labels)
    if parent["form"] == BIT_ROWS:
        return open_from_bit_rows(work, parent, node, frame, depth + 2)
    if parent["form"] == SINGLE_ROW:
        return open_from_single_row(work, parent, node, frame, depth + 2)
    if parent["form"] == COLUMNS:
        return open_from_columns(work, parent, node, frame, depth + 2)
    return open_from_list(db, work, parent, node, frame, depth + 2)


@step
def _begin_first_item(db: Database, work: Workspace) -> bool:
    """Make the next first item the root's only child. False if the stacks must grow first."""
    control, root, child = work.control[0], work.frames[0], work.children[0]
    rank = control["next_first"]
    support = db.firsts[rank + 1] - db.firsts[rank]
    if not has_room(work, 0, support + 1, 0):
        return False
    list_first_item(db, rank, control, work.rows, child)
    control["next_first"] += 1
    control["work"] += _NODE_WORK + 10 * support
    child["probes"] = control["probes"]
    hopeful = child["bound"] >= needed(control, 2) or (control["closed"] and is_wanted(control, root, child, 1))
    child["expand"] = hopeful and child["rows"] > 0 and control["max_length"] > 1
    root["next"] = child["pro"] < control["min_expected"] or child["support"] < work.min_supports[rank]
    root["rows_top"] = child["rows"]
    return True


@kernel
def advance(db: Database, work: Workspace, found: Found) -> int:
    """Walk on until the span is done, a pause is due, `found` is full, or a stack must grow. Returns which."""
    control = work.control[0]
    while control["work"] < control["pause_at"]:
        depth = control["depth"]
        frame = work.frames[at(depth)]
        if control["toggles"] >= 0:
            if not walk_subsets(work, frame, found):
                return OUTPUT_FULL
            continue
        if frame["next"] == frame["end"]:
            if depth:
                control["depth"] -= 1
            elif control["next_first"] >= control["end_first"]:
                return DONE
            elif not _begin_first_item(db, work):
                return NEEDS_ROOM
            continue

        child = work.children[at(frame["next"])]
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
        if is_full(control, found, depth + 1):
            return OUTPUT_FULL

        below, work_before = work.frames[at(depth + 1)], control["work"]
        if child["expand"]:
            below["on_start"], below["on_stop"] = on_start, on_stop
            if not _open(db, work, frame, child, below):
                return NEEDS_ROOM
            control["nodes"] += below["end"] - below["next"]
            control["work"] += _NODE_WORK + 4 * (below["end"] - below["first"])

        wanted = is_wanted(control, frame, child, depth + 1)
        if control["closed"] and depth + 1 < control["max_length"]:
            wanted &= child["expand"] and not below["covered"]
        noted = child["expand"] if control["probes"] else wanted
        if noted and not control["counting"]:
            _write(work, frame, child, found)
            if control["probes"]:
                _note_probe(work, frame, child, found, wanted, control["work"] - work_before)
        control["found"] += noted and not on_start
        frame["next"] += 1
        control["depth"] += child["expand"]
    return PAUSED
