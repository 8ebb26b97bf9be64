"""Decide what is counted in place and what is shipped.

A node must be opened if its transactions are too many for a worker. Others are opened while shipping would copy the
data several times over, those first that spare the most entries for each cell that they add to a pass. What was
opened for that reason is then finished in place, as long as passes go on. Where the sample can tell
what lies below the opened nodes, a pass takes several levels at once.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.counting.tree import Mask, Nodes
from hupnu_spark._core.data.totals import Totals
from hupnu_spark._core.estimates.sampling import Sample
from hupnu_spark._core.in_place.counting import CELL_BYTES, NODE_BYTES, PACKED_CELL_BYTES
from hupnu_spark._core.in_place.frontier import Frontier
from hupnu_spark._core.in_place.passes import Summing
from hupnu_spark._core.in_place.proposing import guess
from hupnu_spark._core.partitioning.projection import Projector
from hupnu_spark._core.partitioning.sizing import Packer, Packing, Room
from hupnu_spark._core.search.spans import Span

_MOST_COPIES = 2.5
"""Shipping the input's lines this many times costs about as much as the passes that would avoid it."""
_ENTRIES_PER_PARCEL, _FREE_PARCELS = 10_000, 500
"""A parcel costs as much as so many entries. The first ones cost less than another pass would."""
_MOST_PASSES, _MOST_NODES = 20, 1 << 19
"""Beyond either, only what must be opened is."""
_ENTRIES_PER_BYTE = 0.25
"""Opening pays if it spares this many entries for each byte that a task sends of its counts."""
_PARTS_PER_TASK = 32
"""Opening also pays below a first item if fewer such parts would fill a partition, since each takes a task."""
_LINE_NANOSECONDS, _TASK_NANOSECONDS = 50, 5e8
"""What a pass costs before it counts anything."""
_SHARING = 8
"""Siblings share most of their transactions, so an entry below a first item is worth this much less."""

Sizes = NDArray[np.float64]


@dataclass(frozen=True)
class Divider:
    whole: Span
    totals: Totals
    sample: Sample
    for_guesses: Sample
    room: Room
    tasks: int
    """In a pass."""
    blocks: int = 1

    def divide(self, frontier: Frontier, summing: Summing) -> Packing:
        """Count in place until the rest is fit to ship, and say where to cut it."""
        of_first_items = (
            self._projector(frontier, frontier.waiting).of(self.sample.db).sizes_by_first_item() / self.sample.share
        )
        finishing = False
        while True:
            sizes, waiting, deeper = self._sizes(frontier, of_first_items), frontier.waiting, frontier.tree.lengths > 1
            heavy = waiting & (sizes > self.room.open_entries)
            may_choose = frontier.passes < _MOST_PASSES and frontier.tree.size < _MOST_NODES
            finishing &= may_choose and not frontier.is_settled
            packing = self._pack(frontier, waiting & ~heavy & ~(deeper & finishing), sizes, may_choose)
            costly = may_choose and self._is_costly(packing)
            finishing |= costly
            opening = self._chosen(frontier, sizes, heavy, waiting & (costly | (deeper & finishing)))
            if len(firsts := opening[~deeper[opening]]):
                frontier.grow(firsts)
                sizes, deeper = self._sizes(frontier, of_first_items), frontier.waiting & (frontier.tree.lengths > 1)
                opening = self._chosen(frontier, sizes, deeper & (sizes > self.room.open_entries), deeper & finishing)
            elif not len(opening) and frontier.is_settled:
                packing = packing or self._pack(frontier, waiting, sizes, may_give_up=False)
                assert packing
                return packing
            frontier.count(self._proposed(frontier, opening, of_first_items, finishing), summing)

    def _is_costly(self, packing: Packing | None) -> bool:
        """Each partition also costs something by itself, and for the parcel that it gets from each block."""
        if packing is None:
            return True
        volume = packing.entries + len(packing.cuts) * self.room.open_entries
        volume += _ENTRIES_PER_PARCEL * max(len(packing.cuts) * self.blocks - _FREE_PARCELS, 0)
        return bool(packing.cuts) and volume > _MOST_COPIES * self.totals.lines

    def _sizes(self, frontier: Frontier, of_first_items: Sizes) -> Sizes:
        """The entries that the search below each waiting node needs."""
        sizing, sizes, supports = frontier.sizing(), np.zeros(frontier.tree.size), frontier.figures["support"] * 1.0
        sums, new = sizing.over([self.sample.db]), ~frontier.tallied[sizing.tallied]
        sizes[sizing.tallied], sizes[: len(of_first_items)] = sums.entries / self.sample.share, of_first_items
        supports[sizing.tallied[new]] = sums.support[new] / self.sample.share
        sizes = np.maximum(sizes, supports)
        if frontier.goal.closed:  # whole transactions are shipped, and a long one holds more itemsets
            sizes = np.maximum(sizes, supports * (1 + 2 * self.totals.pairs / self.totals.lines))
        return sizes

    def _chosen(self, frontier: Frontier, sizes: Sizes, heavy: Mask, optional: Mask) -> Nodes:
        """The waiting nodes to open, as far as one pass has room for their counts."""
        first, candidates = frontier.tree.lengths == 1, frontier.candidates()
        below = np.where(first, candidates * (candidates - 1) / 2, candidates)
        cost, sent = (below * cell + first * candidates * NODE_BYTES for cell in (CELL_BYTES, PACKED_CELL_BYTES))
        gain = sizes / np.where(first, 1, _SHARING) / (sent + 1)
        crowding = sizes * _PARTS_PER_TASK > self.room.open_entries
        worthwhile = optional & ((gain > _ENTRIES_PER_BYTE * self.tasks) | (~first & crowding))
        nodes = np.flatnonzero(heavy | worthwhile)
        nodes = nodes[np.lexsort((-gain[nodes], first[nodes], ~heavy[nodes]))]
        cost -= (
            below * CELL_BYTES * (first & heavy)
        )  # these are opened in any case, and their children as there is room
        free = max(self.room.counts - int(np.sum(~frontier.tallied)) * NODE_BYTES, self.room.counts // 4)
        return np.sort(nodes[: max(int(np.searchsorted(np.cumsum(cost[nodes]), free, "right")), 1)])

    def _proposed(self, frontier: Frontier, opening: Nodes, of_first_items: Sizes, finishing: bool) -> Nodes:
        """Propose levels below the nodes while that wastes less than a pass. Returns what is then left to open.

        Covers end most subtrees of a search for closed itemsets, and the sample cannot tell which.
        """
        used = np.sum(~frontier.tallied) * NODE_BYTES + frontier.candidates()[opening].sum() * CELL_BYTES
        while len(opening) and not frontier.goal.closed and frontier.tree.size < _MOST_NODES:
            size, (parents, uncles, more, waste) = frontier.tree.size, guess(frontier, opening, self.for_guesses)
            used += more
            if (
                used > self.room.counts
                or waste > _LINE_NANOSECONDS * self.totals.lines + _TASK_NANOSECONDS * self.tasks
            ):
                break
            frontier.propose(opening, parents, uncles)
            opening = size + np.flatnonzero(frontier.waiting[size:])
            if not finishing:
                opening = opening[self._sizes(frontier, of_first_items)[opening] > self.room.open_entries]
        return opening

    def _projector(self, frontier: Frontier, waiting: Mask) -> Projector:
        tree = frontier.tree
        skipped = tree.opened | (frontier.waiting & ~waiting)
        remainder = frontier.remainder._replace(tree=tree._replace(opened=skipped), waiting=waiting)
        return Projector(remainder, frontier.goal.closed)

    def _pack(self, frontier: Frontier, waiting: Mask, sizes: Sizes, may_give_up: bool) -> Packing | None:
        """It may give up on a packing that is sure to be costly."""
        projector = self._projector(frontier, waiting)
        packer = Packer(projector, projector.of(self.sample.db), self.sample.share, self.whole, sizes[projector.parts])
        costly_cuts = _MOST_COPIES * self.totals.lines / self.room.open_entries
        return packer.pack(self.room, costly_cuts if may_give_up else np.inf)
