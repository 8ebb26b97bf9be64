"""CSV and TSV. Arrow parses them; this finds the header, and says which line each row is on."""

from __future__ import annotations

import csv
import io
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import from_numpy
from hupnu_spark._core.data.vectors import Mask, blank, matches, plain, texts_at, trimmed
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import header_row
from hupnu_spark._input.columns.basket_grid import BasketGrid
from hupnu_spark._input.columns.layout import Layout
from hupnu_spark._input.columns.sample import SAMPLE_ROWS
from hupnu_spark._input.formats.text.decoding import to_utf8
from hupnu_spark._input.formats.text.quotes import unquoted
from hupnu_spark._input.lines.checks import TOTAL_DETAIL, TOTAL_ROW, ParsedRows
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import WRONG_WIDTH, Fault, Findings, shown
from hupnu_spark._input.values.cells import TOTAL
from hupnu_spark._options.reading import ReadOptions

DELIMITERS = ",;\t|"
_LONGEST_CELL = 1 << 16  # in the rows that are examined; Python's parser refuses much longer ones
_LONGEST_LINE = 1 << 21


@dataclass(frozen=True)
class Head:
    """The first rows, split by one delimiter."""

    delimiter: str
    rows: list[list[str]]
    last_lines: list[int]
    """The line on which each row ends."""

    @classmethod
    def of(cls, lines: list[str], delimiter: str) -> Head:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ")
        rows, last_lines = [], []
        try:
            for row in reader:
                rows.append(row)
                last_lines.append(reader.line_num)
        except csv.Error:  # a quote that is never closed; parsing the rows reports its line
            pass
        return cls(delimiter, rows, last_lines)


def first_lines(data: bytes) -> list[str]:
    blank_start = len(data) - len(data.lstrip(b"\n"))
    lines = islice(io.BytesIO(data), blank_start + header_row.HEADER_WITHIN + SAMPLE_ROWS)
    text = to_utf8(b"".join(lines)).decode().replace("\0", " ")
    return [line[: _examined_length(line)] + "\n" for line in text.split("\n")[:-1]]


def _examined_length(line: str) -> int:
    """A wide table's lines are long, but its cells are not."""
    short_cells = len(line) <= _LONGEST_CELL or max(map(len, re.split(f"[{DELIMITERS}]", line))) <= _LONGEST_CELL
    return _LONGEST_LINE if short_cells else _LONGEST_CELL


def _likeliest(lines: list[str], options: ReadOptions) -> tuple[Head, int, int]:
    """The split that makes the best header, the number of roles that it fills, and its row."""
    delimiters = options.delimiter or ("\t" if options.format == "tsv" else DELIMITERS)
    heads = [Head.of(lines, delimiter) for delimiter in delimiters if any(delimiter in line for line in lines)]
    found = [(head, *header_row.find_header(head.rows, options)) for head in heads or [Head.of(lines, delimiters[0])]]
    if delimiters == DELIMITERS and all(roles < 2 for _, roles, _ in found):
        spaced = Head.of(lines, " ")
        roles, position = header_row.find_header(spaced.rows, options)
        unsplit = not heads and not found[0][1] and options.format != "csv"
        if (
            spaced.rows
            and (roles >= 2 or unsplit)
            and {len(row) for row in spaced.rows[position:] if row} == {len(spaced.rows[position])}
        ):
            return spaced, roles, position
    return max(found, key=lambda each: (each[1], len(each[0].rows[each[2]]) if each[0].rows else 0))


def header_roles(data: bytes, options: ReadOptions) -> int:
    """How many roles the likeliest header fills, if the text is taken for a table."""
    return _likeliest(first_lines(data), options)[1]


def layout_of(data: bytes, options: ReadOptions) -> Layout:
    lines = first_lines(data)
    head, roles, position = _likeliest(lines, options)
    if not head.rows:
        raise InputError("no header was found.")
    header, body = head.rows[position], [row for row in head.rows[position + 1 :] if not header_row.is_blank(row)]
    written = len(header)
    named_rows = roles < 2 and written > 1 and len({row[0] for row in body}) == len(body)
    if named_rows and body and all(len(row) == written + 1 and row[-1].strip() for row in body):
        header, written = ["", *header], written + 1  # R writes row names with no header above them
    while len(header) > 1 and not header[-1].strip():
        header = header[:-1]
    try:
        mapping = header_row.map_grid(header, body, options)
    except InputError as error:
        raise (error if roles or options.format == "wide" else BasketGrid(head.rows).explained(error)) from None
    return Layout(
        "tsv" if head.delimiter == "\t" else "csv",
        mapping,
        from_text=True,
        unit="line",
        delimiter=head.delimiter,
        width=_width(len(header), written, body),
        header_lines=head.last_lines[position],
        notices=header_row.title_notices(head.rows[:position]),
    )


def _width(named: int, written: int, body: list[list[str]]) -> int:
    """The header's width, unless it or the rows end in a delimiter that the other lacks."""
    widths = {len(row) for row in body}
    if len(widths) == 1 and min(widths) >= named and all(header_row.is_blank(row[written:]) for row in body):
        return min(widths)
    return written


class Records:
    """Where the rows of a batch lie. It is worked out only when some row is irregular."""

    def __init__(self, data: bytes, delimiter: str) -> None:
        self.data, self.delimiter = data, delimiter

    @cached_property
    def bounds(self) -> NDArray[Any]:
        return np.concatenate([[0], unquoted(self.data, "\n", self.delimiter) + 1])

    @cached_property
    def text(self) -> pa.Array:
        return texts_at(self.data, self.bounds)

    @cached_property
    def lines(self) -> NDArray[Any]:
        line_feeds = np.flatnonzero(np.frombuffer(self.data, np.uint8) == ord("\n"))
        return np.searchsorted(line_feeds, self.bounds[:-1]) + 1

    def widths(self) -> NDArray[Any]:
        return np.diff(np.searchsorted(unquoted(self.data, self.delimiter, self.delimiter), self.bounds)) + 1

    def blank(self) -> Mask:
        return matches(self.text, rf'^[\s\x{{a0}}"\x{{{ord(self.delimiter):x}}}]*$')

    def runaway(self, width: int) -> int:
        """The first line of a row whose quoted line breaks each have a whole row's delimiters, or 0."""
        delimiters = np.flatnonzero(np.frombuffer(self.data, np.uint8) == ord(self.delimiter))
        spans = np.diff(self.lines, append=self.data.count(b"\n") + 1)
        suspects = (spans > 1) & (np.diff(np.searchsorted(delimiters, self.bounds)) >= spans * (width - 1))
        return int(self.lines[np.argmax(suspects)]) if suspects.any() else 0

    def only(self, keep: Mask) -> bytes:
        return np.frombuffer(self.data, np.uint8)[np.repeat(keep, np.diff(self.bounds))].tobytes()


def parse(data: bytes, layout: Layout, conventions: Conventions, findings: Findings) -> ParsedRows | None:
    assert layout.delimiter is not None
    records = Records(data, layout.delimiter)
    try:
        columns = _columns(data, layout)
    except pa.ArrowInvalid:
        columns = None
    if (columns is None or len(_telling(columns)) < findings.length) and b'"' in data:
        line = records.runaway(layout.width)
        findings.warning = (
            Fault(line, "a quoted cell takes in what look like other rows, so a quote may be missing") if line else None
        )
    if columns is not None and (layout.mapping.counts_blank_rows or not blank(trimmed(_telling(columns))).any()):
        return ParsedRows(columns, lambda: records.lines[np.diff(records.bounds) > 1])
    return _regular_rows(records, layout, findings)


def _telling(columns: dict[str, pa.Array]) -> pa.Array:
    """A column that is seldom blank unless its whole row is."""
    return columns["item"] if "item" in columns else next(iter(columns.values()))


def _regular_rows(records: Records, layout: Layout, findings: Findings) -> ParsedRows | None:
    """Leave out the blank rows, and reject those of another width."""
    widths, filled = records.widths(), ~records.blank()
    if layout.mapping.counts_blank_rows:
        filled |= (widths == layout.width) & (np.diff(records.bounds) > 1)

    def fault(row: int) -> Fault:
        detail = (
            f"expected {layout.width} columns but found {widths[row]} in {shown(records.text[row].as_py().strip())}"
        )
        return Fault(int(records.lines[row]), WRONG_WIDTH, detail)

    wrong = np.flatnonzero(filled & (widths != layout.width))
    first_cells = pc.extract_regex(records.text.take(from_numpy(wrong)), r"^[^\pL\pN]*(?P<words>[\pL -]*\pL)")
    totals = matches(first_cells.flatten()[0], TOTAL)
    findings.reject(WRONG_WIDTH, wrong[~totals], fault)
    findings.reject(TOTAL_ROW, wrong[totals], lambda row: Fault(int(records.lines[row]), TOTAL_ROW, TOTAL_DETAIL))
    keep = filled & (widths == layout.width)
    return ParsedRows(_columns(records.only(keep), layout), lambda: records.lines[keep]) if keep.any() else None


def _columns(data: bytes, layout: Layout) -> dict[str, pa.Array]:
    positions = layout.mapping.positions
    used = list(dict.fromkeys(map(str, positions.values())))
    table = arrow_csv.read_csv(
        pa.BufferReader(data),
        arrow_csv.ReadOptions(
            column_names=list(map(str, range(layout.width))), use_threads=False, block_size=len(data) + 1
        ),
        arrow_csv.ParseOptions(delimiter=layout.delimiter, newlines_in_values=True),
        arrow_csv.ConvertOptions(include_columns=used, column_types=dict.fromkeys(used, pa.string()), check_utf8=False),
    )
    return {slot: plain(table[str(position)]) for slot, position in positions.items()}
