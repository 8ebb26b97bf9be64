"""Cut what is left to search into projections that fit a worker."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.partitioning.projection import Projections, Projector
from hupnu_spark._core.search.spans import Path, Span

_BYTES_PER_ENTRY = 32
"""What a worker holds for each entry of its partition."""
_BYTES_WHILE_OPEN = 130
"""What the search adds for each entry of the first item that it is at."""
_TRIES = 4


class Room(NamedTuple):
    """What one worker can hold."""

    entries: int
    """Of a partition."""
    open_entries: int
    """Of one first item in a partition."""
    counts: int
    """The bytes of what a pass counts in place."""

    @classmethod
    def of(cls, data_bytes: int) -> Room:
        search, counts = 0.4 * data_bytes, min(data_bytes // 3, 32 << 20)
        return cls(int(search / _BYTES_PER_ENTRY) + 1, int(search / _BYTES_WHILE_OPEN) + 1, counts)


class Packing(NamedTuple):
    cuts: list[Path]
    entries: float
    """Estimated, of all the projections."""


@dataclass(frozen=True)
class Packer:
    """Neighbouring parts share transactions, which are shipped only once. A sample says how much that saves."""

    projector: Projector
    sample: Projections
    share: float
    whole: Span
    sizes: NDArray[np.float64]
    """The entries of each of the projector's parts by itself."""

    def pack(self, room: Room) -> Packing:
        if not len(self.sizes):
            return Packing([], 0)
        reach = np.concatenate([[0], np.cumsum(self.sizes)])
        edges = {0, len(self.sizes)}
        for first in np.flatnonzero(self.projector.opened):
            _, low, high = self.projector.walk.nodes[first]
            edges.update(end for end, _ in self._filled(reach, low, high, room.open_entries) if end < high)
        filled = [one for ends in pairwise(sorted(edges)) for one in self._filled(reach, *ends, room.entries)]
        return Packing([self.projector.path(end) for end, _ in filled[:-1]], sum(size for _, size in filled))

    def _filled(self, reach: NDArray[np.float64], low: int, high: int, most: int) -> Iterator[tuple[int, float]]:
        """Where each run of parts ends, and its size."""

        def end_at(width: float) -> int:
            return int(np.clip(np.searchsorted(reach, reach[low] + width, "right") - 1, low + 1, high))

        width = float(most)
        while low < high:
            end = end_at(most)
            best = end, self._size(reach, low, end)
            for _ in range(_TRIES):
                if best[0] == high or best[1] > 0.8 * most:
                    break
                end = end_at(width)
                size = self._size(reach, low, end)
                best = max(best, (end, size)) if size <= most else best
                width = min((reach[end] - reach[low]) * 0.9 * most / max(size, 1), 30 * width) if size else 2 * width
            yield best
            low = best[0]

    def _size(self, reach: NDArray[np.float64], low: int, end: int) -> float:
        path = self.projector.path
        span = Span(max(path(low), self.whole.start), path(end) if end < len(self.sizes) else self.whole.stop)
        return min(float(reach[end] - reach[low]), self.sample.size(span) / self.share)
