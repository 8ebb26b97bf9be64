"""Follow one transaction through a tree, to every opened node that it holds."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, prefetch, signed, step
from hupnu_spark._core.data.database import Database
from hupnu_spark._core.in_place.tree import Mask, Tree

_NODE = np.dtype([("table", "i8"), ("low", "i4"), ("high", "i4")])
"""Where its children are looked up, by their uncle; and the range of targets that lie below it, if any do."""
_LINK = np.dtype([("node", "i4"), ("entry", "u4")])
"""A node that the transaction holds, and the entry of its last item."""
_FRAME = np.dtype([("first", "i8"), ("next", "i8"), ("end", "i8"), ("utility", "i8"), ("pro", "f8")])
"""A node on the way down: the links of its children, and its own figures in this transaction."""
_AHEAD = 4


class Walk(NamedTuple):
    """The ways to some target nodes, and the stacks of one who follows them."""

    nodes: Annotated[NDArray[Any], _NODE]
    table: NDArray[np.int32]
    items: NDArray[np.int32]
    pairs: NDArray[np.int64]
    """The children of first item r are from pairs[2r] to pairs[2r + 1]."""
    slots: NDArray[np.int32]
    """Per rank, the child of the first item at hand. All -1 between first items."""
    links: Annotated[NDArray[Any], _LINK]
    frames: Annotated[NDArray[Any], _FRAME]

    @classmethod
    def to(cls, tree: Tree, targets: Mask) -> Walk:
        nodes, ranks = np.zeros(tree.size, _NODE), int(np.count_nonzero(tree.lengths == 1))
        nodes["low"], nodes["high"] = tree.numbered(targets)
        nodes["high"] *= tree.opened & (nodes["low"] < nodes["high"])
        sizes = tree.later_siblings() * (nodes["high"] > 0) * (tree.lengths > 1)
        nodes["table"] = np.cumsum(sizes) - sizes - np.arange(tree.size) - 1
        table = np.full(sizes.sum(), -1, np.int32)
        children = ranks + np.flatnonzero(sizes[tree.parents[ranks:]])
        table[nodes["table"][tree.parents[children]] + tree.uncles[children]] = children
        children, pairs = np.flatnonzero(tree.lengths == 2), np.zeros((ranks, 2), np.int64)
        firsts, places, counts = np.unique(tree.parents[children], return_index=True, return_counts=True)
        pairs[firsts, 0], pairs[firsts, 1] = children[places], children[places] + counts
        depth = int(tree.lengths.max(initial=0)) + 1
        links, frames = np.zeros(depth * (counts.max(initial=0) + 1), _LINK), np.zeros(depth, _FRAME)
        return cls(nodes, table, np.array(tree.items), pairs.ravel(), np.full(ranks, -1, np.int32), links, frames)

    def wanted_ranks(self, tree: Tree) -> Mask:
        """The items that it can meet."""
        on_the_way, wanted = self.nodes["high"] > 0, np.zeros(len(self.slots), bool)
        wanted[tree.items[on_the_way | (on_the_way[tree.parents] & (tree.lengths > 1))]] = True
        return wanted


@step
def leads_to(walk: Walk, node: int, low: int, high: int) -> bool:
    """Whether the node is opened, and has one of the targets from `low` up to `high` at it or below it."""
    return (walk.nodes[at(node)]["low"] < high) & (walk.nodes[at(node)]["high"] > low)


@step
def set_slots(walk: Walk, rank: int, on: bool) -> None:
    for child in range(walk.pairs[2 * rank], walk.pairs[2 * rank + 1]):
        walk.slots[at(walk.items[at(child)])] = child if on else -1


@step
def begin(db: Database, walk: Walk, rank: int, number: int) -> int:
    """Stand at the first item, in the transaction of one of its occurrences. Returns 0, or -1 if it has no child."""
    items, utilities, probabilities = db.entries
    ahead = signed(db.occurrences[number + _AHEAD if number + _AHEAD < db.firsts[rank + 1] else number]["entry"])
    prefetch(items, ahead)
    prefetch(utilities, ahead)
    prefetch(probabilities, ahead)
    occurrence, frame, top = db.occurrences[at(number)], walk.frames[0], 0
    for entry in range(at(occurrence["entry"] + 1), at(occurrence["end"])):
        link, child = walk.links[at(top)], walk.slots[items[entry]]
        link["node"], link["entry"] = child, entry
        top += child >= 0
    frame["first"], frame["next"], frame["end"], frame["utility"] = 0, 0, top, utilities[occurrence["entry"]]
    frame["pro"] = probabilities[occurrence["entry"]] if len(probabilities) else 1.0
    return 0 if top else -1


@step
def advance(db: Database, walk: Walk, depth: int, low: int, high: int) -> int:
    """Go to the next node that leads to those targets and has a child here. Returns its frame, or -1 at the end."""
    links = walk.links
    while depth >= 0:
        frame = walk.frames[at(depth)]
        place, end = frame["next"], frame["end"]
        while place < end - 1 and not leads_to(walk, links[at(place)]["node"], low, high):
            place += 1
        if place >= end - 1:
            depth -= 1
            continue
        frame["next"], top, table = place + 1, end, walk.nodes[at(links[at(place)]["node"])]["table"]
        for later in range(at(place + 1), at(end)):
            link, child = links[at(top)], walk.table[at(table + links[later]["node"])]
            link["node"], link["entry"] = child, links[later]["entry"]
            top += child >= 0
        if top > end:
            below, entry, probabilities = (
                walk.frames[at(depth + 1)],
                links[at(place)]["entry"],
                db.entries.probabilities,
            )
            below["first"], below["next"], below["end"] = end, end, top
            below["utility"] = frame["utility"] + db.entries.utilities[entry]
            below["pro"] = frame["pro"] * probabilities[entry] if len(probabilities) else 1.0
            return depth + 1
    return -1
