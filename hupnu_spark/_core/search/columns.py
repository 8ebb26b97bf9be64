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
from hupnu_spark._core.search.state import (
    COLUMNS,
    Record,
    Workspace,
    decide_expansion,
    has_room,
    needed,
    only_chance_prunes,
)

ABSENT = -(2**63)
"""The utility in a row that lacks the item. Its probability there is 0, but so may a present item's be."""

_LANES = 16
"""Heights are padded to a multiple of this, so that loops need no scalar tail."""

_GROUP = 4
"""This many children are paired with their later siblings in one pass, since tall columns come from main memory."""
_BLOCK = 496
"""Tall columns are worked on this many rows at a time, which stay in the cache. A power of two would crowd it."""

Utilities = NDArray[np.int64]
Probabilities = NDArray[np.float64]


@step
def padded(rows: int) -> int:
    return (rows + _LANES - 1) & -_LANES


@step
def cells_for(rows: int, children: int) -> int:
    """The room that `spread` takes."""
    return padded(rows) * (children + 1) + _GROUP * children + _LANES


@step
def _lay_out(frame: Record, children: int, height: int) -> int:
    """Begin a frame of columns at the top of the stack, and return where its own column goes."""
    frame["form"], frame["height"], frame["pairs"], frame["paired"] = COLUMNS, height, frame["entries_top"], -_GROUP
    frame["column"] = padded(frame["entries_top"] + _GROUP * children)  # so that no vector straddles two cache lines
    return frame["column"]


@step
def spread(entries: Entries, rows: NDArray[Any], children: NDArray[Any], frame: Record) -> None:
    """Turn projected rows into columns: the node's own, then one for each child."""
    utilities, probabilities, height = entries.utilities, entries.probabilities, padded(len(rows))
    own = _lay_out(frame, len(children), height)
    frame["entries_top"] = own + height * (len(children) + 1)
    for number in range(len(children)):
        children[number]["begin"] = own + height * (number + 1)
    for top in range(0, height, _BLOCK):
        for number in range(len(children) + 1):
            column = own + height * number + top
            for cell in range(at(column), at(column + min(_BLOCK, height - top))):
                utilities[cell], probabilities[cell] = ABSENT, 0.0
        for number in range(top, min(top + _BLOCK, len(rows))):
            row = rows[at(number)]
            utilities[at(own + number)], probabilities[at(own + number)] = row["utility"], row["pro"]
            for entry in range(at(row["begin"]), at(row["end"])):
                cell = at(own + number + height * (signed(entries.items[entry]) + 1))
                utilities[cell], probabilities[cell] = utilities[entry], probabilities[entry]


@vector_step
def _multiply(cells: Probabilities, target: int, left: int, right: int, height: int) -> None:
    for row in range(height):
        cells[at(target + row)] = cells[at(left + row)] * cells[at(right + row)]


@vector_step
def _dots(cells: Probabilities, target: int, group: int, column: int, height: int) -> None:
    """Add, to four cells from `target`, the dot products of a column with the four blocks from `group`."""
    first = second = third = fourth = 0.0
    for row in range(height):
        cell = cells[at(column + row)]
        first += cell * cells[at(group + row)]
        second += cell * cells[at(group + _BLOCK + row)]
        third += cell * cells[at(group + 2 * _BLOCK + row)]
        fourth += cell * cells[at(group + 3 * _BLOCK + row)]
    cells[at(target)] += first
    cells[at(target + 1)] += second
    cells[at(target + 2)] += third
    cells[at(target + 3)] += fourth


@step
def _pair_up(cells: Probabilities, children: NDArray[Any], parent: Record, free: int) -> None:
    """Find the expected support of each of the parent's next few children together with each later one."""
    first, end, height = parent["next"], parent["end"], parent["height"]
    parent["paired"] = first
    for cell in range(_GROUP * (end - first)):
        cells[at(parent["pairs"] + cell)] = 0.0
    for top in range(0, height, _BLOCK):
        size = min(_BLOCK, height - top)
        for member in range(min(_GROUP, end - first)):  # the figures of one that is left out are never read
            child = children[at(first + member)]
            if child["expand"]:
                _multiply(cells, free + member * _BLOCK, parent["column"] + top, child["begin"] + top, size)
        for sibling in range(first + 1, end):
            _dots(cells, parent["pairs"] + _GROUP * (sibling - first), free, children[at(sibling)]["begin"] + top, size)


@vector_step
def _join(cells: Utilities, target: int, left: int, right: int, best: int, height: int) -> None:
    """The utilities of the rows that hold both; and the same as a start for `best`."""
    for row in range(height):
        one, other = cells[at(left + row)], cells[at(right + row)]
        both = one + other if (one != ABSENT) & (other != ABSENT) else ABSENT
        cells[at(target + row)] = both
        cells[at(best + row)] = both


@vector_step
def _sum(cells: Utilities, own: int, column: int, height: int) -> tuple[int, int]:
    """A child's utility and support."""
    total = support = 0
    for row in range(height):
        mine, utility = cells[at(own + row)], cells[at(column + row)]
        held = -signed((mine != ABSENT) & (utility != ABSENT))
        total += (mine + utility) & held
        support -= held
    return total, support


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
    probabilities, height, first = work.entries.probabilities, parent["height"], frame["first"]
    candidates, need = parent["end"] - parent["next"] - 1, needed(control, length)
    most = height * (candidates // 2 + 5) + (_LANES + _GROUP) * (candidates + 2) + _GROUP * _BLOCK
    if not has_room(work, frame["entries_top"] + most, 0, first + candidates + 1):
        return False
    own = _lay_out(frame, candidates, height)
    best, frame["entries_top"] = own + height, own + 2 * height
    control["work"] += height * (candidates + 2) // 32

    if parent["next"] >= parent["paired"] + _GROUP:
        _pair_up(probabilities, children, parent, own)
    end, pairs = first, parent["pairs"] + parent["next"] - parent["paired"]
    for sibling in range(parent["next"] + 1, parent["end"]):
        _copy_child(children[end], children[sibling])
        children[end]["pro"] = probabilities[at(pairs + _GROUP * (sibling - parent["paired"]))]
        end += children[end]["pro"] >= control["min_expected"]

    expanded, unbounded = 0, only_chance_prunes(control, node, 2.0 * node["utility"], need)
    while frame["end"] != end:  # again after dropping children, which tightens the bounds of the others
        frame["end"] = end
        control["work"] += height * (end - first + 1) // 4
        _join(cells, own, parent["column"], node["begin"], best, height)
        for number in range(end - 1, first - 1, -1):
            child = children[number]
            if unbounded:
                child["utility"], child["support"] = _sum(cells, own, child["begin"], height)
                child["bound"] = node["bound"]
            else:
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
                hopeful = unbounded or child["bound"] >= need or _weigh(cells, child["begin"], best, height) >= need
                _copy_child(children[end], child)
                end += hopeful & (child["support"] > 0)

    if expanded:
        _multiply(probabilities, own, parent["column"], node["begin"], height)
    if expanded > 1 and node["support"] * 2 <= height:
        control["work"] += height // 4 + node["support"] * (end - first + 1) // 2
        _drop_empty_rows(work.entries, children[first:end], frame, node["support"])
    return True
