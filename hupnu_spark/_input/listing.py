"""Which files a path stands for, on this machine or on a file system that Arrow knows."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from hupnu_spark._errors import InputError
from hupnu_spark._input.folders import Keys, keys_in
from hupnu_spark._input.lakes import on_a_store, refuse_tables
from hupnu_spark._input.locations import extensible, is_remote, local_path, locate, unreadable

BEING_COPIED = "._COPYING_"
"""Hadoop adds this to a file's name until the file is whole."""
_BOOKKEEPING = re.compile(
    r"\..*|_(SUCCESS|UNFINISHED|metadata|common_metadata|summary\.json|temporary|(started|committed)_.*)"
)


class _File(NamedTuple):
    path: str
    size: int
    keys: Keys


@dataclass
class Listing:
    """Below a folder, the names that Spark leaves out are left out."""

    files: list[str] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)
    keys: list[Keys] = field(default_factory=list)
    """For each file, the `key=value` folders between the given path and it."""
    notices: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, given: str) -> Listing:
        listing, remote = cls(), is_remote(given)
        path = extensible(given) if remote else local_path(given)
        try:
            found = {file.path: file for file in (listing._on_a_store if remote else listing._on_this_disk)(path)}
        except FileNotFoundError as error:
            raise InputError(f"{error.filename or given}: no such file or folder.") from None
        except OSError as error:
            raise unreadable(error.filename or given, error) from None
        if not found:
            raise InputError(" ".join([f"{given} holds no files of data.", *sorted(set(listing.notices))[:1]]))
        if remote and list(found) != [path]:  # one file that is named is read as it is
            refuse_tables(found, on_a_store)
        elif not remote and not Path(path).is_file():
            refuse_tables(f"{folder.resolve().as_posix()}/" for folder in map(Path, {*map(os.path.dirname, found)}))
        files, sizes, keys = zip(*(found[file] for file in sorted(found)), strict=True)
        return cls(list(files), list(sizes), list(keys), summed_up(listing.notices))

    def _on_this_disk(self, path: str) -> Iterator[_File]:
        if os.path.exists(path):  # noqa: PTH110
            yield from self._below(Path(path), {})
            return
        if not (matches := [*map(Path, glob.glob(path, recursive=True))]):  # noqa: PTH207
            raise FileNotFoundError
        for match in matches:
            if self._is_visible(str(match), match.name):
                yield from self._below(match, {})

    def _below(self, path: Path | os.DirEntry[str], keys: Keys) -> Iterator[_File]:
        if path.is_dir():
            with os.scandir(path) as children:
                visible = [child for child in children if self._is_visible(child.path, child.name)]
            for child in visible:
                is_key = "=" in child.name and child.is_dir()
                yield from self._below(child, keys | keys_in([child.name]) if is_key else keys)
        elif path.is_file():
            yield _File(os.fspath(path).removeprefix(f".{os.sep}"), path.stat().st_size, keys)
        else:
            raise InputError(f"{os.fspath(path)} is not a regular file. Save the data to one first.")

    def _on_a_store(self, url: str) -> Iterator[_File]:
        """With one listing, of all that lies below the part of the URL that is no pattern."""
        from pyarrow import fs

        system, inner = locate(url)
        own, pattern = system.get_file_info(inner), list[str]()
        if own.type == fs.FileType.File:
            yield _File(url, own.size, {})
            return
        if own.type == fs.FileType.NotFound:
            if not (wild := re.search(r"/[^/]*[*?\[].*", inner)):
                raise FileNotFoundError
            url, inner, pattern = url.removesuffix(wild[0]), inner[: wild.start()], wild[0][1:].split("/")
        any_match = not pattern
        for info in system.get_file_info(fs.FileSelector(inner, recursive=True)):
            names = info.path[len(inner) :].strip("/").split("/")
            if info.type != fs.FileType.File or (depth := matched(pattern, names)) is None:
                continue
            any_match, below = True, range(max(depth - 1, 0), len(names))
            if all(self._is_visible("/".join([url, *names[: place + 1]]), names[place]) for place in below):
                yield _File("/".join([url, *names]), info.size, keys_in(names[depth:-1]))
        if not any_match:
            raise FileNotFoundError

    def _is_visible(self, path: str, name: str) -> bool:
        if _BOOKKEEPING.fullmatch(name):
            return False
        if name.endswith(BEING_COPIED):
            self.notices.append(f"{path} was left out, as its name says that it is still being copied.")
        elif name.startswith("_") and "=" not in name:
            self.notices.append(f"{path} was left out, as its name begins with '_'.")
        else:
            return True
        return False


def summed_up(notices: Sequence[str]) -> list[str]:
    """Of those on files that were left out, one for each reason."""
    by_reason: dict[str, list[str]] = {}
    for notice in sorted(set(notices)):
        by_reason.setdefault(notice.rpartition(" was left out, ")[2], []).append(notice)
    return [first + f" So were {len(others):,} more." * bool(others) for first, *others in by_reason.values()]


def matched(pattern: Sequence[str], names: Sequence[str]) -> int | None:
    """How many of a path's first names match a pattern's, or None if it does not match."""
    if not pattern:
        return 0
    if pattern[0] == "**":
        ways = ((skipped, matched(pattern[1:], names[skipped:])) for skipped in range(len(names) + 1))
        return next((skipped + rest for skipped, rest in ways if rest is not None), None)
    rest = matched(pattern[1:], names[1:]) if names and fnmatchcase(names[0], pattern[0]) else None
    return None if rest is None else rest + 1
