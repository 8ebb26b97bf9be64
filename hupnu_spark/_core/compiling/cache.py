"""The disk cache of compiled kernels.

It differs from Numba's own. A kernel goes stale when a module that it imports changes, as with its own. It works from
a zip, a read-only install and an account with no home. And a damaged file is compiled again.
"""

from __future__ import annotations

import contextlib
import functools
import getpass
import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from importlib import resources
from pathlib import Path
from typing import Any

import numba

_log = logging.getLogger("hupnu_spark")


_IMPORT = re.compile(r"^from (hupnu_spark[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@functools.cache
def _source(module: str) -> str:
    """Empty if the name is not that of a module."""
    with contextlib.suppress(OSError, KeyError):
        path = module.removeprefix("hupnu_spark.").replace(".", "/")
        return resources.files("hupnu_spark").joinpath(f"{path}.py").read_bytes().decode()
    return ""


@functools.cache
def _imported_by(module: str) -> list[str]:
    """Our modules that it imports, among other names."""
    imports = _IMPORT.findall(_source(module))
    return [name for base, names in imports for name in _modules_named(base, names)]


def _modules_named(base: str, names: str) -> list[str]:
    return [base] if _source(base) else [f"{base}.{name}" for name in re.findall(r"\w+", names)]


@functools.cache
def _digest(module: str) -> str:
    """Of a module's source, and of all the core that it imports: its kernels inline steps and constants from there."""
    reached = [module]
    for one in reached:
        fresh = [name for name in _imported_by(one) if name.startswith("hupnu_spark._core") and name not in reached]
        reached += [name for name in dict.fromkeys(fresh) if name != __name__]
    sources = [numba.__version__, *map(_source, sorted(reached))]
    return hashlib.sha256("".join(sources).encode()).hexdigest()[:16]


def _places() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "hupnu-spark")
    with contextlib.suppress(RuntimeError):  # no home folder
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "hupnu-spark")
    with contextlib.suppress(OSError):  # no temporary folder
        yield Path(tempfile.gettempdir(), f"hupnu-spark-{os.getuid() if os.name == 'posix' else getpass.getuser()}")


@functools.cache
def _root() -> Path | None:
    """The first place that we can write to and that is ours: what is cached there will be executed."""
    for place in _places():
        with contextlib.suppress(OSError):
            place.mkdir(mode=0o700, parents=True, exist_ok=True)
            if os.access(place, os.W_OK) and (os.name != "posix" or place.lstat().st_uid == os.getuid()):
                return place
    return None


@functools.cache
def _announce() -> None:
    _log.info("Compiling kernels for this machine. This takes several seconds, on first use only.")


@functools.cache
def _announce_no_cache() -> None:
    _log.warning(f"Kernels cannot be cached with Numba {numba.__version__}, so every run compiles them.")


class KernelCache:
    """What a Numba dispatcher asks of its cache. Whatever goes wrong in it costs a compilation, and no more."""

    def __init__(self, stored: Any) -> None:
        self._stored = stored
        self.cache_path = getattr(stored, "cache_path", None)

    @classmethod
    def where_possible(cls, function: Callable[..., Any]) -> KernelCache:
        if (root := _root()) is None:
            return cls(None)
        try:
            from hupnu_spark._core.compiling.stored import StoredKernel

            return cls(StoredKernel(function, root / _digest(function.__module__)))
        except Exception:  # Numba has changed its private classes
            _announce_no_cache()
            return cls(None)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(Exception):
            if self._stored and (found := self._stored.load(sig, target_context)) is not None:
                return found
        _announce()
        target_context.refresh()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            if self._stored:
                self._stored.save_overload(sig, data)
        except OSError:  # a full disk
            pass
        except Exception:
            _announce_no_cache()

    def flush(self) -> None:
        if self._stored:
            self._stored.flush()
