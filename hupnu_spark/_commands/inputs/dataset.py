"""An input that was read once, for many questions."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager

from hupnu_spark._engines.base import Engine, Loaded
from hupnu_spark._errors import HupnuError, InputError
from hupnu_spark._options.calls import Read
from hupnu_spark._options.declaring import options_of
from hupnu_spark._options.reading import ReadOptions
from hupnu_spark._options.running import EngineOptions
from hupnu_spark._ui.progress import Progress
from hupnu_spark._ui.tables import Displayed, Section
from hupnu_spark._ui.wording import count


class Dataset(Displayed):
    """What `read` returns. Every other function takes it as `data`. It is held until it is closed or forgotten."""

    __module__ = "hupnu_spark"

    def __init__(self, engine: Engine, loaded: Loaded, inputs: list[str], notices: list[str]) -> None:
        """Private: use `read`."""
        self._engine, self._loaded, self._inputs, self._notices = engine, loaded, inputs, list(notices)
        self._turn = threading.RLock()
        self._free = weakref.finalize(self, engine.close)
        self._free.atexit = False  # Spark may be gone by then, and takes its cache with it

    def close(self) -> None:
        """Free the memory, Spark cache or scratch folder that holds the input. Results stay usable."""
        with self._turn:
            self._free()

    def __enter__(self) -> Dataset:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def _serving(self, call: Read, progress: Progress) -> Iterator[tuple[Engine, Loaded, list[str]]]:
        """Questions from several threads take turns, since each uses all the cores."""
        self._refuse_settled_options(call)
        with self._turn:
            if not self._free.alive:
                raise HupnuError("This data is closed. Read it again.")
            progress.notices += self._notices  # shown when it was read, and kept in every summary
            with self._engine.serving(progress):
                yield self._engine, self._loaded, self._inputs

    def _refuse_settled_options(self, call: Read) -> None:
        settled = {"spark": None} | {
            option.keyword: option.default for group in (ReadOptions, EngineOptions) for option in options_of(group)
        }
        for keyword in sorted(call.given & settled.keys()):
            value = getattr(call, keyword)
            if value is not settled[keyword] and not (keyword == "engine" and value in ("auto", self._engine.name)):
                raise InputError(f"{keyword} cannot change data that has been read. Give it to read() instead.")

    def _sections(self) -> list[Section]:
        totals, place = self._loaded.totals, "by Spark" if self._engine.name == "spark" else "in memory"
        state = f"held {place}" if self._free.alive else "closed"
        size = f"{count(totals.transactions, 'transaction')} and {count(totals.lines, 'line')}, {state}."
        return [self._loaded.report.headline, size]
