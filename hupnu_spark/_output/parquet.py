"""The parts of a Parquet folder."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import pyarrow as pa

from hupnu_spark._output.file_systems import Files
from hupnu_spark._output.pages import PageWriter


def part_name(number: int) -> str:
    """It is the part's own. So that can lie among the parts that it replaces, and is never read in place of one."""
    return f"part-{number:05}-{os.urandom(4).hex()}.parquet"


def new_part(files: Files, folder: str, number: int) -> IO[bytes]:
    return files.create(f"{folder}/{part_name(number)}")


@contextmanager
def part_writer(files: Files, folder: str, number: int, schema: pa.Schema) -> Iterator[PageWriter]:
    with new_part(files, folder, number) as file:
        yield (writer := PageWriter(file, schema))
        writer.close()
