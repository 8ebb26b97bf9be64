"""Hand spans to threads, and let a thread that has run dry take part of another's."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Iterable, Iterator

from hupnu_spark._core.search.searcher import Searcher
from hupnu_spark._core.search.spans import Span


class SpanQueue:
    def __init__(self, spans: Iterable[Span]) -> None:
        self._spans, self._changed = deque(spans), threading.Condition()
        self._busy = self._idle = self._done = 0
        self.cancelled = False

    @property
    def share_done(self) -> float:
        return self._done / max(self._done + self._busy + len(self._spans), 1)

    @property
    def waiting(self) -> list[Span]:
        with self._changed:
            return list(self._spans)

    def __iter__(self) -> Iterator[Span]:
        """Spans for one thread, until no thread has any work left."""
        while True:
            with self._changed:
                self._idle += 1
                self._changed.wait_for(lambda: self._spans or not self._busy or self.cancelled)
                self._idle -= 1
                if self.cancelled or not self._spans:
                    return
                span = self._spans.popleft()
                self._busy += 1
            yield span
            with self._changed:
                self._busy -= 1
                self._done += 1
                self._changed.notify_all()

    def share(self, searcher: Searcher) -> None:
        """Call at a pause: if a thread is waiting, it gets part of this searcher's span."""
        if self._idle > len(self._spans) and (span := searcher.give_away()):
            with self._changed:
                self._spans.append(span)
                self._changed.notify()

    def cancel(self) -> None:
        with self._changed:
            self.cancelled = True
            self._changed.notify_all()
