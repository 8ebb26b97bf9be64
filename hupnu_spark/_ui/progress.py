"""Tell the user what a run is doing: live in a terminal or a notebook, and in plain lines in a log."""

from __future__ import annotations

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from typing import Any, TypeVar

from hupnu_spark._ui.keywords import for_the_caller
from hupnu_spark._ui.terminal import width_of, wrapped, write_prose
from hupnu_spark._ui.wording import printable

_QUIET_SECONDS = 1.0
"""A run shows no progress before this, so that a short one stays short."""
_LOG_EVERY_SECONDS = 15.0

Part = TypeVar("Part", bound=Sized)


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class _Log:
    def __init__(self) -> None:
        self._last = ("", 0.0)

    def write(self, line: str) -> None:
        write_prose(line)

    def show(self, phase: str, status: str) -> None:
        if phase != self._last[0] or time.monotonic() - self._last[1] >= _LOG_EVERY_SECONDS:
            self._last = (phase, time.monotonic())
            self.write(status)

    def clear(self) -> None:
        """A log keeps its lines."""


class _Terminal(_Log):
    _status: Any = None

    def write(self, line: str) -> None:
        if self._status:
            self._status.console.out("\n".join(wrapped(line, width_of(sys.stderr))), highlight=False)
        else:
            super().write(line)

    def show(self, phase: str, status: str) -> None:
        if not self._status:
            from rich.console import Console

            self._status = Console(stderr=True).status(status)
            self._status.start()
        self._status.update(status)

    def clear(self) -> None:
        if self._status:
            self._status.stop()


class _Notebook(_Log):
    def __init__(self) -> None:
        from IPython.display import display

        self._handle = display({"text/plain": ""}, raw=True, display_id=True)

    def write(self, line: str) -> None:
        print(line, flush=True)

    def show(self, phase: str, status: str) -> None:
        self._handle.update({"text/plain": status}, raw=True)

    def clear(self) -> None:
        self.show("", "")


class _Relay(logging.Handler):
    def __init__(self, say: Callable[[str], None]) -> None:
        super().__init__()
        self._say = say

    def emit(self, record: logging.LogRecord) -> None:
        self._say(record.getMessage())


class Progress:
    """Times the phases of a run and reports them. Notices are shown even when `visible` is false."""

    def __init__(self, visible: bool) -> None:
        self.seconds: dict[str, float] = {}
        self.notices: list[str] = []
        self.detail: Callable[[], str] = str
        """Says how far the current phase is. It is called from another thread."""
        self._counted = ""
        self._visible, self._phase, self._began = visible, "starting", time.perf_counter()
        self._lock, self._finished = threading.Lock(), threading.Event()
        self._screen = _Notebook() if visible and in_notebook() else _Terminal() if sys.stderr.isatty() else _Log()
        self._relay, self._worded = _Relay(self.say), for_the_caller()

    def __enter__(self) -> Progress:
        if self._visible:
            logger = logging.getLogger("hupnu_spark")
            logger.setLevel(logger.level or logging.INFO)
            logger.addHandler(self._relay)
            threading.Thread(target=self._tick, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        logging.getLogger("hupnu_spark").removeHandler(self._relay)
        with self._lock:
            self._finished.set()
            self._screen.clear()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    def say(self, line: str) -> None:
        if self._visible:
            with self._lock:
                self._screen.write(printable(self._worded(line)))

    def notice(self, line: str) -> None:
        """The same words are said once in a run."""
        if line not in self.notices:
            self.notices.append(line)
            self._write_notice(line)

    def _write_notice(self, line: str) -> None:
        with self._lock:
            self._screen.write(f"Notice: {printable(self._worded(line))}")

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        began, self._phase = time.perf_counter(), name
        try:
            yield
        finally:
            self.detail = str
            self.seconds[name] = self.seconds.get(name, 0) + time.perf_counter() - began

    def counted(self, parts: Iterable[Part], total: int, noun: str) -> Iterator[Part]:
        """Show how far a job has got that goes through these parts, in any number of phases."""
        taken = 0
        try:
            for part in parts:
                taken += len(part)
                self._counted = f"{taken:,} of {total:,} {noun}"
                yield part
        finally:
            self._counted = ""

    def _tick(self) -> None:
        pause = _QUIET_SECONDS
        while not self._finished.wait(pause):
            pause, phase, detail = 0.5, self._phase, ", ".join(filter(None, [self._counted, self.detail()]))
            with self._lock:
                if not self._finished.is_set():
                    self._screen.show(phase, f"{self.elapsed:4.0f} s  {phase}{': ' if detail else ''}{detail}")


class Silence(Progress):
    """For work behind the scenes, on an input whose notices have been shown."""

    def __init__(self) -> None:
        super().__init__(visible=False)

    def _write_notice(self, line: str) -> None:
        pass
