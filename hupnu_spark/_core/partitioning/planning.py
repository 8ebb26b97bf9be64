"""Divide the search into partitions of equal estimated cost.

Costs come from probing a sample with the real kernel. Each round probes every partition by itself and moves the
cuts, so that the probes gather where the work is. The partitions of a round can be probed side by side.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.data.database import Database, Rows, arrange_rows
from hupnu_spark._core.estimates import stuck
from hupnu_spark._core.in_place.frontier import Remainder
from hupnu_spark._core.partitioning.projection import Projections, Projector
from hupnu_spark._core.search.best import Best, joined
from hupnu_spark._core.search.goal import Goal
from hupnu_spark._core.search.searcher import Searcher
from hupnu_spark._core.search.spans import Path, Span
from hupnu_spark._core.search.state import Found

_LOAD_WORK = 25
"""The cost of receiving and indexing an entry, in the kernel's units of work."""
_LABEL_WORK = 2
"""The cost of writing one item of a result."""
_NODE_WORK = 200
"""The part of a node's work that does not grow with the data."""
_TASK_WORK = 20_000_000
"""A partition that costs less is not worth a task, unless it was asked for."""
_FLOOR_WORK = 1 << 29
_PROBES = 400
"""Descents per partition and round."""


class Partition(NamedTuple):
    span: Span
    cost: float
    """Estimated, in units of work."""
    itemsets: float


class Probed(NamedTuple):
    partition: Partition
    nodes: Found
    costs: NDArray[np.float64]


@dataclass(frozen=True)
class Prober:
    sample: Sequence[Rows]
    share: float
    remainder: Remainder
    goal: Goal
    """This and the supports are for the sample."""
    least_supports: NDArray[np.int64]

    def probe(self, spans: Sequence[Span], probes: int, seed: int) -> list[Probed]:
        projections = self._projections()
        return [self._probe(self._database(projections, span), span, probes, seed) for span in spans]

    def diagnose(self, span: Span, top_k: int | None) -> str | None:
        """The notice to give if the span is stuck. A top-k search first has a moment to raise its floor."""
        db, goal = self._database(self._projections(), span), self.goal
        if top_k:
            searcher, best = self._searcher(db), Best(top_k)
            for found in takewhile(lambda _: searcher.work < _FLOOR_WORK, searcher.search(span)):
                best.add(found or searcher.flush())
                searcher.aim(goal := best.raised(goal))
        return stuck.diagnose(db, goal, [span], top_k=top_k, least_supports=self.least_supports, share=self.share)

    def _projections(self) -> Projections:
        db = arrange_rows(self.sample, len(self.least_supports))
        return Projector(self.remainder, self.goal.closed).of(db)

    def _database(self, projections: Projections, span: Span) -> Database:
        rows = projections.project(span)
        return arrange_rows([rows], len(self.least_supports), indexed=span.first_items, limits=self.goal.limits)

    def _searcher(self, db: Database) -> Searcher:
        return Searcher(db, np.arange(db.ranks, dtype=np.int32), self.goal, self.least_supports, batch=1 << 12)

    def _probe(self, db: Database, span: Span, probes: int, seed: int) -> Probed:
        searcher = self._searcher(db)
        nodes = joined(list(searcher.probe(span, max(probes / len(span.first_items), 8), seed)))
        fixed = np.minimum(nodes.utilities, _NODE_WORK)
        writing = _LABEL_WORK * nodes.supports * (np.diff(nodes.offsets) + 8)
        costs = nodes.expected * (fixed + (nodes.utilities - fixed) / self.share + writing)
        overhead = (_LOAD_WORK * len(db.entries.items) + searcher.work - nodes.utilities.sum()) / self.share
        cost = float(costs.sum() + overhead)
        partition = Partition(span, cost, float(nodes.expected @ nodes.supports))
        return Probed(partition, nodes, costs * (cost / max(costs.sum(), 1)))


Probing = Callable[[Sequence[Span], int, int], list[Probed]]
"""`Prober.probe`, or a parallel form of it."""


def plan(whole: Span, by_size: Sequence[Path], count: int, insist: bool, probe: Probing) -> list[Partition]:
    """The partitions, costliest first. To the cuts `by_size` come those that make `count` equal costs."""
    spans = whole.cut(by_size)
    probed = probe(spans, max(_PROBES * min(count, 16) // len(spans), _PROBES // 4), 0)
    costs = [one.partition.cost for one in probed]
    cost, highest = sum(costs), max(costs)
    if not insist and cost < count * _TASK_WORK:
        count = math.ceil(cost / _TASK_WORK)
    if count > len(spans) or highest * count > 2 * cost:
        for seed, equal in enumerate(_rounds(count, cost / max(highest, 1)), 1):
            probed = probe(whole.cut([*by_size, *_even_cuts(probed, equal)]), _PROBES, seed)
    return sorted((one.partition for one in probed), key=lambda partition: -partition.cost)


def _rounds(count: int, even: float) -> list[int]:
    """Many partitions are approached in steps, and then corrected. No span has more than one part in `even` yet."""
    return [count] if count <= 16 else [*(step for step in (16, min(64, count)) if step > even), *[count] * 3]


def _path(nodes: Found, number: int) -> Path:
    return tuple(nodes.labels[nodes.offsets[number] : nodes.offsets[number + 1]].tolist())


def _even_cuts(probed: Sequence[Probed], count: int) -> list[Path]:
    """Cuts into `count` equal costs. Each is the shortest path near its place, since short cuts repeat less work."""
    nodes, costs = joined([one.nodes for one in probed]), np.concatenate([one.costs for one in probed])
    if not nodes.size:
        return []
    before, depths, each = np.cumsum(costs) - costs, np.diff(nodes.offsets), costs.sum() / count
    cuts = []
    for number in range(1, count):
        low, high = np.searchsorted(before, [(number - 0.04) * each, (number + 0.04) * each])
        near = np.arange(low, high) if low < high else np.arange(max(low - 1, 0), min(low + 1, nodes.size))
        distances = np.abs(before[near] - number * each)
        cuts.append(_path(nodes, near[np.lexsort((distances, depths[near] * (low < high)))[0]]))
    return cuts


def local_spans(whole: Span, supports: NDArray[np.int64], pieces: int) -> list[Span]:
    """A first division for threads, by the support of the first items. Threads then share work as they run dry."""
    reach = np.cumsum(supports)
    cuts = np.searchsorted(reach, np.linspace(0, reach[-1], pieces + 1)[1:-1])
    return whole.cut([(cut,) for cut in cuts.tolist()])[::-1]


def top_k_spans(whole: Span, gaining: int) -> list[Span]:
    """From the last gaining item backwards, in growing steps, and losing items last.

    Late first items have the highest RTWU and the fewest extensions, so they raise the floor most at the least cost.
    """
    edges = [gaining]
    while edges[-1] > 0:
        edges.append(max(edges[-1] - 1 - (gaining - edges[-1]) // 8, 0))
    spans = [Span((low,), (high,)) for high, low in pairwise(edges)] + [Span((gaining,), whole.stop)]
    clipped = [Span(max(span.start, whole.start), min(span.stop, whole.stop)) for span in spans]
    return [span for span in clipped if span.start < span.stop]
