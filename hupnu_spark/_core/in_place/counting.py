"""One pass over the transactions, which takes a tree one level deeper.

Most candidates fail, and the proof of that is cheap. So a node's candidates are first only *weighed*, with a sum or
two. Those that pass become nodes, and the next pass *tallies* all their figures while it weighs the level below them.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.counting.sums import CLOSELY, Rules, Sums, nowhere
from hupnu_spark._core.counting.tally import Counter, Tuning
from hupnu_spark._core.counting.tree import Mask, Nodes, Tree
from hupnu_spark._core.data.database import Database
from hupnu_spark._core.data.narrow import from_rounded, rounded_up

NODE_BYTES, CELL_BYTES, PACKED_CELL_BYTES = 40, 10, 2
"""About what a pass adds up for a node and for a candidate, and what it sends for a candidate."""


@dataclass(frozen=True)
class Counting:
    tree: Tree
    tallied: Nodes
    """Whole families, in ascending order."""
    bounded: NDArray[Any]
    """For each of those; see `sums`."""
    weighed: Nodes
    """Some of the tallied, in ascending order."""
    rules: Rules
    tuning: Tuning
    sized: bool = False

    @property
    def size(self) -> int:
        """Of its sums as they travel, in bytes."""
        return NODE_BYTES * len(self.tallied) + PACKED_CELL_BYTES * int(self.cells()[-1]) * (
            1 + bool(self.closely().any())
        )

    def cells(self) -> NDArray[np.int64]:
        """Where the cells of each weighed node's candidates begin, and where all end."""
        return np.concatenate([[0], np.cumsum(self.tree.later_siblings()[self.weighed])])

    def candidates(self, cells: NDArray[Any]) -> tuple[NDArray[Any], Nodes, Nodes]:
        """For some cells: the place of each one's node among the weighed, that node, and its later sibling."""
        starts = self.cells()
        which = np.searchsorted(starts, cells, "right") - 1
        return which, self.weighed[which], self.weighed[which] + 1 + cells - starts[which]

    def closely(self) -> Mask:
        """For each weighed node, whether its candidates get bounds."""
        return self.bounded[np.searchsorted(self.tallied, self.weighed)] == CLOSELY  # type: ignore[no-any-return]

    def firsts(self) -> Mask:
        return self.counter.firsts

    def zeros(self) -> Sums:
        nodes, cells = len(self.tallied), self.cells()[-1]
        return Sums.zeros(
            **dict.fromkeys(("support", "expected", "utility", "bound"), nodes),
            **dict.fromkeys(("weighted", "swing"), nodes * self.rules.weighted),
            entries=nodes * self.sized,
            amounts=cells,
            reaches=cells * self.closely().any(),
        )

    @cached_property
    def counter(self) -> Counter:
        places = nowhere(self.tree.size)
        places["figures"][self.tallied], places["bounded"][self.tallied] = np.arange(len(self.tallied)), self.bounded
        places["cells"][self.weighed] = self.cells()[:-1]
        return Counter(self.tree, places, self.rules, self.tuning)

    def over(self, databases: Iterable[Database]) -> Sums:
        sums = self.zeros()
        for db in databases:
            self.counter.add(db, sums)
            del db  # before the next is made
        return sums

    @staticmethod
    def packed(sums: Sums) -> Sums:
        """The cells only say which candidates to tally, so they travel rounded up to 16 bits."""
        return sums._replace(amounts=rounded_up(sums.amounts), reaches=rounded_up(sums.reaches))

    @staticmethod
    def unpacked(sums: Sums) -> Sums:
        return sums._replace(amounts=from_rounded(sums.amounts), reaches=from_rounded(sums.reaches))

    @staticmethod
    def add(total: Sums, part: Sums) -> Sums:
        return total.add(part)
