"""Put a result in place whole, or not at all."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from hupnu_spark._errors import HupnuError, InputError
from hupnu_spark._input.locations import in_arrows_spelling
from hupnu_spark._output.file_systems import ArrowFiles, Files, absolute, is_remote
from hupnu_spark._output.placing import PART, SPARKS_OWN, SUCCESS, UNFINISHED, beside, placing
from hupnu_spark._ui.wording import written

SUMMARY = "_summary.json"

_BOOKKEEPING = re.compile(rf"{SUCCESS}|{UNFINISHED}|_(started|committed)_\d+|\.DS_Store")


def read_summary(files: Files, folder: str) -> dict[str, Any] | None:
    """None unless the folder has a summary of ours."""
    with suppress(OSError, ValueError):
        summary = json.loads(files.read(f"{folder}/{SUMMARY}"))
        if isinstance(summary, dict) and isinstance(summary.get("format_version"), int) and "itemsets" in summary:
            return summary
    return None


class Contents(NamedTuple):
    """What a folder of ours holds. It is replaced only by more of the same."""

    name: str
    mark: str
    """The file that tells such a folder."""
    is_in: Callable[[Files, str], bool]


RESULT = Contents("a hupnu result", SUMMARY, lambda files, folder: read_summary(files, folder) is not None)


def _cannot_write(path: str, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {os.strerror(error.errno) if error.errno else error}.")


def _resolved(files: Files, paths: Sequence[str]) -> list[str]:
    """One that these files cannot reach stays as it is."""
    resolved = list(paths)
    for place, path in enumerate(paths):
        with suppress(InputError):
            resolved[place] = files.resolve(path)
    return resolved


def _refuse_inputs(given: str, target: str, inputs: Sequence[str]) -> None:
    target = in_arrows_spelling(target)
    for path in map(in_arrows_spelling, inputs):
        if f"{path}/".startswith(f"{target}/"):
            raise InputError(f"The output {given} {'is' if path == target else 'holds'} the input. Choose another.")
        if target.startswith(f"{path}/"):
            raise InputError(f"The output {given} is inside the input folder, and would be read as data next time.")


class StagedFolder:
    """Parts are added to the folder `partial`, and `commit` puts them in the place of the target's.

    On an object store `partial` is the target itself, with the earlier parts still in it.
    """

    def __init__(
        self, files: Files, path: str, overwrite: bool, inputs: Sequence[str], contents: Contents = RESULT
    ) -> None:
        self._files, self._given, self._overwrite, self._contents = files, path, overwrite, contents
        self.target = files.resolve(path)
        self.refuse_inputs(inputs)
        if self.target == files.resolve(str(Path.cwd())):
            raise InputError(f"The output {path} is the working folder. Name a folder in it, such as ./result.")
        files.require_lasting(path, self.target)

    def refuse_inputs(self, inputs: Sequence[str]) -> None:
        _refuse_inputs(self._given, self.target, _resolved(self._files, inputs))

    def __enter__(self) -> StagedFolder:
        try:
            self._check_target()
            self._placing = placing(self._files, self.target, self._overwrite)
            self._placing.begin()
        except OSError as error:
            raise _cannot_write(self._given, error) from None
        self.partial = self._placing.folder
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(Exception):  # a failure here must not hide the one that brought us here
            self._placing.abandon()

    def new_parts(self) -> list[str]:
        return [f"{self.partial}/{name}" for name in self._placing.new_names() if PART.fullmatch(name)]

    def commit(self, summary: dict[str, Any], rows: int | None = None) -> None:
        """The parts should hold this many `rows`: by default, the summary's itemsets."""
        try:
            self._require_rows(summary.get("itemsets", 0) if rows is None else rows)
            if self.partial != self.target:
                self._check_target()  # again: the run may have taken hours
            self._placing.finish(self._contents.mark, json.dumps(summary, indent=1, default=written).encode())
        except OSError as error:
            raise HupnuError(f"Cannot write {self._given}, which is left as it was: {error}") from None

    def _require_rows(self, rows: int) -> None:
        """Spark says nothing when executors write to disks of their own."""
        if not rows or not self._files.may_be_unshared(self.target):
            return
        import pyarrow.parquet as pq

        found = sum(pq.read_metadata(absolute(part)).num_rows for part in self.new_parts())
        if found < rows:
            raise InputError(
                f"Only {found:,} of {rows:,} rows reached {self.target}: the executors wrote the rest to their own "
                "disks. Choose an output that every machine shares."
            )

    def _check_target(self) -> None:
        output, contents = f"The output {self._given}", self._contents
        if self._files.is_file(self.target):
            raise InputError(f"{output} is a file, and {contents.name} is written as a folder. Choose another.")
        names = self._files.names_in(self.target) or []
        if names:
            if UNFINISHED not in names and not contents.is_in(self._files, self.target):
                raise InputError(f"{output} is not empty, and is not {contents.name}. Choose another.")
            if not self._overwrite:
                state = "was begun by a run that has not finished" if UNFINISHED in names else "already holds a result"
                raise InputError(f"{output} {state}. Add --overwrite to replace it.")
            if foreign := [name for name in names if not self._is_ours(name)]:
                raise InputError(f"{output} holds {foreign[0]}, which replacing it would delete.")

    def _is_ours(self, name: str) -> bool:
        name = re.sub(r"^\.(.+)\.crc$", r"\1", name)  # Hadoop's checksum of a file
        return name == self._contents.mark or any(kind.fullmatch(name) for kind in (PART, SPARKS_OWN, _BOOKKEEPING))


@contextmanager
def staged_file(path: str, overwrite: bool, inputs: Sequence[str], files: Files | None = None) -> Iterator[IO[bytes]]:
    """A file that gets its name when the block ends well. The block may add to `inputs`.

    A URL is written through the engine's `files`. Any other path is on this machine, whatever the engine.
    """
    engines = files or ArrowFiles()
    files = engines if is_remote(path) else ArrowFiles()
    target = files.resolve(path)
    engines.require_lasting(path, target)

    def refuse_inputs() -> None:
        alike = [source for source in inputs if is_remote(source) == is_remote(path)]
        _refuse_inputs(path, target, _resolved(files, alike))

    refuse_inputs()
    partial = beside(target, "partial")
    with ExitStack() as cleanup:
        try:
            _check_file(files, path, target, overwrite)
            files.make_folder(target.rpartition("/")[0] or "/")
            cleanup.callback(_remove_quietly, files, partial)
            file = files.create(partial)
        except OSError as error:
            raise _cannot_write(path, error) from None
        with file:
            yield file
        refuse_inputs()
        try:
            if overwrite and not is_remote(path):
                Path(partial).replace(target)
                return
            if overwrite:
                files.remove(target)
            files.rename(partial, target)
        except FileExistsError:
            advice = "Run again." if overwrite else "Add --overwrite to replace it."
            raise InputError(f"The output {path} was written by another run while this one worked. {advice}") from None
        except OSError as error:
            cleanup.pop_all()
            raise HupnuError(f"The output is whole in {partial}, but cannot be named {path}: {error}") from None


def _check_file(files: Files, path: str, target: str, overwrite: bool) -> None:
    if files.is_file(target) if is_remote(path) else Path(target).is_file():
        if not overwrite:
            raise InputError(f"The output {path} exists. Add --overwrite to replace it.")
    elif files.names_in(target) is not None if is_remote(path) else Path(target).exists():
        raise InputError(f"The output {path} is not a regular file, and CSV and SPMF results are. Choose another.")


def _remove_quietly(files: Files, path: str) -> None:
    with suppress(Exception):
        files.remove(path)
