"""Guess from a sample which children some nodes have, so that one pass can check several levels (after Toivonen).

A guess only decides what is counted when. A child too many costs its counting, and one too few costs another pass.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hupnu_spark._core.counting.tally import CELL_NANOSECONDS, DOT_NANOSECONDS
from hupnu_spark._core.counting.tree import Nodes
from hupnu_spark._core.data.database import Database
from hupnu_spark._core.estimates.sampling import Sample
from hupnu_spark._core.in_place.counting import CELL_BYTES, NODE_BYTES
from hupnu_spark._core.in_place.frontier import Frontier

_DEVIATIONS = 3.5
"""A candidate is proposed if it is within so many standard errors of its thresholds."""


class Guess(NamedTuple):
    parents: Nodes
    uncles: Nodes
    size: float
    """The bytes that the children and their candidates add to a pass."""
    waste: float
    """The nanoseconds that it would spend on those that are only proposed to be safe."""


def _typical(db: Database, by_support: bool) -> float:
    """The variance of an item's amount in a sample, over its mean. Each further item multiplies that by as much."""
    some = db.entries.probabilities[:: len(db.entries.probabilities) // 4096 + 1]
    return 1.0 if by_support or not some.any() else float(np.square(some).sum() / some.sum())


def guess(frontier: Frontier, nodes: Nodes, sample: Sample) -> Guess:
    """For waiting nodes that are no first items."""
    counting, tree, least = frontier.counting(nodes), frontier.tree, frontier.amounts.least
    sums, share = counting.over([sample.db]), sample.share
    lengths = np.repeat(tree.lengths[nodes] + 1, np.diff(counting.cells()))
    deviations = (
        _DEVIATIONS
        * np.sqrt(_typical(sample.db, counting.rules.by_support) ** np.arange(tree.lengths.max() + 2))[lengths]
    )
    margins = (1 - share) * deviations * (np.sqrt(sums.amounts) + deviations / 2)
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
