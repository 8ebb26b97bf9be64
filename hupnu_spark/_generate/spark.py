"""Generate into a folder of Parquet files, on Spark. The lines are the same as the local generator's."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
from pyspark.sql import functions as F

from hupnu_spark._engines.spark.file_systems.folders import files_for, for_reading, for_spark
from hupnu_spark._engines.spark.transport.stages import on_workers
from hupnu_spark._errors import HupnuError
from hupnu_spark._generate import fimi
from hupnu_spark._generate.baskets import Written
from hupnu_spark._generate.folder import staged_folder
from hupnu_spark._generate.synthetic import Synthetic
from hupnu_spark._generate.values import Values

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

SETTINGS = {"spark.sql.files.minPartitionNum": "8"}
"""Left unset, this follows the number of executors, and the two scans of a file could cut it differently."""

_LINES = "transaction long, item long, quantity int, unit_utility int, probability double"
_SURVEY = "start long, length long, rows long, repeats long, filled boolean, bad_row long, bad_word string"
_LINES_PER_FILE = 5_000_000

Split = tuple[int, int]
"""The start and the length of a range of bytes that one task reads, in order."""


def generate(spark: SparkSession, source: str | Synthetic, values: Values, output: str, *, overwrite: bool) -> Written:
    with staged_folder(files_for(spark, output), output, overwrite) as folder:
        if isinstance(source, str):
            text = _read_text(spark, source)
            first_lines, repeats = _survey(text, source)
            lines = on_workers(text, partial(_fimi_lines, first_lines, values), _LINES)
        else:
            parts = min(source.transactions, max(8, source.transactions * source.length // _LINES_PER_FILE))
            ids = spark.range(1, source.transactions + 1, numPartitions=parts)
            lines, repeats = on_workers(ids, partial(_synthetic_lines, source, values), _LINES), 0
        lines.write.parquet(for_spark(folder), mode="append")
        written = spark.read.parquet(for_reading(folder))
        counts = written.agg(F.count_distinct("transaction"), F.count("*")).collect()[0]
    return Written(counts[0], counts[1], repeats)


def _read_text(spark: SparkSession, path: str) -> DataFrame:
    files = files_for(spark, path)
    resolved = files.resolve(path)
    if not files.is_file(resolved):
        raise fimi.not_a_file(path, is_folder=files.names_in(resolved) is not None)
    text = spark.read.text(for_reading(resolved))
    return text.select("value", "_metadata.file_block_start", "_metadata.file_block_length")


def _survey(text: DataFrame, path: str) -> tuple[dict[Split, int], int]:
    """Check the whole file before anything is written. Return each split's first line number, and the repeats."""
    first_lines: dict[Split, int] = {}
    line, repeats, filled = 1, 0, False
    pieces = on_workers(text, _survey_pieces, _SURVEY).collect()
    for piece in sorted(pieces, key=lambda piece: piece.start):  # stable, so a split's pieces stay in order
        if piece.bad_word is not None:
            raise fimi.BadItem(line + piece.bad_row, piece.bad_word).in_file(path)
        first_lines.setdefault((piece.start, piece.length), line)
        line += piece.rows
        repeats += piece.repeats
        filled |= piece.filled
    if not filled:
        raise fimi.empty_file(path)
    return first_lines, repeats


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
            repeats, filled, bad_row, bad_word = baskets.repeats, len(baskets.items) > 0, 0, None
        except fimi.BadItem as bad:
            repeats, filled, bad_row, bad_word = 0, True, bad.line, bad.word
        yield pa.record_batch(
            {
                "start": [start],
                "length": [length],
                "rows": [len(lines)],
                "repeats": [repeats],
                "filled": [filled],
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
