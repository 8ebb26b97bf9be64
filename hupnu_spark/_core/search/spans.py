"""Parts of the search space.

Written as ranks in the ≻ order, itemsets are met by the search in dictionary order. So any two itemsets cut out a
part of the work, and any list of cuts divides it with no gap and no overlap. A cut of one item divides by first
item; a longer cut divides a first item by its next item, and so on.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from hupnu_spark._core.search.goal import NO_LIMIT

Path = tuple[int, ...]


class Branches(NamedTuple):
    """The itemsets that go on from `path` with a rank from `low` up to `high`, and perhaps `path` itself."""

    path: Path
    low: int
    high: int
    itself: bool


class Span(NamedTuple):
    """The itemsets from `start` up to, but without, `stop`."""

    start: Path
    stop: Path

    @classmethod
    def everything(cls, ranks: int, required: int = 0) -> Span:
        """All itemsets that hold the first `required` ranks."""
        if not required:
            return cls((0,), (ranks,))
        return cls(tuple(range(required)), (*range(required - 1), required))

    @property
    def first_items(self) -> range:
        return range(self.start[0], self.stop[0] + (len(self.stop) > 1))

    def cut(self, cuts: Sequence[Path]) -> list[Span]:
        inside = sorted({cut for cut in cuts if self.start < cut < self.stop})
        return [Span(*ends) for ends in pairwise([self.start, *inside, self.stop])]

    def branches(self) -> Iterator[Branches]:
        """The same itemsets, as the branches of the tree that they fill."""
        start, stop = self
        if start >= stop:
            return
        fork = next((depth for depth, (a, b) in enumerate(zip(start, stop, strict=False)) if a != b), len(start))
        for depth in range(fork, len(start)):
            low = start[depth] + (depth < len(start) - 1)
            yield Branches(start[:depth], low, stop[depth] if depth == fork else NO_LIMIT, False)
        for depth in range(fork + (fork < len(start)), len(stop)):
            yield Branches(stop[:depth], 0, stop[depth], True)
