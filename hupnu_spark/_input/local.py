"""Read files and in-memory frames in this process, on threads."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from hupnu_spark._core.data.lines import Lines
from hupnu_spark._input.columns import headers
from hupnu_spark._input.estimates import estimate_lines
from hupnu_spark._input.folders import FolderColumns
from hupnu_spark._input.formats import frames
from hupnu_spark._input.formats.containers import container, unpacked
from hupnu_spark._input.formats.text.small_files import SMALL_BYTES, SmallFiles
from hupnu_spark._input.lines.batches import Batch
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.dropping import without
from hupnu_spark._input.lines.final_report import conclude
from hupnu_spark._input.lines.findings import Findings, Origin
from hupnu_spark._input.lines.key_types import common_types, in_types
from hupnu_spark._input.listing import Listing
from hupnu_spark._input.locations import (
    content_of,
    first_bytes,
    is_path,
)
from hupnu_spark._input.report import ReadReport
from hupnu_spark._input.values.catalogue import Catalogue
from hupnu_spark._options.reading import ReadOptions

__all__ = ["estimate_lines", "read", "read_under"]


def read(data: Any, options: ReadOptions, threads: int) -> tuple[list[Lines], ReadReport]:
    """The input's lines, in file order, and how it was read."""
    return read_under(data, Conventions.of(options, _catalogue), threads)


def _catalogue(keyword: str, options: ReadOptions) -> Catalogue:
    from hupnu_spark._input.catalogues import read_catalogue

    return read_catalogue(keyword, options)


def read_under(data: Any, conventions: Conventions, threads: int) -> tuple[list[Lines], ReadReport]:
    options = conventions.options
    if not is_path(data):
        table = frames.to_table(data, options)
        return _read(frames.NAME, [], lambda: frames.batches(table, options), conventions, threads)
    name = os.fspath(data)
    listing = Listing.of(name)
    lines, report = _read(name, listing.files, lambda: _file_batches(listing, options), conventions, threads)
    report.notices += listing.notices
    return lines, report


def _read(
    name: str, paths: list[str], batches: Callable[[], Iterator[Batch]], conventions: Conventions, threads: int
) -> tuple[list[Lines], ReadReport]:
    while True:
        parsed, conventions = _parse(batches(), conventions, threads)
        all_findings = [findings for _, findings in parsed]
        if (revised := conventions.revised(all_findings)) is None:
            report = conclude(name, paths, conventions, all_findings)
            types = common_types(all_findings)
            kept = [in_types(lines, types) for lines, _ in parsed if lines is not None]
            if dropped := [findings.dropped for findings in all_findings if findings.dropped is not None]:
                kept, left_out = without(kept, [ids.cast(types["transactions"]) for ids in dropped])
                report.left_out += left_out
            return kept, report
        conventions = revised


def _parse(
    batches: Iterator[Batch], conventions: Conventions, threads: int
) -> tuple[list[tuple[Lines | None, Findings]], Conventions]:
    """Parse batches in order, a few ahead, until one shows that the rest would be wasted."""
    parsed: list[tuple[Lines | None, Findings]] = []
    pending: deque[Future[tuple[Lines | None, Findings]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for position, batch in enumerate(batches):
            if position == 0 and batch.preview is not None:
                conventions = conventions.informed_by([batch.preview.parse(conventions)[1]])
            pending.append(pool.submit(batch.parse, conventions))
            if len(pending) > 2 * threads:
                parsed.append(pending.popleft().result())
                if conventions.stops_at(parsed[-1][1]):
                    break
        return parsed + [future.result() for future in pending], conventions


def _file_batches(listing: Listing, options: ReadOptions) -> Iterator[Batch]:
    folders, small = FolderColumns.of(listing.keys), SmallFiles(options)
    for number, (path, size, keys) in enumerate(zip(listing.files, listing.sizes, listing.keys, strict=True)):
        if not size:
            continue
        content = content_of(path) if size <= SMALL_BYTES and len(listing.files) > 1 else None
        origin, kind = Origin(number, path), container(content[:8] if content else first_bytes(path), options)
        if kind != "parquet" and keys:
            headers.refuse_folder_roles(path, list(keys), options)
        if kind == "text" and content:
            yield from small.add(origin, content)
            continue
        yield from small.flush()
        if kind == "parquet":
            from hupnu_spark._input.formats.parquet import ParquetSource

            yield from ParquetSource(path, folders.values(keys)).batches(origin, options)
        elif kind == "xlsx":
            from hupnu_spark._input.formats import workbook

            yield from workbook.batches(content or content_of(path), origin, options)
        else:
            from hupnu_spark._input.formats.text import stream

            yield from stream.batches(unpacked(path, path), origin, options)
    yield from small.flush()
