"""Read the table that gives each item's unit utility."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hupnu_spark._core.data.arrays import to_numpy
from hupnu_spark._core.data.keys import as_words
from hupnu_spark._core.data.vectors import blank, from_mask, plain, plain_integers, texts, to_mask, trimmed
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import header_row, headers
from hupnu_spark._input.columns.layout import ColumnMapping, Layout
from hupnu_spark._input.columns.prices import map_prices
from hupnu_spark._input.columns.sample import SAMPLE_ROWS, Sample
from hupnu_spark._input.formats import frames
from hupnu_spark._input.formats.containers import container, unpacked
from hupnu_spark._input.formats.text import decoding, delimited, quotes, stream
from hupnu_spark._input.lines.checks import Checks, ParsedRows
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.final_report import raise_first_fault
from hupnu_spark._input.lines.findings import Findings, Origin, shown
from hupnu_spark._input.listing import Listing
from hupnu_spark._input.locations import (
    is_path,
)
from hupnu_spark._input.values.numbers import Numbers, read_numbers
from hupnu_spark._input.values.units import LISTED_TWICE, Index, UnitUtilities
from hupnu_spark._options.reading import ROLES, ReadOptions

_FRAME = "the table of prices"


def read_units(given: Any, options: ReadOptions) -> UnitUtilities:
    """From a path, a frame, a pandas Series or a dict."""
    if is_path(given):
        listing = Listing.of(os.fspath(given))
        files = {path: path for path, size in zip(listing.files, listing.sizes, strict=True) if size}
        return from_files(os.fspath(given), files, options)
    if frames.library(given) == "pandas" and not hasattr(given, "columns"):
        given = given.rename_axis("item").rename("unit_utility").reset_index()
    if isinstance(given, Mapping):
        items, values = (texts(["" if x is None else str(x) for x in side]) for side in (given.keys(), given.values()))
        return from_table(pa.Table.from_arrays([items, values], ["item", "unit_utility"]), options)
    return from_table(frames.to_table(given), options)


def from_table(table: pa.Table, options: ReadOptions, source: str = _FRAME) -> UnitUtilities:
    return _validated(source, (), [_table_rows(table, Origin(0, source), options)], options)


def from_sample(
    sample: Sample, whole: Callable[[list[int]], Sequence[pa.Array]], options: ReadOptions
) -> UnitUtilities:
    """From a table that is elsewhere. `whole` fetches the columns at some positions."""
    return _validated(_FRAME, (), [_used_rows(sample, whole, Origin(0, _FRAME), options)], options)


def from_files(source: str, files: dict[str, Any], options: ReadOptions) -> UnitUtilities:
    """`files` gives each file's path or its bytes."""
    parts = [_file_rows(file, Origin(number, name), options) for number, (name, file) in enumerate(files.items())]
    return _validated(source, tuple(files), parts, options)


def _table_rows(table: pa.Table, origin: Origin, options: ReadOptions) -> tuple[ParsedRows | None, Findings]:
    sample = Sample(list(table.schema), lambda position: table.column(position)[:SAMPLE_ROWS])
    return _used_rows(sample, lambda positions: [*map(table.column, positions)], origin, options)


def _used_rows(
    sample: Sample, whole: Callable[[list[int]], Sequence[pa.Array]], origin: Origin, options: ReadOptions
) -> tuple[ParsedRows | None, Findings]:
    mapping = map_prices(sample, origin.source, options)
    columns = dict(zip(mapping.positions, map(plain, whole([*mapping.positions.values()])), strict=True))
    return ParsedRows(columns), Findings(origin, Layout("frame", mapping), len(columns["unit_utility"]))


def _file_rows(file: Any, origin: Origin, options: ReadOptions) -> tuple[ParsedRows | None, Findings]:
    data = b"".join(unpacked(origin.source, file))
    kind = container(data[:8], ReadOptions())
    try:
        if kind == "parquet":
            from hupnu_spark._input.formats.parquet_files import ParquetFile

            return _table_rows(ParquetFile(pa.BufferReader(data)).read(), origin, options)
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
        mapping = map_prices(header_row.sample_of(row, head.rows[first + 1 :]), origin.source, options)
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


def _validated(
    source: str, paths: tuple[str, ...], parts: list[tuple[ParsedRows | None, Findings]], options: ReadOptions
) -> UnitUtilities:
    """A bad row here is never skipped: it would change the utility of every line of its item."""
    conventions = Conventions(ReadOptions(default_unit_utility=options.default_unit_utility), decimal=options.decimal)
    tables, mapping = [], ColumnMapping({}, {})
    for rows, findings in parts:
        if rows is not None and findings.layout is not None:
            tables.append(_checked(Checks(rows, findings.layout, conventions, findings)))
            mapping = mapping if mapping.positions else findings.layout.mapping
        raise_first_fault(conventions.informed_by([findings]), [findings], skippable=False)
    if not sum(map(len, tables)):
        raise InputError(f"{source} has no unit utilities.")
    if len({tuple(table.column_names) for table in tables}) > 1:
        raise InputError(f"The files of {source} do not have the same columns.")
    if options.unit_utility_col is not None and not mapping.names:
        raise InputError(
            f"{source} has no header, so it has no column {options.unit_utility_col!r} for --unit-utility-col."
        )
    table = pa.concat_tables(tables)
    columns = {slot: plain(table[slot]) for slot in table.column_names}
    numbers = {role: read_numbers(columns[role]) for role in ("unit_utility", "unit_cost") if role in columns}
    keys = {headers.bare_key(mapping.names.get(slot, "")): columns[slot] for slot in mapping.slots("item")}
    named = {role for role in ROLES if options.uses(role) and role in mapping.names}
    offers = {role for role in named if headers.named(options.columns(role)[0], [mapping.names[role]])}
    notices = [f"{source}: {notice}" for notice in mapping.notices]
    if defaulted := sum(findings.defaulted for _, findings in parts):
        notices.append(f"{source} has no price in {defaulted:,} of its rows. Those took the default unit utility.")
    return UnitUtilities(
        source,
        _indexes(source, keys, list(numbers.values())),
        numbers["unit_utility"],
        numbers.get("unit_cost"),
        columns.get("label"),
        mapping.names.get("unit_utility", ""),
        frozenset(offers),
        paths,
        tuple(notices),
    )


def _checked(checks: Checks) -> pa.Table:
    """Every column as text, with numbers in their standard form. Of several columns of keys, any may be blank."""
    mapping, columns = checks.layout.mapping, {}
    for slot in (*mapping.slots("item"), *mapping.slots("label")):
        only_key = [slot] == mapping.slots("item")
        text = as_words(checks.checked_keys(slot) if only_key else checks.columns[slot])
        text = trimmed(pc.replace_substring(text, "\u00a0", " ") if checks.layout.from_text else text)
        columns[slot] = pc.if_else(from_mask(blank(text)), pa.nulls(len(text), pa.string()), text)
    columns |= {role: numbers.exact.cast(pa.string()) for role, numbers in checks.numbers().items()}
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def _indexes(source: str, keys: dict[str, pa.Array], numbers: list[Numbers]) -> dict[str, Index]:
    """An input's item column is matched with the column of the same name, or else with all.

    Two columns of numbers are not mixed where a name decides between them, as a code of one could be in the other.
    """
    numeric = {header: plain_integers(column.drop_null()) is not None for header, column in keys.items()}
    indexes = {"": _index(list(keys.values()), numbers)}
    for header, own in keys.items() if len(keys) > 1 else ():
        indexes[header] = _index([own, *(keys[other] for other in keys if numeric[other] != numeric[header])], numbers)
    index = indexes[""]
    if len(keys) == 1 and len(twice := np.flatnonzero(index.rows == LISTED_TWICE)):
        item = index.items[int(twice[0])]
        rows = np.flatnonzero(to_mask(pc.equal(index.items, item)))
        both = " and ".join(map(str, list(dict.fromkeys(numbers[0].values[rows].tolist()))[:2]))
        problem = f"two unit utilities, {both}" if " and " in both else "two costs"
        raise InputError(f"{source}: the item {shown(item.as_py())} has {problem}.")
    return indexes


def _index(keys: list[pa.Array], numbers: list[Numbers]) -> Index:
    items, rows = pa.concat_arrays(keys), np.tile(np.arange(len(keys[0])), len(keys))
    firsts = to_numpy(pc.index_in(items, value_set=items))
    differs = np.any([each.values[rows] != each.values[rows[firsts]] for each in numbers], axis=0)
    rows[firsts[differs]] = LISTED_TWICE
    return Index(items, rows)
