"""Guess from a sample which children some nodes have, so that one pass can check several levels (after Toivonen).

A guess only decides what is counted when. A child too many costs its counting, and one too few costs another pass.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hupnu_spark._core.counting.tally import CELL_NANOSECONDS, DOT_NANOSECONDS
from hupnu_spark._core.counting.tree import Nodes
from hupnu_spark._core.data.database import Database
from hupnu_spark._core.in_place.counting import CELL_BYTES, NODE_BYTES
from hupnu_spark._core.in_place.frontier import Frontier

_DEVIATIONS = 3.0
"""A candidate is proposed if it is within so many standard errors of its thresholds."""


class Guess(NamedTuple):
    parents: Nodes
    uncles: Nodes
    size: float
    """The bytes that the children and their candidates add to a pass."""
    waste: float
    """The nanoseconds that it would spend on those that are only proposed to be safe."""


def guess(frontier: Frontier, nodes: Nodes, sample: Database, share: float) -> Guess:
    """For waiting nodes that are no first items. The sample has that share of the transactions, as they are."""
    counting, tree, least = frontier.counting(nodes), frontier.tree, frontier.amounts.least
    sums = counting.over([sample])
    margins = (1 - share) * _DEVIATIONS * (np.sqrt(sums.amounts) + _DEVIATIONS / 2)
    cells = np.flatnonzero(sums.amounts + margins >= least.min() * share)
    (which, parents, uncles), amounts, margins = counting.candidates(cells), sums.amounts[cells], margins[cells]
    needed = np.maximum(least[tree.items[parents]], least[tree.items[uncles]]) * share
    likely, possible = amounts >= needed, amounts + margins >= needed
    if len(sums.reaches):
        own, reaches, loose = (
            np.searchsorted(counting.tallied, parents),
            sums.reaches[cells],
            ~counting.closely()[which],
        )
        usual = sums.bound[own] / np.maximum((sums.support if counting.rules.by_support else sums.expected)[own], 1)
        most = reaches + margins * (reaches + usual) / (amounts + 1)
        likely &= loose | frontier.within_reach(reaches / share, tree.lengths[parents] + 1)
        possible &= loose | frontier.within_reach(most / share, tree.lengths[parents] + 1)
    rows = frontier.figures["support"][tree.first_items()]
    counts = [np.bincount(parents[chosen], minlength=tree.size) for chosen in (possible, likely)]
    safe, bare = (np.sum(rows * count * (CELL_NANOSECONDS + (count - 1) / 2 * DOT_NANOSECONDS)) for count in counts)
    size = np.sum(counts[0] * (NODE_BYTES + (counts[0] - 1) / 2 * CELL_BYTES))
    return Guess(parents[possible], uncles[possible], float(size), float(safe - bare))
