"""Text files and workbooks on Spark, which only carries their bytes to the parsers that the local engine uses.

A file is read in splits, each by itself, with the layout of the first file's start. The findings show whether that was
right. If not, the input is read again: with each file's own layout, or with each file in order in one task where a
split cut a quoted line break, or as whole files where the bytes cannot be cut into lines at all.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, groupby
from typing import TYPE_CHECKING, Literal

import numpy as np
import pyarrow as pa

from hupnu_spark._core.data.lines import Lines
from hupnu_spark._core.data.vectors import text_bytes, text_offsets
from hupnu_spark._engines.spark.connection.session import functions_of
from hupnu_spark._engines.spark.file_systems.paths import ListedFiles, canonical, text_lines, total_bytes, whole_files
from hupnu_spark._engines.spark.reading.source import SparkInput, concluding
from hupnu_spark._engines.spark.reading.tables import runs
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import headers
from hupnu_spark._input.columns.layout import Layout
from hupnu_spark._input.formats.containers import BLOCK_BYTES, compression, container, unpacked
from hupnu_spark._input.formats.text import decoding, stream
from hupnu_spark._input.lines.batches import Batch
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import Findings, Origin
from hupnu_spark._options.reading import ReadOptions

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

Transport = Literal["splits", "in order", "whole"]
_COMPRESSION_RATIO = 4
_MEASURED_BYTES = 1 << 20
_COMPRESSED = (".gz", ".bz2", ".zst", ".zstd")


@dataclass(frozen=True)
class _TextParser:
    conventions: Conventions
    transport: Transport
    files: dict[str, tuple[int, str]]
    usual: Layout | None
    layouts: dict[str, Layout] = field(default_factory=dict)
    """Of the files that are known to differ from the usual layout."""

    def __call__(self, batches: Iterator[pa.RecordBatch]) -> Iterator[Lines | Findings]:
        for origin, pieces in groupby(self._pieces(batches), lambda piece: piece[0]):
            contents = (content for _, content in pieces)
            try:
                yield from (
                    self._parse_whole(origin, contents)
                    if self.transport == "whole"
                    else self._parse_lines(origin, contents)
                )
            except InputError as error:
                yield Findings.of_error(origin, error)

    def _pieces(self, batches: Iterator[pa.RecordBatch]) -> Iterator[tuple[Origin, pa.Array]]:
        for batch in batches:
            content, files, splits = batch.columns
            for uri, start, end in runs(files):
                for split, first, last in runs(splits[start:end]):
                    origin = Origin(*self.files[canonical(uri)], split if self.transport == "splits" else 0)
                    yield origin, content[start + first : start + last]

    def _parse_whole(self, origin: Origin, contents: Iterator[pa.Array]) -> Iterator[Lines | Findings]:
        data, options = next(contents)[0].as_buffer(), self.conventions.options
        kind = container(data[:8].to_pybytes() if len(data) >= 8 else b"", options)
        if kind == "parquet":
            raise InputError("this is Parquet, but other files of the input are not.")
        if kind == "xlsx":
            from hupnu_spark._input.formats import workbook

            return self._parse(workbook.batches(data.to_pybytes(), origin, options))
        return self._parse(stream.batches(unpacked(origin.source, data), origin, options))

    def _parse_lines(self, origin: Origin, contents: Iterator[pa.Array]) -> Iterator[Lines | Findings]:
        blocks = _blocks(contents)
        if origin.split:
            layout = self.layouts.get(origin.source, self.usual)
            yield from (
                self._parse(stream.batches(blocks, origin, self.conventions.options, layout))
                if layout
                else [Findings(origin)]
            )
        elif _is_lines(first := next(blocks, b""), self.conventions.options):
            yield from self._parse(stream.batches(chain([first], blocks), origin, self.conventions.options))
        else:
            yield Findings(origin, not_lines=True)

    def _parse(self, batches: Iterable[Batch]) -> Iterator[Lines | Findings]:
        """After a bad row the split is only scanned, as it matters to the next split whether it ends inside quotes."""
        stopped = False
        for batch in batches:
            lines, findings = (replace(batch, load=None) if stopped else batch).parse(self.conventions)
            yield from (each for each in (lines, findings) if each is not None)
            stopped = stopped or self.conventions.stops_at(findings)


def _is_lines(start: bytes, options: ReadOptions) -> bool:
    wide = decoding.is_wide(decoding.encoding_of(start, options.encoding))
    return container(start, options) == "text" and not compression(start) and not wide


def _blocks(contents: Iterable[pa.Array]) -> Iterator[bytes]:
    """Lines joined again, in blocks of the usual size."""
    held = bytearray()
    for lines in contents:
        lines = lines.cast(pa.binary())  # a session may be set to send large types
        offsets = text_offsets(lines)
        held += np.insert(text_bytes(lines), offsets[1:] - offsets[0], ord("\n")).data
        while len(held) >= BLOCK_BYTES:
            yield bytes(held[:BLOCK_BYTES])
            del held[:BLOCK_BYTES]
    if held:
        yield bytes(held)


def open_text(spark: SparkSession, files: ListedFiles, head: bytes | None, conventions: Conventions) -> SparkInput:
    """Without a head, files are read whole."""
    numbered = files.numbered()
    for uri in files.uris:
        if keys := files.keys_of(uri):
            headers.refuse_folder_roles(files.shown(uri), list(keys), conventions.options)
    size = total_bytes(spark, files) * (_COMPRESSION_RATIO if files.uris[0].endswith(_COMPRESSED) else 1)
    if head is None or not _is_lines(head, conventions.options):
        return _opened(spark, files, size // 10, _TextParser(conventions, "whole", numbered, None))
    first = next(stream.batches([head], Origin(*numbered[files.uris[0]]), conventions.options))
    conventions = conventions.informed_by([(first.preview or first).parse(conventions)[1]])
    estimate = int(size * stream.lines_per_byte(head[:_MEASURED_BYTES], conventions))
    return _opened(spark, files, estimate, _TextParser(conventions, "splits", numbered, first.start.layout))


def _opened(spark: SparkSession, files: ListedFiles, estimate: int, parser: _TextParser) -> SparkInput:
    def reopen(conventions: Conventions) -> SparkInput:
        return _opened(spark, files, estimate, replace(parser, conventions=conventions))

    def another_way(all_findings: list[Findings]) -> SparkInput | None:
        better = _revised(parser, all_findings)
        return _opened(spark, files, estimate, better) if better else None

    finish = concluding(files, parser.conventions, reopen, another_way)
    return SparkInput(_frame(spark, files, parser.transport), estimate, parser, finish)


def _revised(parser: _TextParser, all_findings: list[Findings]) -> _TextParser | None:
    """The way to carry the files instead, or None if this one holds."""
    if any(findings.not_lines for findings in all_findings):
        return replace(parser, transport="whole")
    starts = {findings.origin.source: findings for findings in reversed(all_findings) if not findings.origin.split}
    last_splits = {findings.origin.source: findings.origin.split for findings in all_findings}
    own = {source: start.layout for source, start in starts.items() if start.layout and last_splits[source]}
    if any(parser.layouts.get(source, parser.usual) != layout for source, layout in own.items()):
        return replace(parser, layouts=own)
    headless = any(last_splits[source] and not (start.layout or start.fatal) for source, start in starts.items())
    if headless or any(
        findings.open_quote and findings.origin.split < last_splits[findings.origin.source] for findings in all_findings
    ):
        return replace(parser, transport="in order")
    return None


def _frame(spark: SparkSession, files: ListedFiles, transport: Transport) -> DataFrame:
    if transport == "whole":
        return whole_files(spark, files)
    lines = text_lines(spark, files)
    if transport == "splits":
        return lines
    numbered = lines.withColumn("row", functions_of(spark).monotonically_increasing_id())
    return numbered.repartition("file").sortWithinPartitions("file", "split", "row").drop("row")
