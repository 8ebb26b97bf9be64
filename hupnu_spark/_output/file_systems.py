"""The few file operations that storing a result needs, on any file system that Arrow knows."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import IO, Protocol, cast

from pyarrow import fs

from hupnu_spark._input.locations import extensible, is_remote, locate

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
    def rename(self, path: str, target: str) -> None:
        """Raises FileExistsError if the target is there."""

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
    def resolve(self, path: str) -> str:
        return extensible(path) if is_remote(path) else absolute(path)

    def is_file(self, path: str) -> bool:
        return bool(self._kind(path) == fs.FileType.File)

    def names_in(self, path: str) -> list[str] | None:
        if self._kind(path) != fs.FileType.Directory:
            return None
        system, inner = locate(path)
        return sorted(info.base_name for info in system.get_file_info(fs.FileSelector(inner)))

    def read(self, path: str) -> bytes:
        system, inner = locate(path)
        with system.open_input_stream(inner, compression=None) as stream:
            return bytes(stream.read())

    def write(self, path: str, content: bytes) -> None:
        system, inner = locate(path)
        with system.open_output_stream(inner, compression=None) as stream:
            stream.write(content)

    def create(self, path: str) -> IO[bytes]:
        system, inner = locate(path)
        return cast(IO[bytes], system.open_output_stream(inner, compression=None))

    def make_folder(self, path: str) -> None:
        system, inner = locate(path)
        system.create_dir(inner)

    def rename(self, path: str, target: str) -> None:
        if not is_remote(path) and Path(path).is_file():
            with suppress(OSError):  # the target exists, or the disk has no links
                os.link(path, target)  # unlike a rename, this fails if another process got there first
                Path(path).unlink()
                return
        if self._kind(target) != fs.FileType.NotFound:
            raise FileExistsError(f"{target} exists")
        system, inner = locate(path)
        system.move(inner, locate(target)[1])

    def remove(self, path: str) -> None:
        (system, inner), kind = locate(path), self._kind(path)
        if kind != fs.FileType.NotFound:
            (system.delete_dir if kind == fs.FileType.Directory else system.delete_file)(inner)

    def renames_at_once(self, path: str) -> bool:
        return renames_at_once(path)

    def may_be_unshared(self, path: str) -> bool:
        return False

    def require_lasting(self, given: str, path: str) -> None:
        pass

    def _kind(self, path: str) -> fs.FileType:
        system, inner = locate(path)
        return system.get_file_info(inner).type
