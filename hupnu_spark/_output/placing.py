"""The two ways in which a new folder takes the place of an earlier one."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence

from hupnu_spark._errors import HupnuError
from hupnu_spark._output.file_systems import Files

SUCCESS, UNFINISHED = "_SUCCESS", "_UNFINISHED"

PART = re.compile(r"part-.*\.parquet")
SPARKS_OWN = re.compile(r"_temporary|__magic.*|\.spark-staging-.*")
"""The folders in which Spark's tasks keep their files until the job ends."""


def beside(target: str, role: str) -> str:
    return f"{target}.{role}-{os.urandom(4).hex()}"


def placing(files: Files, target: str, overwrite: bool) -> Beside | InPlace:
    return Beside(files, target, overwrite) if files.renames_at_once(target) else InPlace(files, target)


class Beside:
    """Write to another folder, and rename it."""

    def __init__(self, files: Files, target: str, overwrite: bool) -> None:
        self._files, self._target, self._overwrite = files, target, overwrite
        self.folder = beside(target, "partial")

    def begin(self) -> None:
        self._files.make_folder(self.folder)

    def new_names(self) -> list[str]:
        return self._files.names_in(self.folder) or []

    def finish(self, mark: str, content: bytes) -> None:
        files, target, aside = self._files, self._target, beside(self._target, "replaced")
        files.write(f"{self.folder}/{mark}", content)
        earlier = files.names_in(target)
        replacing = earlier is not None and (self._overwrite or not earlier)
        try:
            if replacing:
                files.rename(target, aside)
            files.rename(self.folder, target)
            files.write(f"{target}/{SUCCESS}", b"")
        except BaseException as error:
            self._put_back(aside if replacing else None, error)
            raise
        try:
            files.remove(aside)
        except OSError as error:
            raise HupnuError(f"{target} is written, but what it replaced is still in {aside}: {error}") from None

    def _put_back(self, aside: str | None, cause: BaseException) -> None:
        files, target = self._files, self._target
        try:
            if files.names_in(self.folder) is None:  # it has been renamed
                files.remove(target)
            if aside and files.names_in(aside) is not None:
                files.rename(aside, target)
        except Exception:
            if aside:
                raise HupnuError(
                    f"{target} could not be replaced ({cause or 'interrupted'}), and its earlier files could not be "
                    f"put back. They are in {aside}: move them back to {target}."
                ) from None

    def abandon(self) -> None:
        self._files.remove(self.folder)


class InPlace:
    """Where a rename is a copy, write the new parts among the earlier ones, and then delete those.

    The file `UNFINISHED` says that the folder is ours even if the run is killed, and which run is writing it.
    """

    def __init__(self, files: Files, target: str) -> None:
        self._files, self.folder = files, target
        self._claim, self._token = f"{target}/{UNFINISHED}", os.urandom(8).hex().encode()
        self._earlier: list[str] | None = None
        self._can_go_back = True

    def begin(self) -> None:
        self._earlier = self._files.names_in(self.folder)
        self._files.make_folder(self.folder)
        self._files.write(self._claim, self._token)
        self._remove([name for name in self._earlier or [] if SPARKS_OWN.fullmatch(name)])  # Spark would commit them

    def new_names(self) -> list[str]:
        return sorted(set(self._files.names_in(self.folder) or []) - set(self._earlier or []))

    def finish(self, mark: str, content: bytes) -> None:
        if not self._is_ours():
            raise HupnuError(f"Another run began to write {self.folder}. Run again once it has ended.")
        self._can_go_back = False
        try:
            self._remove([SUCCESS, *(name for name in self._earlier or [] if PART.fullmatch(name))])
            self._files.write(f"{self.folder}/{mark}", content)
            self._files.write(f"{self.folder}/{SUCCESS}", b"")
            self._remove([UNFINISHED])
        except OSError as error:
            raise HupnuError(
                f"{self.folder} could not be completed ({error}). It has all the new parts, and may have earlier ones "
                "among them. Run again with --overwrite."
            ) from None

    def abandon(self) -> None:
        if not self._can_go_back or not self._is_ours():
            return
        self._remove([name for name in self.new_names() if PART.fullmatch(name) or SPARKS_OWN.fullmatch(name)])
        if UNFINISHED not in (self._earlier or []):
            self._remove([UNFINISHED])
        if self._earlier is None and not self._files.names_in(self.folder):
            self._files.remove(self.folder)

    def _is_ours(self) -> bool:
        return self._files.is_file(self._claim) and self._files.read(self._claim) == self._token

    def _remove(self, names: Sequence[str]) -> None:
        for name in names:
            self._files.remove(f"{self.folder}/{name}")
