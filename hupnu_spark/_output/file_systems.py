"""The few file operations that storing a result needs, on any file system that Arrow knows."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Protocol

import pyarrow as pa
from pyarrow import fs

from hupnu_spark._errors import InputError
from hupnu_spark._input.listing import is_remote

__all__ = ["ArrowFiles", "Files", "absolute", "is_remote"]


class Files(Protocol):
    """Paths are as `resolve` returns them, with / between names. Failures are OSErrors."""

    def resolve(self, path: str) -> str: ...
    def is_file(self, path: str) -> bool: ...
    def names_in(self, path: str) -> list[str] | None:
        """None if there is no such folder."""

    def read(self, path: str) -> bytes: ...
    def write(self, path: str, content: bytes) -> None: ...
    def make_folder(self, path: str) -> None: ...
    def rename(self, folder: str, target: str) -> None: ...
    def remove(self, folder: str) -> None:
        """Does nothing if there is no such folder."""


def absolute(path: str) -> str:
    """A local path in full, with links followed."""
    return Path(re.sub(r"^file:(//)?", "", path)).expanduser().resolve().as_posix()


class ArrowFiles:
    def locate(self, path: str) -> tuple[fs.FileSystem, str]:
        if not is_remote(path):
            return fs.LocalFileSystem(), path
        try:
            system, inner = fs.FileSystem.from_uri(path)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{path}: this process cannot reach that file system ({error}).") from None
        return system, inner

    def resolve(self, path: str) -> str:
        return path.rstrip("/") if is_remote(path) else absolute(path)

    def is_file(self, path: str) -> bool:
        return bool(self._kind(path) == fs.FileType.File)

    def names_in(self, path: str) -> list[str] | None:
        if self._kind(path) != fs.FileType.Directory:
            return None
        system, inner = self.locate(path)
        return sorted(info.base_name for info in system.get_file_info(fs.FileSelector(inner)))

    def read(self, path: str) -> bytes:
        system, inner = self.locate(path)
        with system.open_input_stream(inner, compression=None) as stream:
            return bytes(stream.read())

    def write(self, path: str, content: bytes) -> None:
        system, inner = self.locate(path)
        with system.open_output_stream(inner, compression=None) as stream:
            stream.write(content)

    def make_folder(self, path: str) -> None:
        system, inner = self.locate(path)
        system.create_dir(inner)

    def rename(self, folder: str, target: str) -> None:
        if not is_remote(folder):
            os.rename(folder, target)  # noqa: PTH104
            return
        (system, inner), inner_target = self.locate(folder), self.locate(target)[1]
        system.create_dir(inner_target)
        for name in self.names_in(folder) or []:  # object stores move only files; _SUCCESS sorts before the parts
            system.move(f"{inner}/{name}", f"{inner_target}/{name}")
        self.remove(folder)

    def remove(self, folder: str) -> None:
        if self._kind(folder) == fs.FileType.Directory:
            system, inner = self.locate(folder)
            system.delete_dir(inner)

    def _kind(self, path: str) -> fs.FileType:
        system, inner = self.locate(path)
        return system.get_file_info(inner).type
