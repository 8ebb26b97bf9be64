"""Count a tree of itemsets in a database. docs/search.md says which way each part of it is counted, and why."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, bit_count, kernel, signed, step
from hupnu_spark._core.counting import dense, sparse
from hupnu_spark._core.counting.sums import CLOSELY, ONES, SCRATCH, Job, Rules, Sums, cells_of
from hupnu_spark._core.counting.tiles import (
    MOST_ROWS,
    Tile,
    advance,
    begin,
    begin_group,
    both,
    column_for,
    fill,
    routes,
)
from hupnu_spark._core.counting.tree import Mask, Tree
from hupnu_spark._core.data.database import Database
from hupnu_spark._core.data.reach import MOST_PLACES, NO_LIMIT

CELL_NANOSECONDS, DOT_NANOSECONDS = 0.4, 0.08
"""For each row of a tile: to tally a node, and to weigh a candidate."""
_ROW_NANOSECONDS, _ENTRY_NANOSECONDS = 30, 5
"""To fill a tile."""
_PAIRS_PER_ROW = 1.5
"""In the sparse way, weighing so many candidates in a row costs as much as tallying a child in it."""


class Tuning(NamedTuple):
    """It changes the time, and never the sums."""

    dense_cost: float = 0.07
    """Of a cell, over that of a row in the sparse way."""
    sharing_cost: float = 1.0
    """A factor on the estimated cost of counting a first item's subtree in all transactions."""
    rows: int = MOST_ROWS


class Counter:
    """`places` says what is wanted of each node; see `sums`. First items have figures only if they are all weighed."""

    def __init__(self, tree: Tree, places: NDArray[Any], rules: Rules, tuning: Tuning | None = None) -> None:
        self._places, self._rules, self._tuning = places, rules, tuning or Tuning()
        self._depth, ranks = int(tree.lengths.max(initial=0)), int(np.count_nonzero(tree.lengths == 1))
        tallied, targets = places["figures"] >= 0, np.zeros(tree.size + 1, bool)
        targets[tree.parents[tallied]] = True
        self._nodes, self._from_the_root = routes(tree, targets[:-1], np.flatnonzero(targets[:-1])), bool(targets[-1])
        self.firsts: Mask = (self._nodes["high"][:ranks] > 0) | self._from_the_root
        """The first items that it counts below."""
        candidates, firsts = tree.later_siblings() * (places["cells"] >= 0), tree.first_items()
        self._costs = np.bincount(firsts, tallied * CELL_NANOSECONDS + candidates * DOT_NANOSECONDS, ranks)
        self._columns = np.bincount(firsts[ranks:], self._nodes["high"][tree.parents[ranks:]] > 0, ranks)

    def add(self, db: Database, sums: Sums, part: int = 0, parts: int = 1) -> None:
        """Add the database to the sums, or only one of so many parts of it. A merged row adds 1 to a support."""
        tuning, reals, room = self._tuning, self._depth + 1, min(self._rules.max_length, MOST_PLACES) + 1
        scratch = 2 * reals + 3
        tile = Tile.of(self._nodes, db.ranks, scratch + SCRATCH, tuning.rows)
        later = np.zeros(len(tile.entries), np.int32), np.empty(len(tile.entries)), np.empty(MOST_ROWS, np.int32)
        largest = np.empty(MOST_ROWS * room, np.int64)
        job = Job(self._places, self._rules, sums, db.uncertain, tuning.dense_cost, reals, scratch, *later, largest)
        shared = self.firsts & (self._from_the_root or self._shared(db))
        firsts = np.concatenate([np.flatnonzero(shared), np.flatnonzero(self.firsts & ~shared)]).astype(np.int32)
        _count(db, tile, job, firsts, int(shared.sum()), self._from_the_root, part, parts)

    def nanoseconds(self, db: Database) -> float:
        """Roughly, and never 0."""
        return float(np.sum(self._costs * np.diff(db.firsts))) + 1

    def _shared(self, db: Database) -> Mask:
        """The first items for which counting in the rows that lack them costs less than tiles of their own."""
        rows, supports, lengths = len(db.edges) - 1, np.diff(db.firsts), np.diff(db.edges).astype(np.float64)
        entries = np.minimum(self._columns, np.square(lengths).sum() / max(2 * lengths.sum(), 1))
        own = supports * (_ROW_NANOSECONDS + _ENTRY_NANOSECONDS * entries)
        spared = np.maximum(own - (rows - supports) * self._costs * self._tuning.sharing_cost, 0) * (self._columns > 0)
        filling = _ROW_NANOSECONDS * rows + _ENTRY_NANOSECONDS * lengths.sum()
        return (spared > 0) & (spared.sum() > filling * self._tuning.sharing_cost)  # type: ignore[no-any-return]


@step
def _needs_values(job: Job) -> bool:
    sums = job.sums
    return job.uncertain or len(sums.utility) + len(sums.shares) + len(sums.amounts) + len(sums.entries) > 0


@step
def _tally(tile: Tile, job: Job, depth: int, first: int, end: int) -> None:
    """A family, in whichever way costs less here."""
    words, bounded, values = tile.state[0]["words"], job.places[at(first)]["bounded"], _needs_values(job)
    held = pairs = candidates = 0
    for child in range(end - 1, first - 1, -1):
        where, column, rows = job.places[at(child)], column_for(tile, child), 0
        for word in range(words):
            rows += bit_count(both(tile, depth, column, word))
        if not values:
            job.sums.support[at(where["figures"])] += rows
            job.sums.expected[at(where["figures"])] += rows
        if where["cells"] >= 0:
            pairs, candidates = pairs + rows * held, candidates + end - 1 - child
        held += rows
    if not (values and held):
        return
    room = job.rules.max_length - depth - 1
    room = room if bounded == CLOSELY and room < min(end - first - 1, MOST_PLACES + 1) else -1
    cells = 64 * words * (end - first + candidates * DOT_NANOSECONDS / CELL_NANOSECONDS)
    sized = len(job.sums.entries) > 0
    related = bounded > 0 or sized or candidates > 0
    steps = held * (1 + related) + pairs / (tile.frames[at(depth)]["rows"] * _PAIRS_PER_ROW)
    if room < 0 and not sized and cells * job.dense_cost < steps:
        dense.tally(tile, job, depth, first, end)
    else:
        sparse.tally(tile, job, depth, first, end, related, room)


@step
def _count_tile(tile: Tile, job: Job, firsts: NDArray[np.int32], from_the_root: bool) -> None:
    for number in range(-signed(from_the_root), len(firsts)):
        depth = 0 if number < 0 else begin(tile, firsts[number])
        while depth or number < 0:
            first, end = 0, len(tile.ranks)
            if depth:
                frame = tile.frames[at(depth)]
                first, end = tile.nodes[at(frame["node"])]["first"], tile.nodes[at(frame["node"])]["end"]
                if _needs_values(job) and frame["rows"] > tile.state[0]["rows"] * job.dense_cost:
                    dense.descend(tile, job, depth)
                elif _needs_values(job):
                    sparse.descend(tile, job, depth)
            if job.places[at(first)]["figures"] >= 0:
                _tally(tile, job, depth, first, end)
            if not depth:
                break
            depth = advance(tile, depth)


@kernel
def _count(
    db: Database,
    tile: Tile,
    job: Job,
    firsts: NDArray[np.int32],
    shared: int,
    from_the_root: bool,
    part: int,
    parts: int,
) -> None:
    """The first `shared` of the first items are one group, and each of the others is one."""
    tile.state[0]["high"] = NO_LIMIT
    for number in range(shared - (shared > 0), len(firsts)):
        single = number >= shared
        group, low, rows = firsts[number * single : number + 1], 0, len(db.edges) - 1
        if single:
            low, rows = db.firsts[firsts[number]], db.firsts[firsts[number] + 1] - db.firsts[firsts[number]]
        if not rows:
            continue
        begin_group(tile, group, single, low + rows * part // parts, low + rows * (part + 1) // parts)
        for row in range(tile.state[0]["stride"]):
            tile.utilities[row], tile.probabilities[row] = 0, 1.0
            tile.probabilities[at(cells_of(tile, job.scratch + ONES) + row)] = 1.0
        while fill(db, tile, _needs_values(job)):
            _count_tile(tile, job, group, from_the_root)
