"""The table of each item's unit utility: the paper's ptable."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping as AnyMapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hupnu_spark._core.data.arrays import encode, to_numpy
from hupnu_spark._core.data.vectors import Mask, filled, is_text, plain, texts
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import header_row as grid
from hupnu_spark._input.columns import headers
from hupnu_spark._input.columns.layout import Layout
from hupnu_spark._input.columns.mapping import Mapping
from hupnu_spark._input.formats import frames
from hupnu_spark._input.formats.containers import container, unpacked
from hupnu_spark._input.formats.text import decoding, delimited, quotes, stream
from hupnu_spark._input.lines.conventions import Plan
from hupnu_spark._input.lines.final_report import raise_first_fault
from hupnu_spark._input.lines.findings import Part, Tally, shown
from hupnu_spark._input.lines.validation import Rows, Validation
from hupnu_spark._input.listing import Listing, first_bytes, is_path
from hupnu_spark._input.values.numbers import Numbers, holds_numbers, read_numbers
from hupnu_spark._options.reading import ReadOptions

_FRAME = "the unit utilities"


@dataclass(frozen=True)
class UnitUtilities:
    source: str
    items: pa.Array
    """As text, so that the item 7 finds its row whether either side holds it as a number or as text."""
    values: Numbers
    paths: tuple[str, ...] = ()

    def look_up(self, items: pa.Array, names: dict[str, str]) -> tuple[Numbers, Mask]:
        """Each item's unit utility, and which items have none. An item with a name may be listed under it."""
        codes, distinct = encode(items) if not items.null_count else _encode_with_nulls(items)
        written = distinct.cast(pa.string())
        rows = filled(pc.index_in(written, value_set=self.items), -1)
        if names:
            named = texts([names.get(item, "") for item in written.to_pylist()])
            rows = np.where(rows < 0, filled(pc.index_in(named, value_set=self.items), -1), rows)
        rows = rows[codes]
        return self.values.take(np.maximum(rows, 0)), rows < 0


def _encode_with_nulls(items: pa.Array) -> tuple[Any, pa.Array]:
    encoded = items.dictionary_encode(null_encoding="encode")
    return to_numpy(encoded.indices), encoded.dictionary


def read_units(given: Any, options: ReadOptions) -> UnitUtilities:
    """From a local path, a frame, a pandas Series or a dict."""
    if is_path(given):
        files = Listing.of(os.fspath(given)).files
        return from_files(os.fspath(given), {path: path for path in files if first_bytes(path)}, options)
    if frames.library(given) == "pandas" and not hasattr(given, "columns"):
        given = given.rename_axis("item").rename("unit_utility").reset_index()
    if isinstance(given, AnyMapping):
        items, values = (texts(["" if x is None else str(x) for x in side]) for side in (given.keys(), given.values()))
        return from_table(pa.Table.from_arrays([items, values], ["item", "unit_utility"]), options)
    return from_table(frames.to_table(given), options)


def from_table(table: pa.Table, options: ReadOptions, source: str = _FRAME) -> UnitUtilities:
    return _validated(source, (), [_table_rows(table, Part(0, source), options)], options)


def from_files(source: str, files: dict[str, Any], options: ReadOptions) -> UnitUtilities:
    """`files` gives each file's local path or its bytes."""
    parts = [_file_rows(file, Part(number, name), options) for number, (name, file) in enumerate(files.items())]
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


def _table_rows(table: pa.Table, part: Part, options: ReadOptions) -> tuple[Rows | None, Tally]:
    positions = _columns(table.column_names, part.source, options)
    columns = {role: plain(table.column(position)) for role, position in positions.items()}
    kind = columns["unit_utility"].type
    if not (holds_numbers(kind) or is_text(kind)) or pa.types.is_nested(columns["item"].type):
        raise InputError(f"{part.source}: expected items and numbers, but found {columns['item'].type} and {kind}.")
    layout = Layout("frame", Mapping(positions, {role: table.column_names[i] for role, i in positions.items()}))
    return Rows(columns), Tally(part, layout, len(table))


def _file_rows(file: Any, part: Part, options: ReadOptions) -> tuple[Rows | None, Tally]:
    data = b"".join(unpacked(part.source, file))
    kind = container(data[:8], ReadOptions())
    try:
        if kind == "parquet":
            import pyarrow.parquet as pq

            return _table_rows(pq.ParquetFile(pa.BufferReader(data)).read(), part, options)
        if kind == "xlsx":
            from hupnu_spark._input.formats.workbook import first_sheet_as_text

            data = first_sheet_as_text(data, part.source, options.decimal)
        # --encoding is about the main input, so it applies here only to a file that is not UTF-8.
        probe = Tally(part)
        decoding.to_utf8(data, probe)
        _, head, rest = stream.opened([data], options.encoding if probe.not_utf8 else None)
        text = decoding.to_utf8(b"".join([head, *rest])).rstrip(b"\n") + b"\n"
        if re.match(rb'\s*\{\s*"', text):
            from hupnu_spark._input.formats.text.json_lines import text_table

            return _table_rows(text_table(text, part.source), part, options)
        return _text_rows(text, part, options)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{part.source} cannot be read: {error}") from None


def _text_rows(text: bytes, part: Part, options: ReadOptions) -> tuple[Rows | None, Tally]:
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
        raise InputError(f"{part.source}: expected an item and its unit utility on each line.")
    named = [i for i in wide[: grid.HEADER_WITHIN] if len(headers.roles_in(head.rows[i], ReadOptions())) > 1]
    first = (named or wide)[0]
    row = head.rows[first]
    if named or not re.search(r"\d", row[1]):
        positions = _columns(row, part.source, options)
        names, skipped = {role: row[i].strip() for role, i in positions.items()}, head.last_lines[first]
    elif grid.is_blank(row[2:]):
        positions, names, skipped = {"item": 0, "unit_utility": 1}, {}, head.last_lines[first - 1] if first else 0
    else:
        raise InputError(
            f"{part.source}: a table of more than two columns needs a header with 'item' and 'unit_utility'."
        )
    layout = Layout("csv", Mapping(positions, names), True, "line", head.delimiter, len(row))
    tally = Tally(Part(part.file_number, part.source, 0, skipped), layout)
    body = quotes.unpadded(text.split(b"\n", skipped)[-1], head.delimiter)
    if body and len(body) - 1 not in quotes.unquoted(body, "\n", head.delimiter)[-1:]:
        raise InputError(f"{part.source}: a quote is never closed.")
    return delimited.parse(body, layout, Plan(options), tally) if body else None, tally


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith(("#", "%", "@")) and not np.isfinite(read_numbers(texts(row[-1:])).values[0])


def _regularity(rows: list[list[str]]) -> float:
    """The share of rows that a delimiter splits. Half is enough, so that a title does not decide between delimiters."""
    filled_rows = [row for row in rows if not grid.is_blank(row) and not _is_comment(row)]
    return min(sum(len(row) > 1 for row in filled_rows) / max(len(filled_rows), 1), 0.5)


def _validated(
    source: str, paths: tuple[str, ...], parts: list[tuple[Rows | None, Tally]], options: ReadOptions
) -> UnitUtilities:
    """A bad row here is never skipped: it would change the utility of every line of its item."""
    plan = Plan(ReadOptions(), decimal=options.decimal)
    items, written = [], []
    for rows, tally in parts:
        if rows is not None and tally.layout is not None:
            validation = Validation(rows, tally.layout, plan, tally)
            items.append(validation.checked_keys("item").cast(pa.string()))
            written.append(validation.numbers()["unit_utility"].exact.cast(pa.string()))
        raise_first_fault(plan.informed_by([tally]), [tally], skippable=False)
    if not sum(map(len, items)):
        raise InputError(f"{source} has no unit utilities.")
    keys, values = pa.concat_arrays(items), read_numbers(pa.concat_arrays(written))
    firsts = to_numpy(pc.index_in(keys, value_set=keys))
    if len(clashes := np.flatnonzero(values.values != values.values[firsts])):
        row = int(clashes[0])
        both = f"{values.values[firsts[row]]} and {values.values[row]}"
        raise InputError(f"{source}: the item {shown(keys[row].as_py())} has two unit utilities, {both}.")
    return UnitUtilities(source, keys, values, paths)
