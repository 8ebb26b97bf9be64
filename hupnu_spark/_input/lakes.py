"""Refuse the files of a Delta, Hudi or Iceberg table. They keep the rows that its log says are deleted or replaced."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from hupnu_spark._errors import InputError
from hupnu_spark._input.locations import locate

Holds = Callable[[str, Sequence[str]], bool]
"""Whether anything in a folder matches one of these patterns."""

_LOGS = {"_delta_log": "a Delta", ".hoodie": "a Hudi"}
_ICEBERG_LOG = "metadata/*.metadata.json*"
_ROOT = re.compile(r"[^/]*(?://[^/]*)?")
_MOST_PARTITIONS = 100
"""Of folders named `key=value`, which are seldom tables, this many are looked into where each look is a request."""


def on_this_disk(folder: str, patterns: Sequence[str]) -> bool:
    try:
        return any(any(Path(folder).glob(pattern)) for pattern in patterns)
    except OSError:
        return False


def on_a_store(folder: str, patterns: Sequence[str]) -> bool:
    """False where we may not look, as above a given path."""
    from pyarrow import fs

    system, inner = locate(folder)
    try:
        if patterns != [_ICEBERG_LOG]:
            found = system.get_file_info([f"{inner}/{name}" for name in patterns])
            return any(info.type != fs.FileType.NotFound for info in found)
        found = system.get_file_info(fs.FileSelector(f"{inner}/metadata"))
        return any(fnmatchcase(f"metadata/{info.base_name}", _ICEBERG_LOG) for info in found)
    except OSError:
        return False


def refuse_tables(files: Iterable[str], holds: Holds = on_this_disk) -> None:
    """`files` are absolute paths or URIs. A table's log may be in any folder above them."""
    folders = _folders_above(files)
    partitions = sorted(folder for folder in folders if "=" in folder.rpartition("/")[2])
    step = 1 if holds is on_this_disk else math.ceil(len(partitions) / _MOST_PARTITIONS) or 1
    for folder in sorted(folders.difference(partitions).union(partitions[::step])):
        if holds(folder, list(_LOGS)):
            raise _refusal(folder, next(kind for log, kind in _LOGS.items() if holds(folder, [log])))
        if not folders.isdisjoint([f"{folder}/data", f"{folder}/metadata"]) and holds(folder, [_ICEBERG_LOG]):
            raise _refusal(folder, "an Iceberg")


def _folders_above(files: Iterable[str]) -> set[str]:
    """The top of a bucket is among them, since a table may fill one."""
    folders: set[str] = set()
    for path in files:
        root = _ROOT.match(path)
        assert root
        while len(path := path.rpartition("/")[0]) >= max(root.end(), 1) and path not in folders:
            folders.add(path)
    return folders


def _refusal(folder: str, kind: str) -> InputError:
    form = kind.split()[1].lower()
    return InputError(
        f"{folder} is {kind} table, whose files keep deleted rows. "
        f'Give --sql with a query of the table, or from Python pass spark.read.format("{form}").load(...).'
    )
