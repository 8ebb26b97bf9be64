"""Generate into one Parquet file, without Spark."""

from __future__ import annotations

import io
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from hupnu_spark._errors import InputError
from hupnu_spark._generate import fimi
from hupnu_spark._generate.baskets import Baskets, Written
from hupnu_spark._generate.synthetic import Synthetic
from hupnu_spark._generate.values import SCHEMA, Values
from hupnu_spark._input.locations import locate
from hupnu_spark._output.file_systems import ArrowFiles
from hupnu_spark._output.staging import staged_file

_CHARACTERS_AT_ONCE = 1 << 21


def generate(source: str | Synthetic, values: Values, output: str, *, overwrite: bool) -> Written:
    """The file gets its name only once it is whole."""
    pieces = _read_fimi(source) if isinstance(source, str) else source.baskets(1, source.transactions)
    transactions = lines = repeats = 0
    inputs = [source] if isinstance(source, str) else []
    if Path(output).is_dir():
        raise InputError(f"The output {output} is a folder, and without Spark one file is written. Choose another.")
    with staged_file(output, overwrite, inputs) as file, pq.ParquetWriter(file, SCHEMA) as writer:
        for baskets in pieces:
            writer.write_batch(values.lines(baskets))
            transactions += baskets.transaction_count
            lines += len(baskets.items)
            repeats += baskets.repeats
        if not lines:
            raise fimi.empty_file(str(source))
    return Written(transactions, lines, repeats)


def _read_fimi(path: str) -> Iterator[Baskets]:
    """Like Spark, tell compression by the file's extension."""
    files, first_line = ArrowFiles(), 1
    try:
        if not files.is_file(path):
            raise fimi.not_a_file(path, is_folder=files.names_in(path) is not None)
        system, inner = locate(path)
        with io.TextIOWrapper(system.open_input_stream(inner), encoding="utf-8-sig", errors="replace") as text:
            while lines := text.readlines(_CHARACTERS_AT_ONCE):
                yield fimi.parse(pa.array(lines), first_line)
                first_line += len(lines)
    except fimi.BadItem as bad:
        raise bad.in_file(path) from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error}") from None
