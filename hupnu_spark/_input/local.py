"""Read local files and in-memory frames, on threads."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from hupnu_spark._core.data.lines import Lines
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import headers
from hupnu_spark._input.estimates import estimate_lines
from hupnu_spark._input.formats import frames
from hupnu_spark._input.formats.containers import container, unpacked
from hupnu_spark._input.lines.batches import Batch
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.final_report import conclude
from hupnu_spark._input.lines.findings import Findings, Origin
from hupnu_spark._input.listing import Listing, first_bytes, is_path
from hupnu_spark._input.report import ReadReport
from hupnu_spark._options.reading import ReadOptions

__all__ = ["estimate_lines", "read", "read_under"]


def read(data: Any, options: ReadOptions, threads: int) -> tuple[list[Lines], ReadReport]:
    """The input's lines, in file order, and how it was read."""
    units = None
    if options.unit_utilities is not None:
        from hupnu_spark._input.unit_utilities import read_units

        units = read_units(options.unit_utilities, options)
    return read_under(data, Conventions.of(options, units), threads)


def read_under(data: Any, conventions: Conventions, threads: int) -> tuple[list[Lines], ReadReport]:
    options = conventions.options
    if not is_path(data):
        table = frames.to_table(data)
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
            return _of_one_type([(lines, findings) for lines, findings in parsed if lines is not None]), report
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
    for number, (path, folders) in enumerate(zip(listing.files, listing.folder_columns(), strict=True)):
        origin, start = Origin(number, path), first_bytes(path)
        kind = container(start, options)
        if not start:
            continue
        if kind == "parquet":
            from hupnu_spark._input.formats.parquet import ParquetSource

            yield from ParquetSource(path, folders).batches(origin, options)
            continue
        headers.refuse_folder_roles(path, list(folders), options)
        if kind == "xlsx":
            from hupnu_spark._input.formats import workbook

            yield from workbook.batches(Path(path).read_bytes(), origin, options)
        else:
            from hupnu_spark._input.formats.text import stream

            yield from stream.batches(unpacked(path, path), origin, options)


def _of_one_type(parsed: list[tuple[Lines, Findings]]) -> list[Lines]:
    """Files may hold integers of different widths, but not integers in one and text in another."""
    result = [lines for lines, _ in parsed]
    for role in ("transactions", "items"):
        holders = {getattr(lines, role).type: findings.origin.source for lines, findings in parsed}
        if len(holders) > 1:
            if not all(map(pa.types.is_integer, holders)) or pa.uint64() in holders:
                kinds = ", but ".join(f"{kind} in {source}" for kind, source in holders.items())
                raise InputError(f"The files do not match: {role} are {kinds}.")
            result = [replace(lines, **{role: getattr(lines, role).cast(pa.int64())}) for lines in result]
    return result
