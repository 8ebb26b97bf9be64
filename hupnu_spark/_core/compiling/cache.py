"""Where machine code is kept that the install did not bring."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path


def _places() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "hupnu-spark")
    with suppress(RuntimeError):  # no home folder
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "hupnu-spark")
    import getpass
    import tempfile

    with suppress(OSError):  # no temporary folder
        yield Path(tempfile.gettempdir(), f"hupnu-spark-{os.getuid() if os.name == 'posix' else getpass.getuser()}")


@cache
def _root() -> Path | None:
    """The first place that we can write to and that is ours: what is cached there will be executed."""
    for place in _places():
        with suppress(OSError):
            place.mkdir(mode=0o700, parents=True, exist_ok=True)
            if os.access(place, os.W_OK) and (os.name != "posix" or place.lstat().st_uid == os.getuid()):
                return place
    return None


def read(name: str) -> bytes:
    with suppress(OSError):
        if root := _root():
            return (root / name).read_bytes()
    return b""


def write(name: str, content: bytes) -> None:
    with suppress(OSError):  # a full disk costs another compilation
        if root := _root():
            (partial := root / f"{name}.{os.getpid()}").write_bytes(content)
            partial.replace(root / name)


@contextmanager
def alone() -> Iterator[None]:
    """An executor's workers start together. Where files can be locked, one compiles and the others wait for it."""
    lock = None
    with suppress(ImportError, OSError):
        import fcntl

        if root := _root():
            fcntl.flock(lock := (root / "lock").open("w"), fcntl.LOCK_EX)
    try:
        yield
    finally:
        if lock:
            lock.close()
