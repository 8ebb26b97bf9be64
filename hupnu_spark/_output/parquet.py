"""The parts of a Parquet folder."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import pyarrow as pa

from hupnu_spark._output.file_systems import Files
from hupnu_spark._output.pages import PageWriter


def new_part(files: Files, folder: str, number: int) -> IO[bytes]:
    """Its name is its own. So it can lie among the parts that it replaces, and is never read in place of one."""
    return files.create(f"{folder}/part-{number:05}-{os.urandom(4).hex()}.parquet")


@contextmanager
def part_writer(files: Files, folder: str, number: int, schema: pa.Schema) -> Iterator[PageWriter]:
    with new_part(files, folder, number) as file:
        yield (writer := PageWriter(file, schema))
        writer.close()
