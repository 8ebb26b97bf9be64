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

_BYTES_PER_ENTRY = 28
"""What a worker holds for each entry of its partition."""
_BYTES_WHILE_OPEN = 240
"""What the search adds for each entry of the first item that it is at."""
_TRIES = 5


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
        """A sixth is left for the errors of estimates."""
        entries, open_entries = data_bytes // 3 // _BYTES_PER_ENTRY, data_bytes // 2 // _BYTES_WHILE_OPEN
        return cls(entries + 1, open_entries + 1, min(data_bytes // 3, 32 << 20))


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

    def pack(self, room: Room, most_cuts: float = np.inf) -> Packing | None:
        """None as soon as it shows that more cuts are needed than that."""
        if not len(self.sizes):
            return Packing([], 0)
        reach = np.concatenate([[0], np.cumsum(self.sizes)])
        edges = {0, len(self.sizes)}
        firsts = self.projector.nodes[: len(self.projector.opened)]
        for *_, low, high in firsts[reach[firsts["high"]] - reach[firsts["low"]] > room.open_entries].tolist():
            edges.update(end for end, _ in self._filled(reach, low, high, room.open_entries) if end < high)
            if len(edges) - 2 > most_cuts:
                return None
        filled = [one for ends in pairwise(sorted(edges)) for one in self._filled(reach, *ends, room.entries)]
        return Packing([self.projector.path(end) for end, _ in filled[:-1]], sum(size for _, size in filled))

    def _filled(self, reach: NDArray[np.float64], low: int, high: int, most: int) -> Iterator[tuple[int, float]]:
        """Where each run of parts ends, and its size. Parts that fit without sharing anything are always a run."""

        def end_at(width: float) -> int:
            return int(np.clip(np.searchsorted(reach, reach[low] + width, "right") - 1, low + 1, high))

        width = float(most)
        while low < high:
            tried: dict[int, float] = {}
            while len(tried) < _TRIES and (end := end_at(width)) not in tried:
                tried[end] = size = self._size(reach, low, end)
                if size <= most and (end == high or size > 0.75 * most):
                    break
                width = max((reach[end] - reach[low]) * min((0.9 * most / max(size, 1)) ** 1.5, 30), most)
            end = max((end for end, size in tried.items() if size <= most), default=end_at(most))
            yield end, tried[end] if end in tried else self._size(reach, low, end)
            low = end

    def _size(self, reach: NDArray[np.float64], low: int, end: int) -> float:
        path = self.projector.path
        span = Span(max(path(low), self.whole.start), path(end) if end < len(self.sizes) else self.whole.stop)
        return min(float(reach[end] - reach[low]), self.sample.size(span) / self.share)
