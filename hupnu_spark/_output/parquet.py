"""Write itemsets as Parquet, fast."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from hupnu_spark._output.file_systems import Files


def new_part(files: Files, folder: str, number: int) -> IO[bytes]:
    """Its name is its own. So it can lie among the parts that it replaces, and is never read in place of one."""
    return files.create(f"{folder}/part-{number:05}-{os.urandom(4).hex()}.parquet")


@contextmanager
def part_writer(files: Files, folder: str, number: int, schema: pa.Schema) -> Iterator[pq.ParquetWriter]:
    """Writing can cost more than mining. Dictionaries and statistics for numbers double it, and save little space."""
    numeric = pa.types.is_primitive(schema.field("items").type.value_type)
    dictionary = False if numeric else ["items.list.element"]
    with (
        new_part(files, folder, number) as file,
        pq.ParquetWriter(
            file, schema, compression="snappy", use_dictionary=dictionary, write_statistics=False
        ) as writer,
    ):
        yield writer
