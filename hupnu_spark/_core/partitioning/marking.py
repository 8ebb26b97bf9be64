"""Find the entries that the waiting nodes below opened first items need, 64 transactions at a time."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, kernel, signed, step
from hupnu_spark._core.counting.tiles import WORDS, Tile, advance, begin, begin_group, both, column_for, fill, leads_on
from hupnu_spark._core.counting.tree import Mask
from hupnu_spark._core.data.database import Database

Bits = NDArray[np.int64]
"""One for each entry. Every block is projected onto every span, so clearing and scanning them must cost little."""


@step
def need(needed: Bits, entry: int, on: int) -> None:
    needed[at(entry >> 6)] |= signed(on) << (entry & 63)


@step
def _mark_family(tile: Tile, depth: int, waiting: Mask, marks: NDArray[np.int64]) -> None:
    """A row is needed from its first wanted child on, if it has a later one; and so is the way there."""
    state, family = tile.state[0], tile.nodes[at(tile.frames[at(depth)]["node"])]
    first, end = signed(family["first"]), signed(family["end"])
    while first < end and tile.nodes[at(first)]["low"] < state["low"]:
        first += 1
    for word in range(state["words"]):
        begun = extended = signed(0)
        for marking in range(2):
            begun = 0
            for child in range(first, end):
                column, wanted = (
                    column_for(tile, child),
                    waiting[at(child)] & (tile.nodes[at(child)]["low"] < state["high"]),
                )
                held = both(tile, depth, column, word)
                extended |= held & begun
                begun |= held & -signed(wanted)
                marks[at(WORDS * column + word)] |= held & begun & extended & -marking
            if not extended:
                break
        for above in range(1, depth + 1):
            marks[at(WORDS * tile.frames[above]["column"] + word)] |= extended


@kernel
def _mark(
    db: Database, tile: Tile, waiting: Mask, firsts: NDArray[np.int32], marks: NDArray[np.int64], needed: Bits
) -> None:
    state = tile.state[0]
    for number in range(len(firsts)):
        rank = firsts[number]
        if not leads_on(tile, rank) or db.firsts[rank] == db.firsts[rank + 1]:
            continue
        begin_group(tile, firsts[number : number + 1], True, db.firsts[rank], db.firsts[rank + 1])
        while fill(db, tile, False):
            for word in range(WORDS * (state["spare"] + state["columns"])):
                marks[word] = 0
            depth = begin(tile, rank)
            while depth:
                if tile.nodes[at(tile.frames[at(depth)]["node"])]["whole"]:
                    _mark_family(tile, depth, waiting, marks)
                depth = advance(tile, depth)
            for place in range(tile.tops[at(state["rows"])]):
                entry, row = tile.entries[place], signed(tile.owners[place])
                word = marks[at(WORDS * tile.column_of[db.entries.items[entry]] + (row >> 6))]
                need(needed, signed(entry), (word >> (row & 63)) & 1)


def mark_below(
    db: Database, tile: Tile, waiting: Mask, first: int, end: int, low: int, high: int, needed: Bits
) -> None:
    """For the waiting nodes from `low` up to `high`, whose first items are from `first` up to `end`."""
    tile.state["low"], tile.state["high"] = low, high
    _mark(db, tile, waiting, np.arange(first, end, dtype=np.int32), np.empty_like(tile.bits), needed)
