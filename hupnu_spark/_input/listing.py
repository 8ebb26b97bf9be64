"""Which local files a path stands for."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlparse

import pyarrow as pa

from hupnu_spark._core.data.vectors import cast_or_none, texts
from hupnu_spark._errors import InputError
from hupnu_spark._input.lakes import refuse_tables

_BOOKKEEPING = re.compile(
    r"\..*|_(SUCCESS|UNFINISHED|metadata|common_metadata|summary\.json|temporary|(started|committed)_.*)"
)
_NULL_FOLDER = "__HIVE_DEFAULT_PARTITION__"


def is_path(data: object) -> bool:
    return isinstance(data, str | os.PathLike)


def is_remote(path: str) -> bool:
    return bool(re.match(r"[A-Za-z][A-Za-z0-9+.-]+:/", path)) and not path.startswith("file:")


def local_path(path: str) -> str:
    return unquote(urlparse(path).path) if path.startswith("file:/") else os.path.expanduser(path)  # noqa: PTH111


@dataclass
class Listing:
    """Below a folder, names that begin with `_` or `.` are left out, as Spark leaves them out."""

    files: list[str] = field(default_factory=list)
    folders: list[dict[str, str]] = field(default_factory=list)
    """For each file, the `key=value` folders between the given path and it."""
    notices: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, given: str) -> Listing:
        if is_remote(given):
            raise InputError(f"{given} is not a local path. Use --engine spark.")
        path, listing = local_path(given), cls()
        try:
            if os.path.exists(path):  # noqa: PTH110
                listing._add(Path(path), {})
            elif found := sorted(glob.glob(path, recursive=True)):  # noqa: PTH207
                for match in found:
                    listing._add_visible(Path(match), {})
            else:
                raise InputError(f"{given}: no such file or folder.")
        except OSError as error:
            raise InputError(f"{error.filename or given}: {error.strerror}.") from None
        if not listing.files:
            raise InputError(f"{given} holds no files of data.")
        if not Path(path).is_file():  # one file that is named is read as it is
            folders = {Path(file).parent for file in listing.files}
            refuse_tables(f"{folder.resolve().as_posix()}/" for folder in folders)
        return listing._in_order()

    def _add(self, path: Path, folders: dict[str, str]) -> None:
        if path.is_dir():
            for child in path.iterdir():
                key, equals, value = child.name.partition("=")
                self._add_visible(
                    child, {**folders, unquote(key): unquote(value)} if equals and child.is_dir() else folders
                )
        elif path.is_file():
            self.files.append(str(path))
            self.folders.append(folders)
        else:
            raise InputError(f"{path} is not a regular file. Save the data to one first.")

    def _add_visible(self, path: Path, folders: dict[str, str]) -> None:
        if not path.name.startswith(("_", ".")) or (path.name[0] == "_" and "=" in path.name):
            self._add(path, folders)
        elif not _BOOKKEEPING.fullmatch(path.name):
            self.notices.append(f"{path} was left out, as its name begins with '_'.")

    def _in_order(self) -> Listing:
        by_name = dict(sorted(zip(self.files, self.folders, strict=True), key=lambda pair: pair[0]))
        return Listing(list(by_name), list(by_name.values()), sorted(self.notices))

    def folder_columns(self) -> list[dict[str, pa.Array]]:
        """For each file, its folders' values as arrays of one. A key whose values are all numbers gives numbers."""
        keys = dict.fromkeys(key for folders in self.folders for key in folders)
        columns = {key: _folder_values([folders.get(key, _NULL_FOLDER) for folders in self.folders]) for key in keys}
        return [{key: column[i : i + 1] for key, column in columns.items()} for i in range(len(self.files))]


def _folder_values(values: Sequence[str]) -> pa.Array:
    column = pa.concat_arrays(
        [pa.nulls(1, pa.string()) if value == _NULL_FOLDER else texts([value]) for value in values]
    )
    casts = (cast_or_none(column, kind) for kind in (pa.int32(), pa.int64(), pa.float64()))
    return next((cast for cast in casts if cast is not None), column)


def first_bytes(path: str) -> bytes:
    """Enough of a file to tell its kind."""
    try:
        with Path(path).open("rb") as file:
            return file.read(8)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
