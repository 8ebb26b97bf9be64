"""A kernel's files on disk. Everything that relies on Numba's private cache classes is here."""

from __future__ import annotations

import hashlib
import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numba.core import caching

_SEAL_BYTES = hashlib.sha256().digest_size


def _is_whole(path: str) -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    return hashlib.sha256(content[:-_SEAL_BYTES]).digest() == content[-_SEAL_BYTES:]


class _SealedFiles(caching.IndexDataCacheFile):
    """Each file ends with its checksum, since damaged machine code may load well and then crash, or miscount."""

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        """Two processes, or an index that was begun again, can give two signatures the same data file."""
        saved_for, data = super().load(key) or (None, None)
        return data if saved_for == key else None

    def _load_index(self: Any) -> Any:
        return super()._load_index() if _is_whole(self._index_path) else {}  # type: ignore[misc]

    def _load_data(self: Any, name: str) -> Any:
        return super()._load_data(name) if _is_whole(self._data_path(name)) else None  # type: ignore[misc]

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[io.BytesIO]:
        yield (content := io.BytesIO())
        with super()._open_for_write(filepath) as file:  # type: ignore[misc]
            file.write(content.getvalue() + hashlib.sha256(content.getvalue()).digest())


class _Locator:
    """Numba's cache locator protocol. The folder's name is a digest of the source, so nothing in it is stale."""

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._py_file, self._folder = function.__code__.co_filename, folder

    def get_cache_path(self) -> str:
        return str(self._folder)

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return self._folder.name

    def get_disambiguator(self) -> str:
        return "sealed"


class _Format(caching.CompileResultCacheImpl):
    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        """Numba's own would choose a locator, by a list that an environment variable can replace."""
        self._lineno, self._locator = function.__code__.co_firstlineno, _Locator(function, folder)  # type: ignore[assignment]
        name = f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}"
        self._filename_base = self.get_filename_base(name, getattr(sys, "abiflags", ""))


class StoredKernel(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        form = _Format(function, folder)
        self._impl_class = lambda _: form  # type: ignore[assignment]
        super().__init__(function)
        self._cache_file = _SealedFiles(str(folder), form.filename_base, folder.name)

    def load(self, sig: Any, target_context: Any) -> Any:
        """Without the set-up of Numba's compiler, which takes longer than mining a small file."""
        return self._load_overload(sig, target_context)  # type: ignore[attr-defined]
