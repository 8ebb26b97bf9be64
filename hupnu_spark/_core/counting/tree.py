"""Many itemsets as one tree of shared prefixes: given ones, or the top of the search tree."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.data.narrow import narrow_integers
from hupnu_spark._core.pairs.eucs import Partners
from hupnu_spark._core.search.spans import Path

Nodes = NDArray[Any]
"""Numbers of nodes."""
Mask = NDArray[np.bool_]


class Tree(NamedTuple):
    """A node is an itemset. Node r is the single item of rank r, and a node's children lie together, by rank.

    In a search, a first item's children are its partners in the EUCS. Any other node's are its later siblings, each
    added to it.
    """

    parents: NDArray[np.int32]
    items: NDArray[np.int32]
    """The rank of the last item."""
    uncles: NDArray[np.int32]
    """The parent's sibling that has the same last item. Only a search needs it."""
    lengths: NDArray[np.int32]
    opened: Mask
    """Its children are in the tree."""

    @classmethod
    def of_items(cls, ranks: int) -> Tree:
        none, items = np.full(ranks, -1, np.int32), np.arange(ranks, dtype=np.int32)
        return cls(none, items, none, np.ones(ranks, np.int32), np.zeros(ranks, bool))

    @property
    def size(self) -> int:
        return len(self.items)

    def levels(self) -> Iterator[Nodes]:
        """The pairs, then the triples, and so on."""
        order = np.argsort(narrow_integers(self.lengths), kind="stable")
        return iter(np.split(order, np.cumsum(np.bincount(self.lengths))[:-1])[2:])

    def first_items(self) -> NDArray[np.int32]:
        firsts = self.items.copy()
        for level in self.levels():
            firsts[level] = firsts[self.parents[level]]
        return firsts

    def later_siblings(self) -> NDArray[np.int64]:
        ends = np.append(np.flatnonzero(np.diff(self.parents)) + 1, self.size)
        return np.repeat(ends, np.diff(ends, prepend=0)) - np.arange(self.size) - 1

    def candidates(self, partners: Partners) -> NDArray[np.int64]:
        """How many children each node gets if it is opened."""
        counts, trimmed = self.later_siblings(), np.flatnonzero(~partners.untrimmed)
        counts[trimmed] = np.diff(partners.starts)[trimmed]
        return counts

    def grown(self, nodes: Nodes, partners: Partners) -> Tree:
        """With these nodes opened. All their children are added, after the present nodes."""
        counts = self.candidates(partners)[nodes]
        parents = np.repeat(nodes, counts)
        offsets = np.arange(len(parents)) - np.repeat(np.cumsum(counts) - counts, counts)
        uncles = parents + 1 + offsets
        paired = np.flatnonzero(parents < len(partners.untrimmed))
        paired = paired[~partners.untrimmed[parents[paired]]]
        uncles[paired] = partners.seconds[partners.starts[parents[paired]] + offsets[paired]]
        return self.with_children(nodes, parents, uncles)

    def with_children(self, nodes: Nodes, parents: Nodes, uncles: Nodes) -> Tree:
        """With these nodes opened, and only some of their children."""
        added = (parents, self.items[uncles], uncles, self.lengths[parents] + 1, np.zeros(len(parents), bool))
        tree = Tree._make(np.concatenate([old, new.astype(old.dtype)]) for old, new in zip(self, added, strict=True))
        tree.opened[nodes] = True
        return tree

    def taken(self, nodes: Nodes) -> Tree:
        """They include all single items, and the parent and the uncle of each."""
        numbers = np.full(self.size + 1, -1, np.int32)
        numbers[nodes] = np.arange(len(nodes))
        kept = Tree._make(column[nodes] for column in self)
        return kept._replace(parents=numbers[kept.parents], uncles=numbers[kept.uncles])

    def path(self, node: int) -> Path:
        ranks = []
        while node >= 0:
            ranks.append(int(self.items[node]))
            node = self.parents[node]
        return tuple(reversed(ranks))

    def paths(self, nodes: Nodes) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
        """The nodes' ranks in Arrow's list layout: offsets, and values."""
        offsets = np.concatenate([[0], np.cumsum(self.lengths[nodes], dtype=np.int64)])
        ranks, places = np.empty(offsets[-1], np.int32), offsets[1:] - 1
        while len(nodes):
            ranks[places] = self.items[nodes]
            nodes = self.parents[nodes]
            nodes, places = nodes[nodes >= 0], places[nodes >= 0] - 1
        return offsets, ranks

    def numbered(self, targets: Mask) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Number the targets in dictionary order. Returns for each node the range of those at it or below it."""
        counts, levels = targets.astype(np.int64), list(self.levels())
        for level in reversed(levels):
            np.add.at(counts, self.parents[level], counts[level])
        lows = np.cumsum(counts) - counts
        lows -= np.maximum.accumulate(np.where(np.diff(self.parents, prepend=-2) != 0, lows, 0))  # among siblings
        for level in levels:
            lows[level] += lows[self.parents[level]] + targets[self.parents[level]]
        return lows, lows + counts
