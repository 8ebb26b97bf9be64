"""Generate into a folder of Parquet files, on Spark. The lines are the same as the local generator's."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from hupnu_spark._engines.spark.file_systems.folders import files_for, for_reading, write_frame
from hupnu_spark._engines.spark.transport.stages import on_workers
from hupnu_spark._errors import HupnuError, InputError
from hupnu_spark._generate import fimi
from hupnu_spark._generate.baskets import Written
from hupnu_spark._generate.synthetic import Synthetic
from hupnu_spark._generate.values import Values
from hupnu_spark._output.file_systems import is_remote
from hupnu_spark._output.staging import Contents, StagedFolder

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

SETTINGS = {"spark.sql.files.minPartitionNum": "8"}
"""Left unset, this follows the number of executors, and the two scans of a file could cut it differently."""

_LINES = "transaction long, item long, quantity int, unit_utility int, probability double"
_SURVEY = "start long, length long, rows long, repeats long, transactions long, bad_row long, bad_word string"
_LINES_PER_FILE = 5_000_000
_MARK = ".generated"
_GENERATED = Contents("generated data", _MARK, lambda files, folder: files.is_file(f"{folder}/{_MARK}"))

Split = tuple[int, int]
"""The start and the length of a range of bytes that one task reads, in order."""


def generate(spark: SparkSession, source: str | Synthetic, values: Values, output: str, *, overwrite: bool) -> Written:
    with StagedFolder(files_for(spark, output), output, overwrite, [], _GENERATED) as staged:
        if isinstance(source, str):
            text = _read_text(spark, source)
            first_lines, repeats, transactions = _survey(text, source)
            lines = on_workers(text, partial(_fimi_lines, first_lines, values), _LINES)
        else:
            parts = min(source.transactions, max(8, source.transactions * source.length // _LINES_PER_FILE))
            ids = spark.range(1, source.transactions + 1, numPartitions=parts)
            lines, repeats = on_workers(ids, partial(_synthetic_lines, source, values), _LINES), 0
            transactions = source.transactions
        write_frame(lines, staged.partial)
        written = Written(*_count(spark, staged.new_parts()), repeats)
        if written.transactions != transactions:
            raise InputError(
                f"Only {written.transactions:,} of {transactions:,} transactions reached {staged.target}. "
                "Choose an output that every machine shares."
            )
        staged.commit(written._asdict())
    return written


def _count(spark: SparkSession, parts: list[str]) -> tuple[int, int]:
    """The transactions and the lines in these files."""
    if not parts:
        return 0, 0
    [row] = spark.read.parquet(*map(for_reading, parts)).selectExpr("count(distinct transaction)", "count(*)").collect()
    return row[0], row[1]


def _read_text(spark: SparkSession, path: str) -> DataFrame:
    files = files_for(spark, path)
    resolved = files.resolve(path)
    if not files.is_file(resolved):
        named = f"{path} ({resolved})" if is_remote(resolved) and not is_remote(path) else path
        raise fimi.not_a_file(named, is_folder=files.names_in(resolved) is not None)
    text = spark.read.text(for_reading(resolved))
    return text.select("value", "_metadata.file_block_start", "_metadata.file_block_length")


def _survey(text: DataFrame, path: str) -> tuple[dict[Split, int], int, int]:
    """Check the whole file before anything is written. Return each split's first line, the repeats and the size."""
    first_lines: dict[Split, int] = {}
    line, repeats, transactions = 1, 0, 0
    pieces = on_workers(text, _survey_pieces, _SURVEY).collect()
    for piece in sorted(pieces, key=lambda piece: piece.start):  # stable, so a split's pieces stay in order
        if piece.bad_word is not None:
            raise fimi.BadItem(line + piece.bad_row, piece.bad_word).in_file(path)
        first_lines.setdefault((piece.start, piece.length), line)
        line += piece.rows
        repeats += piece.repeats
        transactions += piece.transactions
    if not transactions:
        raise fimi.empty_file(path)
    return first_lines, repeats, transactions


def _pieces(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[Split, pa.Array]]:
    """Cut batches of text where one split ends and the next begins."""
    for batch in batches:
        lines, starts, lengths = batch.columns
        firsts = np.flatnonzero(np.diff(starts.to_numpy(), prepend=-1)).tolist()
        for first, end in zip(firsts, [*firsts[1:], len(batch)], strict=False):
            yield (starts[first].as_py(), lengths[first].as_py()), lines[first:end]


def _survey_pieces(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for (start, length), lines in _pieces(batches):
        try:
            baskets = fimi.parse(lines, 0)
            repeats, transactions, bad_row, bad_word = baskets.repeats, baskets.transaction_count, 0, None
        except fimi.BadItem as bad:
            repeats, transactions, bad_row, bad_word = 0, 0, bad.line, bad.word
        yield pa.record_batch(
            {
                "start": [start],
                "length": [length],
                "rows": [len(lines)],
                "repeats": [repeats],
                "transactions": [transactions],
                "bad_row": [bad_row],
                "bad_word": pa.array([bad_word], pa.string()),
            }
        )


def _fimi_lines(
    first_lines: dict[Split, int], values: Values, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    done: Counter[Split] = Counter()
    for split, lines in _pieces(batches):
        if split not in first_lines:
            raise HupnuError("The input, or the way that Spark splits it, changed while it was being read.")
        yield values.lines(fimi.parse(lines, first_lines[split] + done[split]))
        done[split] += len(lines)


def _synthetic_lines(source: Synthetic, values: Values, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        ids = batch["id"]  # consecutive, as they come straight from a range
        yield from map(values.lines, source.baskets(ids[0].as_py(), ids[-1].as_py()))
