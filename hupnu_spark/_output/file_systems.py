"""The few file operations that storing a result needs, on any file system that Arrow knows."""

from __future__ import annotations

import re
from pathlib import Path
from typing import IO, Protocol, cast

import pyarrow as pa
from pyarrow import fs

from hupnu_spark._errors import InputError
from hupnu_spark._input.listing import is_remote

__all__ = ["ArrowFiles", "Files", "absolute", "is_remote", "renames_at_once"]


class Files(Protocol):
    """Paths are as `resolve` returns them, with / between names. Failures are OSErrors."""

    def resolve(self, path: str) -> str: ...
    def is_file(self, path: str) -> bool: ...
    def names_in(self, path: str) -> list[str] | None:
        """None if there is no such folder."""

    def read(self, path: str) -> bytes: ...
    def write(self, path: str, content: bytes) -> None: ...
    def create(self, path: str) -> IO[bytes]: ...
    def make_folder(self, path: str) -> None: ...
    def rename(self, path: str, target: str) -> None: ...
    def remove(self, path: str) -> None:
        """A file, or a folder with all that it holds. Does nothing if there is neither."""

    def renames_at_once(self, path: str) -> bool:
        """False on an object store, which renames a folder by copying each file."""

    def may_be_unshared(self, path: str) -> bool:
        """Whether other machines write there too, and might each be writing to a disk of their own."""

    def require_lasting(self, given: str, path: str) -> None:
        """Refuse an output that would vanish when the run ends."""


def absolute(path: str) -> str:
    """A local path in full, with links followed."""
    return Path(re.sub(r"^file:(//)?", "", path)).expanduser().resolve().as_posix()


def renames_at_once(path: str) -> bool:
    """Any file system that is not known to is taken for an object store."""
    return not is_remote(path) or path.partition(":")[0].lower() in ("hdfs", "webhdfs", "swebhdfs", "viewfs")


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

    def create(self, path: str) -> IO[bytes]:
        if not is_remote(path):
            return Path(path).open("wb")
        system, inner = self.locate(path)
        return cast(IO[bytes], system.open_output_stream(inner, compression=None))

    def make_folder(self, path: str) -> None:
        system, inner = self.locate(path)
        system.create_dir(inner)

    def rename(self, path: str, target: str) -> None:
        if not is_remote(path):
            Path(path).replace(target)
            return
        system, inner = self.locate(path)
        if self.renames_at_once(path) or (names := self.names_in(path)) is None:
            system.move(inner, self.locate(target)[1])
            return
        self.make_folder(target)
        for name in names:  # _SUCCESS sorts before the parts, so a folder that has lost some does not look whole
            self.rename(f"{path}/{name}", f"{target}/{name}")
        self.remove(path)

    def remove(self, path: str) -> None:
        (system, inner), kind = self.locate(path), self._kind(path)
        if kind != fs.FileType.NotFound:
            (system.delete_dir if kind == fs.FileType.Directory else system.delete_file)(inner)

    def renames_at_once(self, path: str) -> bool:
        return renames_at_once(path)

    def may_be_unshared(self, path: str) -> bool:
        return False

    def require_lasting(self, given: str, path: str) -> None:
        pass

    def _kind(self, path: str) -> fs.FileType:
        system, inner = self.locate(path)
        return system.get_file_info(inner).type
