"""Divide the search into partitions of equal estimated cost, each small enough for a worker.

Costs come from probing a sample with the real kernel. Each round probes every partition by itself and moves the
cuts, so that the probes gather where the work is.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.data.database import Rows, arrange_rows
from hupnu_spark._core.pairs.eucs import Partners
from hupnu_spark._core.partitioning.projection import Projector
from hupnu_spark._core.search.best import joined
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
_PROBES = 400
"""Descents per partition and round."""
_USEFUL_SPLIT = 0.8
"""A partition that is too large is split only if the larger half shrinks to this. Otherwise it spills to disk."""


class Partition(NamedTuple):
    span: Span
    cost: float
    """Estimated, in units of work."""
    entries: int
    itemsets: float


class _Probed(NamedTuple):
    partition: Partition
    nodes: Found
    costs: NDArray[np.float64]


@dataclass(frozen=True)
class Planner:
    whole: Span
    partners: Partners
    goal: Goal
    """For the sample."""
    share: float
    partitions: int
    max_entries: int

    def plan(self, sample: Iterable[Rows]) -> list[Partition]:
        """The partitions, costliest first."""
        db = arrange_rows(list(sample), len(self.partners.untrimmed))
        projector = Projector(db, self.partners)
        probed = [self._probe(projector, self.whole, 0, _PROBES * min(self.partitions, 16))]
        for seed, count in enumerate(self._rounds(), 1):
            probed = [self._probe(projector, span, seed) for span in self.whole.cut(_even_cuts(probed, count))]
        partitions = [part for one in probed for part in self._fitted(projector, one)]
        return sorted(partitions, key=lambda partition: -partition.cost)

    def _rounds(self) -> list[int]:
        """Many partitions are approached in steps, and then corrected."""
        if self.partitions <= 16:
            return [self.partitions] * (self.partitions > 1)
        return [16, min(64, self.partitions), *[self.partitions] * 3]

    def _probe(self, projector: Projector, span: Span, seed: int, probes: int = _PROBES) -> _Probed:
        ranks, rows = len(self.partners.untrimmed), projector.project(span)
        db = arrange_rows([rows], ranks, indexed=span.first_items)
        searcher = Searcher(db, np.arange(ranks, dtype=np.int32), self.goal, batch=1 << 12)
        nodes = joined(list(searcher.probe(span, max(probes / len(span.first_items), 8), seed)))
        fixed = np.minimum(nodes.utilities, _NODE_WORK)
        writing = _LABEL_WORK * nodes.supports * (np.diff(nodes.offsets) + 8)
        costs = nodes.expected * (fixed + (nodes.utilities - fixed) / self.share + writing)
        overhead = (_LOAD_WORK * len(rows.ranks) + searcher.work - nodes.utilities.sum()) / self.share
        cost = float(costs.sum() + overhead)
        itemsets = float(nodes.expected @ nodes.supports)
        partition = Partition(span, cost, round(len(rows.ranks) / self.share), itemsets)
        return _Probed(partition, nodes, costs * (cost / max(costs.sum(), 1)))

    def _fitted(self, projector: Projector, probed: _Probed) -> Iterator[Partition]:
        """Halve a partition by size, at any depth, until it fits a worker or halving stops helping."""
        partition, span = probed.partition, probed.partition.span
        if partition.entries > self.max_entries:
            cuts = [(rank,) for rank in span.first_items] + [_path(probed.nodes, n) for n in range(probed.nodes.size)]
            cuts = sorted(cut for cut in set(cuts) if span.start < cut < span.stop)

            def sizes(cut: Path) -> list[int]:
                return [projector.size(half) for half in span.cut([cut])]

            middle = bisect_left(cuts, True, key=lambda cut: bool(np.argmax(sizes(cut)) == 0))
            cut = min(cuts[max(middle - 1, 0) : middle + 1], key=lambda cut: max(sizes(cut)), default=None)
            if cut and max(sizes(cut)) / self.share <= _USEFUL_SPLIT * partition.entries:
                for half in span.cut([cut]):
                    yield from self._fitted(projector, self._probe(projector, half, 0))
                return
        yield partition


def _path(nodes: Found, number: int) -> Path:
    return tuple(nodes.labels[nodes.offsets[number] : nodes.offsets[number + 1]].tolist())


def _even_cuts(probed: Sequence[_Probed], count: int) -> list[Path]:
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
