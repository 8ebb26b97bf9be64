"""Put a result in place whole, or not at all."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from hupnu_spark._errors import InputError
from hupnu_spark._output.file_systems import Files, absolute, is_remote

FORMAT_VERSION = 1
SUMMARY, SUCCESS = "_summary.json", "_SUCCESS"

_OUR_FILE = re.compile(r"\.?(part-.*\.parquet|_summary\.json|_SUCCESS)(\.crc)?|_(started|committed)_\d+|\.DS_Store")


def read_summary(files: Files, folder: str) -> dict[str, Any] | None:
    """None unless the folder has a summary of ours."""
    with suppress(OSError, ValueError):
        summary = json.loads(files.read(f"{folder}/{SUMMARY}"))
        if isinstance(summary, dict) and isinstance(summary.get("format_version"), int) and "itemsets" in summary:
            return summary
    return None


def _beside(target: str, role: str) -> str:
    parent, _, name = target.rpartition("/")
    return f"{parent}/{name}.{role}-{os.urandom(4).hex()}"


def _cannot_write(path: str, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {os.strerror(error.errno) if error.errno else error}.")


def _refuse_inputs(given: str, target: str, inputs: Sequence[str]) -> None:
    for path in inputs:
        if f"{path}/".startswith(f"{target}/"):
            raise InputError(f"The output {given} {'is' if path == target else 'holds'} the input. Choose another.")
        if target.startswith(f"{path}/"):
            raise InputError(f"The output {given} is inside the input folder, and would be read as data next time.")


class StagedFolder:
    """Parts are written to `partial`, a folder beside the target. Only `commit` touches the target."""

    def __init__(self, files: Files, path: str, overwrite: bool, inputs: Sequence[str]) -> None:
        self._files, self._given, self._overwrite = files, path, overwrite
        self.target = files.resolve(path)
        self.partial = _beside(self.target, "partial")
        self.refuse_inputs(inputs)
        if self.target == files.resolve(str(Path.cwd())):
            raise InputError(f"The output {path} is the working folder. Name a folder in it, such as ./result.")

    def refuse_inputs(self, inputs: Sequence[str]) -> None:
        _refuse_inputs(self._given, self.target, [self._files.resolve(source) for source in inputs])

    def __enter__(self) -> StagedFolder:
        try:
            self._check_target()
            self._files.make_folder(self.partial)
        except OSError as error:
            raise _cannot_write(self._given, error) from None
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(Exception):  # a failure here must not hide the one that brought us here
            self._files.remove(self.partial)

    def commit(self, summary: dict[str, Any]) -> None:
        files, old = self._files, _beside(self.target, "replaced")
        files.write(f"{self.partial}/{SUMMARY}", json.dumps(summary, indent=1, default=str).encode())
        replacing = self._check_target()  # again: the run may have taken hours
        if replacing:
            files.rename(self.target, old)
        try:
            files.rename(self.partial, self.target)
            files.write(f"{self.target}/{SUCCESS}", b"")
        except BaseException:
            if replacing and files.names_in(self.partial) is None:
                files.remove(self.target)
            if replacing and files.names_in(self.target) is None:
                files.rename(old, self.target)
            raise
        files.remove(old)

    def _check_target(self) -> bool:
        """Whether there is a folder to replace."""
        if self._files.is_file(self.target):
            raise InputError(f"The output {self._given} is a file, and a Parquet result is a folder. Choose another.")
        names = self._files.names_in(self.target)
        if names:
            if read_summary(self._files, self.target) is None:
                raise InputError(f"The output {self._given} is not empty, and is not a hupnu result. Choose another.")
            if not self._overwrite:
                raise InputError(f"The output {self._given} already holds a result. Add --overwrite to replace it.")
            if foreign := [name for name in names if not _OUR_FILE.fullmatch(name)]:
                raise InputError(f"The output {self._given} holds {foreign[0]}, which replacing it would delete.")
        return names is not None


@contextmanager
def staged_file(path: str, overwrite: bool, inputs: Sequence[str]) -> Iterator[IO[bytes]]:
    """A local file that gets its name when the block ends well. The block may add to `inputs`."""
    if is_remote(path):
        raise InputError(f"The output {path} is remote, but CSV and SPMF are written to a local file. Use Parquet.")
    target = Path(absolute(path))

    def refuse_inputs() -> None:
        _refuse_inputs(path, target.as_posix(), [absolute(source) for source in inputs if not is_remote(source)])

    refuse_inputs()
    if target.exists() and not target.is_file():
        raise InputError(f"The output {path} is not a regular file, and CSV and SPMF results are. Choose another.")
    if target.exists() and not overwrite:
        raise InputError(f"The output {path} exists. Add --overwrite to replace it.")
    partial = Path(_beside(target.as_posix(), "partial"))
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        file = partial.open("wb")
    except OSError as error:
        raise _cannot_write(path, error) from None
    try:
        with file:
            yield file
        refuse_inputs()
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
