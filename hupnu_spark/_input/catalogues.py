"""Read a table with a row per item: its price, and perhaps its cost, name and category."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from hupnu_spark._core.data.vectors import plain, texts
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import header_row, headers
from hupnu_spark._input.columns.catalogues import Needs, map_catalogue
from hupnu_spark._input.columns.layout import ColumnMapping, Layout
from hupnu_spark._input.columns.sample import SAMPLE_ROWS, Sample
from hupnu_spark._input.formats import frames
from hupnu_spark._input.formats.containers import container, unpacked
from hupnu_spark._input.formats.text import decoding, delimited, quotes, stream
from hupnu_spark._input.lines.catalogues import checked_catalogue
from hupnu_spark._input.lines.checks import ParsedRows
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import Findings, Origin
from hupnu_spark._input.listing import Listing
from hupnu_spark._input.locations import (
    is_path,
)
from hupnu_spark._input.values.catalogue import Catalogue
from hupnu_spark._input.values.numbers import read_numbers
from hupnu_spark._options.reading import ReadOptions

Part = tuple[ParsedRows | None, Findings]
_FRAMES = {"unit_utilities": "the table of prices", "products": "the table of products"}


def read_catalogue(keyword: str, options: ReadOptions) -> Catalogue:
    """From a path, a frame, a pandas Series or a dict."""
    given = options.tables[keyword]
    if is_path(given):
        listing = Listing.of(os.fspath(given))
        files = {path: path for path, size in zip(listing.files, listing.sizes, strict=True) if size}
        return from_files(keyword, os.fspath(given), files, options)
    if keyword == "products" and not hasattr(given, "columns") and not hasattr(given, "collect"):
        raise InputError(f"--products must be a path or a frame, not {type(given).__name__}.")
    if frames.library(given) == "pandas" and not hasattr(given, "columns"):
        given = given.rename_axis("item").rename("unit_utility").reset_index()
    if isinstance(given, Mapping):
        items, values = (texts(["" if x is None else str(x) for x in side]) for side in (given.keys(), given.values()))
        given = pa.Table.from_arrays([items, values], ["item", "unit_utility"])
    return from_sample(keyword, *_columns_of(frames.to_table(given)), options)


def from_sample(
    keyword: str, sample: Sample, whole: Callable[[list[int]], Sequence[pa.Array]], options: ReadOptions
) -> Catalogue:
    """`whole` fetches the columns at some positions."""
    origin = Origin(0, _FRAMES[keyword])
    return _read(keyword, origin.source, (), lambda needs: [_used_rows(sample, whole, origin, options, needs)], options)


def from_files(keyword: str, source: str, files: dict[str, Any], options: ReadOptions) -> Catalogue:
    """`files` gives each file's path or its bytes."""

    def parts(needs: Needs) -> list[Part]:
        return [_file_rows(file, Origin(n, name), options, needs) for n, (name, file) in enumerate(files.items())]

    return _read(keyword, source, tuple(files), parts, options)


def _read(
    keyword: str, source: str, paths: tuple[str, ...], parts: Callable[[Needs], list[Part]], options: ReadOptions
) -> Catalogue:
    """A table of products need not have prices, so it is read without any that cannot be used."""
    if keyword == "unit_utilities":
        return checked_catalogue(source, paths, parts("prices"), options, "prices")
    try:
        return checked_catalogue(source, paths, parts("priced products"), options, "priced products")
    except InputError:
        return checked_catalogue(source, paths, parts("products"), options, "products")


def _columns_of(table: pa.Table) -> tuple[Sample, Callable[[list[int]], Sequence[pa.Array]]]:
    sample = Sample(list(table.schema), lambda position: table.column(position)[:SAMPLE_ROWS])
    return sample, lambda positions: [*map(table.column, positions)]


def _used_rows(
    sample: Sample, whole: Callable[[list[int]], Sequence[pa.Array]], origin: Origin, options: ReadOptions, needs: Needs
) -> Part:
    mapping = map_catalogue(sample, origin.source, options, needs)
    columns = dict(zip(mapping.positions, map(plain, whole([*mapping.positions.values()])), strict=True))
    return ParsedRows(columns), Findings(origin, Layout("frame", mapping), len(columns["item"]))


def _file_rows(file: Any, origin: Origin, options: ReadOptions, needs: Needs) -> Part:
    data = b"".join(unpacked(origin.source, file))
    kind = container(data[:8], ReadOptions())
    try:
        if kind == "parquet":
            from hupnu_spark._input.formats.parquet_files import ParquetFile

            return _used_rows(*_columns_of(ParquetFile(pa.BufferReader(data)).read()), origin, options, needs)
        if kind == "xlsx":
            from hupnu_spark._input.formats.workbook import first_sheet_as_text

            data = first_sheet_as_text(data, origin.source, options.decimal)
        # --encoding is about the main input, so it applies here only to a file that is not UTF-8.
        probe = Findings(origin)
        decoding.to_utf8(data, probe)
        _, head, rest = stream.opened([data], options.encoding if probe.not_utf8 else None)
        text = decoding.to_utf8(b"".join([head, *rest])).rstrip(b"\n") + b"\n"
        if re.match(rb'\s*\{\s*"', text):
            from hupnu_spark._input.formats.text.json_lines import text_table

            return _used_rows(*_columns_of(text_table(text, origin.source)), origin, options, needs)
        return _text_rows(text, origin, options, needs)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{origin.source} cannot be read: {error}") from None


def _text_rows(text: bytes, origin: Origin, options: ReadOptions, needs: Needs) -> Part:
    lines = delimited.first_lines(text)
    heads = [delimited.Head.of(lines, delimiter) for delimiter in "\t;,|: "]
    head = max(heads, key=lambda head: _regularity(head.rows))
    if head.delimiter == " ":
        text = re.sub(rb"(?m)^ +| +$", b"", re.sub(rb" +", b" ", text))
        head = delimited.Head.of(delimited.first_lines(text), " ")
    wide = [
        i for i, row in enumerate(head.rows) if sum(bool(cell.strip()) for cell in row) > 1 and not _is_comment(row)
    ]
    if not wide:
        wanted = "its unit utility" if needs == "prices" else "some more columns"
        raise InputError(f"{origin.source}: expected an item and {wanted} on each line.")
    named = [i for i in wide[: header_row.HEADER_WITHIN] if len(headers.roles_in(head.rows[i], ReadOptions())) > 1]
    first = (named or wide)[0]
    row = head.rows[first]
    if named or needs != "prices" or not re.search(r"\d", row[1]):
        mapping = map_catalogue(header_row.sample_of(row, head.rows[first + 1 :]), origin.source, options, needs)
        skipped = head.last_lines[first]
    elif header_row.is_blank(row[2:]):
        mapping, skipped = ColumnMapping({"item": 0, "unit_utility": 1}, {}), head.last_lines[first - 1] if first else 0
    else:
        raise InputError(
            f"{origin.source}: a table of more than two columns needs a header with 'item' and 'unit_utility'."
        )
    layout = Layout("csv", mapping, True, "line", head.delimiter, len(row))
    findings = Findings(Origin(origin.file_number, origin.source, 0, skipped), layout)
    body = quotes.unpadded(text.split(b"\n", skipped)[-1], head.delimiter)
    if body and len(body) - 1 not in quotes.unquoted(body, "\n", head.delimiter)[-1:]:
        raise InputError(f"{origin.source}: a quote is never closed.")
    return delimited.parse(body, layout, Conventions(options), findings) if body else None, findings


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith(("#", "%", "@")) and not np.isfinite(read_numbers(texts(row[-1:])).values[0])


def _regularity(rows: list[list[str]]) -> float:
    """The share of rows that a delimiter splits. Half is enough, so that a title does not decide between delimiters."""
    filled_rows = [row for row in rows if not header_row.is_blank(row) and not _is_comment(row)]
    return min(sum(len(row) > 1 for row in filled_rows) / max(len(filled_rows), 1), 0.5)
