"""The disk cache of compiled kernels.

It is Numba's cache with three changes. A kernel goes stale when a module that it imports changes, as with its own.
It works from a zip, a read-only install and an account with no home. And loading skips the set-up of Numba's
compiler, which takes longer than mining a small file.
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
from numba.core import caching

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


class _Locator:
    """Numba's cache locator protocol."""

    def __init__(self, function: Callable[..., Any], source_file: str) -> None:
        self._py_file = source_file
        self._digest = _digest(function.__module__)

    @classmethod
    def from_function(cls, function: Callable[..., Any], source_file: str) -> _Locator:
        return cls(function, source_file)

    def get_cache_path(self) -> str:
        return f"{_root()}{os.sep}{self._digest}"

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return self._digest

    def get_disambiguator(self) -> str:
        return "0"


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # type: ignore[list-item]  # noqa: RUF012


@functools.cache
def _announce() -> None:
    _log.info("Compiling kernels for this machine. This takes several seconds, on first use only.")


class KernelCache(caching.FunctionCache):
    _impl_class = _Storage

    @classmethod
    def where_possible(cls, function: Callable[..., Any]) -> Any:
        return cls(function) if _root() else caching.NullCache()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        found = None
        with contextlib.suppress(OSError, EOFError):
            found = self._load_overload(sig, target_context)
        if found is None:
            _announce()
            target_context.refresh()
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs only a later compilation
            super().save_overload(sig, data)
