"""Read the table that gives each item's unit utility."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hupnu_spark._core.data.arrays import to_numpy
from hupnu_spark._core.data.vectors import is_text, plain, texts
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import header_row, headers
from hupnu_spark._input.columns.layout import Layout
from hupnu_spark._input.columns.mapping import ColumnMapping
from hupnu_spark._input.formats import frames
from hupnu_spark._input.formats.containers import container, unpacked
from hupnu_spark._input.formats.text import decoding, delimited, quotes, stream
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.final_report import raise_first_fault
from hupnu_spark._input.lines.findings import Findings, Origin, shown
from hupnu_spark._input.lines.validation import ParsedRows, Validation
from hupnu_spark._input.listing import Listing, first_bytes, is_path
from hupnu_spark._input.values.numbers import holds_numbers, read_numbers
from hupnu_spark._input.values.units import UnitUtilities
from hupnu_spark._options.reading import ReadOptions

_FRAME = "the unit utilities"


def read_units(given: Any, options: ReadOptions) -> UnitUtilities:
    """From a local path, a frame, a pandas Series or a dict."""
    if is_path(given):
        files = Listing.of(os.fspath(given)).files
        return from_files(os.fspath(given), {path: path for path in files if first_bytes(path)}, options)
    if frames.library(given) == "pandas" and not hasattr(given, "columns"):
        given = given.rename_axis("item").rename("unit_utility").reset_index()
    if isinstance(given, Mapping):
        items, values = (texts(["" if x is None else str(x) for x in side]) for side in (given.keys(), given.values()))
        return from_table(pa.Table.from_arrays([items, values], ["item", "unit_utility"]), options)
    return from_table(frames.to_table(given), options)


def from_table(table: pa.Table, options: ReadOptions, source: str = _FRAME) -> UnitUtilities:
    return _validated(source, (), [_table_rows(table, Origin(0, source), options)], options)


def from_files(source: str, files: dict[str, Any], options: ReadOptions) -> UnitUtilities:
    """`files` gives each file's local path or its bytes."""
    parts = [_file_rows(file, Origin(number, name), options) for number, (name, file) in enumerate(files.items())]
    return _validated(source, tuple(files), parts, options)


def _columns(names: list[str], source: str, options: ReadOptions) -> dict[str, int]:
    items = (options.item_col and headers.named(options.item_col, names)) or headers.fitting("item", names)
    values = headers.fitting("unit_utility", names) + headers.fitting("utility", names)
    values = [i for i in values if headers.bare_key(names[i]) == "unitutility"] or values
    if len(names) == 2 and len(items) < 2 and len(values) < 2:
        items = items or [1 - values[0] if values else 0]
        values = values or [1 - items[0]]
    if len(items) != 1 or len(values) != 1 or items == values:
        raise InputError(
            f"{source}: expected the columns 'item' and 'unit_utility', but found {shown(', '.join(names))}."
        )
    return {"item": items[0], "unit_utility": values[0]}


def _table_rows(table: pa.Table, origin: Origin, options: ReadOptions) -> tuple[ParsedRows | None, Findings]:
    positions = _columns(table.column_names, origin.source, options)
    columns = {role: plain(table.column(position)) for role, position in positions.items()}
    kind = columns["unit_utility"].type
    if not (holds_numbers(kind) or is_text(kind)) or pa.types.is_nested(columns["item"].type):
        raise InputError(f"{origin.source}: expected items and numbers, but found {columns['item'].type} and {kind}.")
    layout = Layout("frame", ColumnMapping(positions, {role: table.column_names[i] for role, i in positions.items()}))
    return ParsedRows(columns), Findings(origin, layout, len(table))


def _file_rows(file: Any, origin: Origin, options: ReadOptions) -> tuple[ParsedRows | None, Findings]:
    data = b"".join(unpacked(origin.source, file))
    kind = container(data[:8], ReadOptions())
    try:
        if kind == "parquet":
            import pyarrow.parquet as pq

            return _table_rows(pq.ParquetFile(pa.BufferReader(data)).read(), origin, options)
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

            return _table_rows(text_table(text, origin.source), origin, options)
        return _text_rows(text, origin, options)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{origin.source} cannot be read: {error}") from None


def _text_rows(text: bytes, origin: Origin, options: ReadOptions) -> tuple[ParsedRows | None, Findings]:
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
        raise InputError(f"{origin.source}: expected an item and its unit utility on each line.")
    named = [i for i in wide[: header_row.HEADER_WITHIN] if len(headers.roles_in(head.rows[i], ReadOptions())) > 1]
    first = (named or wide)[0]
    row = head.rows[first]
    if named or not re.search(r"\d", row[1]):
        positions = _columns(row, origin.source, options)
        names, skipped = {role: row[i].strip() for role, i in positions.items()}, head.last_lines[first]
    elif header_row.is_blank(row[2:]):
        positions, names, skipped = {"item": 0, "unit_utility": 1}, {}, head.last_lines[first - 1] if first else 0
    else:
        raise InputError(
            f"{origin.source}: a table of more than two columns needs a header with 'item' and 'unit_utility'."
        )
    layout = Layout("csv", ColumnMapping(positions, names), True, "line", head.delimiter, len(row))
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


def _validated(
    source: str, paths: tuple[str, ...], parts: list[tuple[ParsedRows | None, Findings]], options: ReadOptions
) -> UnitUtilities:
    """A bad row here is never skipped: it would change the utility of every line of its item."""
    conventions = Conventions(ReadOptions(), decimal=options.decimal)
    items, written = [], []
    for rows, findings in parts:
        if rows is not None and findings.layout is not None:
            validation = Validation(rows, findings.layout, conventions, findings)
            items.append(validation.checked_keys("item").cast(pa.string()))
            written.append(validation.numbers()["unit_utility"].exact.cast(pa.string()))
        raise_first_fault(conventions.informed_by([findings]), [findings], skippable=False)
    if not sum(map(len, items)):
        raise InputError(f"{source} has no unit utilities.")
    keys, values = pa.concat_arrays(items), read_numbers(pa.concat_arrays(written))
    firsts = to_numpy(pc.index_in(keys, value_set=keys))
    if len(clashes := np.flatnonzero(values.values != values.values[firsts])):
        row = int(clashes[0])
        both = f"{values.values[firsts[row]]} and {values.values[row]}"
        raise InputError(f"{source}: the item {shown(keys[row].as_py())} has two unit utilities, {both}.")
    return UnitUtilities(source, keys, values, paths)
