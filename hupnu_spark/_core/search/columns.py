"""Open a node from dense columns.

Uncertain rows cannot be merged. But once most rows hold most of the remaining items, a column per item lets vector
instructions do the work: a child's expected support is a dot product. Utilities are touched only for the children
that pass it. A column is a stretch of the entries' utilities and probabilities, with a cell for every row.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, signed, step, vector_step
from hupnu_spark._core.data.database import Entries
from hupnu_spark._core.data.reach import gain
from hupnu_spark._core.search.state import COLUMNS, Record, Workspace, decide_expansion, has_room, needed

ABSENT = -(2**63)
"""The utility in a row that lacks the item. Its probability there is 0, but so may a present item's be."""

_LANES = 16
"""Heights are padded to a multiple of this, so that loops need no scalar tail."""

Utilities = NDArray[np.int64]
Probabilities = NDArray[np.float64]


@step
def padded(rows: int) -> int:
    return (rows + _LANES - 1) & -_LANES


@step
def spread(entries: Entries, rows: NDArray[Any], children: NDArray[Any], frame: Record) -> None:
    """Turn projected rows into columns: the node's own, then one for each child."""
    utilities, probabilities = entries.utilities, entries.probabilities
    own, height = frame["entries_top"], padded(len(rows))
    top = own + height * (len(children) + 1)
    for cell in range(at(own), at(top)):
        utilities[cell], probabilities[cell] = ABSENT, 0.0
    for number in range(len(children)):
        children[number]["begin"] = own + height * (number + 1)
    for number in range(len(rows)):
        row = rows[number]
        utilities[at(own + number)], probabilities[at(own + number)] = row["utility"], row["pro"]
        for entry in range(at(row["begin"]), at(row["end"])):
            cell = at(own + number + height * (signed(entries.items[entry]) + 1))
            utilities[cell], probabilities[cell] = utilities[entry], probabilities[entry]
    frame["form"], frame["column"], frame["height"], frame["entries_top"] = COLUMNS, own, height, top


@vector_step
def _multiply(cells: Probabilities, target: int, left: int, right: int, height: int) -> None:
    for row in range(height):
        cells[at(target + row)] = cells[at(left + row)] * cells[at(right + row)]


@vector_step
def _dot(cells: Probabilities, left: int, right: int, height: int) -> float:
    total = 0.0
    for row in range(height):
        total += cells[at(left + row)] * cells[at(right + row)]
    return total


@vector_step
def _join(cells: Utilities, target: int, left: int, right: int, best: int, height: int) -> None:
    """The utilities of the rows that hold both; and the same as a start for `best`."""
    for row in range(height):
        one, other = cells[at(left + row)], cells[at(right + row)]
        both = one + other if (one != ABSENT) & (other != ABSENT) else ABSENT
        cells[at(target + row)] = both
        cells[at(best + row)] = both


@vector_step
def _tally(cells: Utilities, own: int, column: int, best: int, height: int) -> tuple[int, int, int]:
    """A child's utility, support and bound. `best` holds the node's utility plus later gains, and gets this one's."""
    total = support = bound = 0
    for row in range(height):
        mine, utility, reach = cells[at(own + row)], cells[at(column + row)], cells[at(best + row)]
        held = -signed((mine != ABSENT) & (utility != ABSENT))
        total += (mine + utility) & held
        support -= held
        bound += gain(reach + utility) & held
        cells[at(best + row)] = reach + (gain(utility) & held)
    return total, support, bound


@vector_step
def _weigh(cells: Utilities, column: int, best: int, height: int) -> int:
    """The best utility of the rows that hold the child, as in `weighing.weigh`."""
    bound = 0
    for row in range(height):
        bound += gain(cells[at(best + row)]) & -signed(cells[at(column + row)] != ABSENT)
    return bound


@step
def _drop_empty_rows(entries: Entries, children: NDArray[Any], frame: Record, support: int) -> None:
    """Copy the columns without the rows that lack the node."""
    utilities, probabilities, top = entries.utilities, entries.probabilities, frame["entries_top"]
    kept, count, height = entries.items[top:], 0, padded(support)
    for row in range(frame["height"]):
        kept[at(count)] = row
        count += utilities[at(frame["column"] + row)] != ABSENT
    for number in range(len(children) + 1):
        origin = children[number]["begin"] if number < len(children) else frame["column"]
        for row in range(count):
            cell = at(origin + kept[row])
            utilities[at(top + row)], probabilities[at(top + row)] = utilities[cell], probabilities[cell]
        for row in range(count, height):
            utilities[at(top + row)], probabilities[at(top + row)] = ABSENT, 0.0
        if number < len(children):
            children[number]["begin"] = top
        else:
            frame["column"] = top
        top += height
    frame["height"], frame["entries_top"] = height, top


@step
def _copy_child(child: Record, original: Record) -> None:
    child["item"], child["begin"], child["pro"] = original["item"], original["begin"], original["pro"]


@step
def open_from_columns(work: Workspace, parent: Record, node: Record, frame: Record, length: int) -> bool:
    """Find the children, of `length` items, of the parent's next child. False if the stacks must grow first."""
    control, children, cells = work.control[0], work.children, work.entries.utilities
    height, own, first, need = parent["height"], frame["entries_top"], frame["first"], needed(control, length)
    best, candidates = own + height, parent["end"] - parent["next"] - 1
    if not has_room(work, own + height * (candidates // 2 + 5) + _LANES * (candidates + 1), 0, first + candidates + 1):
        return False
    frame["form"], frame["column"], frame["height"], frame["entries_top"] = COLUMNS, own, height, own + 2 * height
    control["work"] += height * (candidates + 2) // 16

    _multiply(work.entries.probabilities, own, parent["column"], node["begin"], height)
    end = first
    for sibling in range(parent["next"] + 1, parent["end"]):
        _copy_child(children[end], children[sibling])
        children[end]["pro"] = _dot(work.entries.probabilities, own, children[sibling]["begin"], height)
        end += children[end]["pro"] >= control["min_expected"]

    expanded = 0
    while frame["end"] != end:  # again after dropping children, which tightens the bounds of the others
        frame["end"] = end
        control["work"] += height * (end - first + 1) // 4
        _join(cells, own, parent["column"], node["begin"], best, height)
        for number in range(end - 1, first - 1, -1):
            child = children[number]
            child["utility"], child["support"], child["bound"] = _tally(cells, own, child["begin"], best, height)
            if child["support"] < max(frame["min_support"], work.min_supports[at(child["item"])]):
                child["support"] = 0  # as if it never occurred
            child["entries"] = child["support"] * (end - 1 - number)
            child["rows"] = child["support"] if number < end - 1 else 0
        expanded = decide_expansion(children, control, frame, length)
        if expanded:
            end = first
            for number in range(first, frame["end"]):
                child = children[number]
                hopeful = child["bound"] >= need or _weigh(cells, child["begin"], best, height) >= need
                _copy_child(children[end], child)
                end += hopeful & (child["support"] > 0)

    if expanded > 1 and node["support"] * 2 <= height:
        control["work"] += height // 4 + node["support"] * (end - first + 1) // 2
        _drop_empty_rows(work.entries, children[first:end], frame, node["support"])
    return True
