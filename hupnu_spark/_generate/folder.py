"""Put a folder of generated data in place whole, and replace nothing but another such folder."""

from __future__ import annotations

import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from hupnu_spark._errors import InputError
from hupnu_spark._output.file_systems import Files

_MARK = ".generated"
_OUR_FILE = re.compile(rf"\.?(part-.*\.parquet|{re.escape(_MARK)}|_SUCCESS)(\.crc)?|_(started|committed)_\d+")


@contextmanager
def staged_folder(files: Files, output: str, overwrite: bool) -> Iterator[str]:
    """An empty folder beside the output, which takes its place if the block ends well."""
    target = files.resolve(output)
    partial = f"{target}.partial-{uuid.uuid4().hex[:8]}"
    try:
        _check_target(files, target, output, overwrite)
        files.make_folder(partial)
    except OSError as error:
        raise InputError(f"Cannot write {output}: {error}.") from None
    try:
        yield partial
        files.write(f"{partial}/{_MARK}", b"")
        _check_target(files, target, output, overwrite)
        files.remove(target)
        files.rename(partial, target)
    finally:
        with suppress(Exception):  # a failure here must not hide the one that brought us here
            files.remove(partial)


def _check_target(files: Files, target: str, output: str, overwrite: bool) -> None:
    if files.is_file(target):
        raise InputError(f"The output {output} is a file, and Spark writes a folder. Choose another.")
    names = files.names_in(target)
    if not names:
        return
    if _MARK not in names:
        raise InputError(f"The output {output} is not empty, and is not generated data. Choose another.")
    if not overwrite:
        raise InputError(f"The output {output} exists. Add --overwrite to replace it.")
    if foreign := [name for name in names if not _OUR_FILE.fullmatch(name)]:
        raise InputError(f"The output {output} holds {foreign[0]}, which replacing it would delete.")
