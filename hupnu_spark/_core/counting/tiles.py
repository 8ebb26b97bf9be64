"""A few hundred transactions at a time, as columns that stay in the cache; and the walk of a tree over them.

A column has a bit for each row that holds its item, and cells for the values, which mean nothing where the bit is
clear. A *group* of first items shares its tiles. It is either one item with the transactions that hold it, or several
common ones with all transactions.
"""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, bit_count, prefetch, signed, step
from hupnu_spark._core.counting.tree import Mask, Nodes, Tree
from hupnu_spark._core.data.database import Database, count_at
from hupnu_spark._core.data.memory import Memory

WORDS = 8
"""The room for a column's bits."""
MOST_ROWS = 64 * WORDS
CELLS = 1 << 15
"""With more columns than fit in this, a tile has fewer rows."""
_SKEW = 8
"""Columns that lie a power of two apart would crowd the cache."""
_AHEAD, _ENTRIES_AHEAD = 12, 64

_NODE = np.dtype([(name, "i4") for name in ("item", "first", "end", "whole", "low", "high")])
"""Its children, and whether all need columns; and, if it is opened, the range of the targets at it or below it."""
_FRAME = np.dtype([(name, "i8") for name in ("node", "column", "next", "rows")])
"""A node on the way down: the column of its last item, its next child, and how many rows hold it."""
_STATE = np.dtype(
    [
        (name, "i8")
        for name in (
            "most_rows",
            "spare",  # the columns before those of items
            "low",  # the targets that the walk is after
            "high",
            "columns",
            "lowest",  # the first rank that has a column, after a group's single item
            "single",  # whether the rows are that item's occurrences, rather than transactions
            "next",  # the rows that are left
            "end",
            "stride",
            "rows",
            "words",
        )
    ]
)
Routes = Annotated[NDArray[Any], _NODE]


def routes(tree: Tree, targets: Mask, whole: Nodes) -> Routes:
    """The ways to the targets. All children of the nodes in `whole` are looked at."""
    nodes, edges = np.zeros(tree.size, _NODE), np.append(np.flatnonzero(np.diff(tree.parents)) + 1, tree.size)
    parents = tree.parents[edges[:-1]]
    nodes["item"], nodes["first"][parents], nodes["end"][parents] = tree.items, edges[:-1], edges[1:]
    nodes["whole"][whole] = True
    nodes["low"], nodes["high"] = tree.numbered(targets)
    nodes["high"] *= tree.opened & (nodes["low"] < nodes["high"])
    return nodes


class Tile(NamedTuple):
    """Column d, among the spare ones, is that of the walk's node of d items. Column 0 has all rows."""

    state: Annotated[NDArray[Any], _STATE]
    nodes: Routes
    frames: Annotated[NDArray[Any], _FRAME]
    column_of: NDArray[np.int32]
    """Per rank, or -1."""
    ranks: NDArray[np.int32]
    """Those that have a column."""
    queue: NDArray[np.int32]
    bits: NDArray[np.int64]
    utilities: NDArray[np.int64]
    probabilities: NDArray[np.float64]
    entries: NDArray[np.uint32]
    """Those that have a cell. Row r has the ones from tops[r] to tops[r + 1]."""
    owners: NDArray[np.int32]
    """The row of each."""
    tops: NDArray[np.int32]

    @classmethod
    def of(cls, nodes: Routes, ranks: int, spare: int, rows: int = MOST_ROWS, values: bool = True) -> Tile:
        """`spare` is more than the tree's depth. Pages that are never touched cost nothing."""
        state, cells = np.zeros(1, _STATE), max(CELLS, 64 * ranks)
        state["most_rows"], state["spare"] = rows, spare
        with_spares = (cells + _SKEW * ranks + (MOST_ROWS + _SKEW) * spare) * values
        return cls(
            state,
            nodes,
            np.zeros(spare + 1, _FRAME),
            np.full(ranks, -1, np.int32),
            np.empty(ranks, np.int32),
            np.empty(len(nodes), np.int32),
            Memory().zeros(WORDS * (spare + ranks), np.int64),
            Memory().zeros(with_spares, np.int64),
            Memory().zeros(with_spares, np.float64),
            np.empty(cells + 1, np.uint32),
            np.empty(cells + 1, np.int32),
            np.empty(MOST_ROWS + 1, np.int32),
        )


@step
def leads_on(tile: Tile, node: int) -> bool:
    """Whether the node is opened, and has one of the walk's targets at it or below it."""
    state, own = tile.state[0], tile.nodes[at(node)]
    return (own["low"] < state["high"]) & (own["high"] > state["low"])


@step
def column_for(tile: Tile, node: int) -> int:
    return signed(tile.column_of[at(tile.nodes[at(node)]["item"])])


@step
def _give_column(tile: Tile, rank: int) -> None:
    state = tile.state[0]
    if tile.column_of[at(rank)] < 0:
        tile.column_of[at(rank)], tile.ranks[at(state["columns"])] = state["spare"] + state["columns"], rank
        state["columns"] += 1


@step
def begin_group(tile: Tile, firsts: NDArray[np.int32], single: bool, begin: int, end: int) -> None:
    """Give columns to the items of these first items' subtrees. The group's rows are those from `begin` to `end`."""
    state, queued = tile.state[0], len(firsts)
    for number in range(state["columns"]):
        tile.column_of[at(tile.ranks[number])] = -1
    state["columns"], state["lowest"] = 0, len(tile.ranks)
    for number in range(queued):
        tile.queue[number] = firsts[number]
        _give_column(tile, firsts[number])
    done = 0
    while done < queued:
        node, done = signed(tile.queue[at(done)]), done + 1
        if leads_on(tile, node):
            for child in range(tile.nodes[at(node)]["first"], tile.nodes[at(node)]["end"]):
                if tile.nodes[at(node)]["whole"] or leads_on(tile, child):
                    _give_column(tile, tile.nodes[at(child)]["item"])
                    tile.queue[at(queued)] = child
                    queued += 1
    for number in range(1, state["columns"]):
        state["lowest"] = min(state["lowest"], tile.ranks[number])
    state["single"], state["next"], state["end"] = single, begin, end
    state["stride"] = min(max(CELLS // max(state["columns"], 1) & -64, 64), MOST_ROWS) + _SKEW


@step
def _list_entries(db: Database, tile: Tile, first: int, rows: int) -> int:
    """Returns how many entries have a cell."""
    items, state, top = db.entries.items, tile.state[0], 0
    single, lowest = state["single"], state["lowest"]
    for row in range(rows):
        number, tile.tops[row] = first + row, top
        if not single:
            for entry in range(at(db.edges[at(number)]), at(db.edges[at(number + 1)])):
                tile.entries[at(top)], tile.owners[at(top)] = entry, row
                top += tile.column_of[items[entry]] >= 0
            continue
        ahead = db.occurrences[at(min(number + _AHEAD, state["end"] - 1))]
        prefetch(items, signed(ahead["entry"]))
        prefetch(items, max(signed(ahead["entry"]), signed(ahead["end"]) - 17))
        prefetch(items, signed(ahead["end"]) - 1)
        begin, last = signed(db.occurrences[at(number)]["entry"]), signed(db.occurrences[at(number)]["end"]) - 1
        tile.entries[at(top)], tile.owners[at(top)] = begin, row
        top += 1
        while last > begin and items[at(last)] >= lowest:  # common items come last
            tile.entries[at(top)], tile.owners[at(top)] = last, row
            top += tile.column_of[items[at(last)]] >= 0
            last -= 1
    tile.tops[at(rows)] = top
    return top


@step
def fill(db: Database, tile: Tile, values: bool) -> bool:
    """With the group's next rows. False if none are left."""
    (items, utilities, probabilities), state = db.entries, tile.state[0]
    first, stride = state["next"], state["stride"]
    rows = min(state["end"] - first, stride - _SKEW, state["most_rows"])
    if rows <= 0:
        return False
    state["next"], state["rows"], state["words"], tile.frames[0]["rows"] = first + rows, rows, (rows + 63) >> 6, rows
    for word in range(WORDS * state["spare"], WORDS * (state["spare"] + state["columns"])):
        tile.bits[at(word)] = 0
    for word in range(state["words"]):
        tile.bits[word] = -1 if rows >= 64 * word + 64 else ~(signed(-1) << (rows & 63))
    count = _list_entries(db, tile, first, rows)
    for row in range(rows if values and len(db.counts) else 0):  # a merged row is so many times as likely
        tile.probabilities[row] = count_at(db, tile.entries[at(tile.tops[row])]) if tile.tops[row] < count else 0
    for number in range(count):
        entry, row = tile.entries[number], signed(tile.owners[number])
        column = signed(tile.column_of[items[entry]])
        tile.bits[at(WORDS * column + (row >> 6))] |= signed(1) << (row & 63)
        if values:
            soon = signed(tile.entries[at(min(number + _ENTRIES_AHEAD, count - 1))])
            prefetch(utilities, soon)
            prefetch(probabilities, soon)
            tile.utilities[at(stride * column + row)] = utilities[entry]
            if len(probabilities):
                tile.probabilities[at(stride * column + row)] = probabilities[entry]
    return True


@step
def both(tile: Tile, one: int, other: int, word: int) -> int:
    """A word of the rows that two columns share."""
    return tile.bits[at(WORDS * one + word)] & tile.bits[at(WORDS * other + word)]


@step
def enter(tile: Tile, depth: int, node: int) -> bool:
    """Go down to a child of the node at this depth. False if no row holds it."""
    frame, column, rows = tile.frames[at(depth + 1)], column_for(tile, node), 0
    for word in range(tile.state[0]["words"]):
        held = both(tile, depth, column, word)
        tile.bits[at(WORDS * (depth + 1) + word)] = held
        rows += bit_count(held)
    frame["node"], frame["column"], frame["next"], frame["rows"] = node, column, tile.nodes[at(node)]["first"], rows
    return rows > 0


@step
def begin(tile: Tile, first: int) -> int:
    """Stand at a first item. Returns its depth, or 0 if there is nothing to do for it here."""
    return 1 if leads_on(tile, first) and enter(tile, 0, first) else 0


@step
def advance(tile: Tile, depth: int) -> int:
    """Go to the next node that leads on and is in some row. Returns its depth, or 0 at the first item's end."""
    while depth:
        frame = tile.frames[at(depth)]
        for child in range(frame["next"], tile.nodes[at(frame["node"])]["end"]):
            if leads_on(tile, child) and enter(tile, depth, child):
                frame["next"] = child + 1
                return depth + 1
        depth -= 1
    return 0
