"""Text with a basket in each row and an item in each cell. Rows differ in length, which no CSV parser allows."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import from_numpy
from hupnu_spark._core.data.vectors import blank, from_mask, lists_of, matches, texts, texts_at, to_mask, trimmed
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns.basket_grid import BasketGrid
from hupnu_spark._input.columns.cell_lists import are_literals
from hupnu_spark._input.columns.layout import Layout, ListStyle, role_of
from hupnu_spark._input.formats.text.delimited import Head, Records, first_lines
from hupnu_spark._input.formats.text.quotes import unquoted
from hupnu_spark._input.lines.checks import ParsedRows
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import Fault, Findings
from hupnu_spark._options.reading import ReadOptions

_UNDIVIDED = "\x1f"


class BasketRows:
    """The start of a text, taken for baskets."""

    def __init__(self, data: bytes, options: ReadOptions) -> None:
        lines, self.options = first_lines(data), options
        whole = Head.of(lines, _UNDIVIDED)
        literals = are_literals([row[0].strip() for row in whole.rows if row])
        self.head = whole if literals else Head.of(lines, options.delimiter or _delimiter(lines))
        self.grid = BasketGrid(self.head.rows)
        self.style = ListStyle(",", bracketed=True) if literals else ListStyle()
        rows = self.grid.rows
        if not literals and all(len(row) == 1 for row in rows) and 2 * sum("," in row[0] for row in rows) > len(rows):
            self.style = ListStyle(",")  # each whole row is in quotes

    def are_certain(self) -> bool:
        if self.style.separator:
            return self.style.bracketed or BasketGrid([row[0].split(",") for row in self.grid.rows]).are_baskets()
        return self.grid.are_baskets()

    def layout(self) -> Layout:
        mapping = self.grid.mapping(self.options)
        aliases = {slot: own for slot, own in mapping.aliases.items() if role_of(own) != "cell"}
        key = {slot: place for slot, place in mapping.positions.items() if role_of(slot) != "cell"}
        names = {slot: mapping.names[slot] for slot in key}
        if cell := next((slot for slot in mapping.aliases if slot not in aliases), None):
            raise InputError(f"{self.options.conditions[cell]} names a place in the basket. Write 'item' for any item.")
        return Layout(
            "baskets",
            replace(mapping, positions={**key, "item": 0}, names=names, style=self.style),
            from_text=True,
            unit="line",
            delimiter=None if self.head.delimiter == _UNDIVIDED else self.head.delimiter,
            header_lines=[0, *self.head.last_lines][self.grid.first + self.grid.has_header],
        )


def _delimiter(lines: list[str]) -> str:
    """Names may hold commas, so another mark counts double."""
    uses = {mark: sum(mark in line.strip(" \n") for line in lines) * (1 if mark == "," else 2) for mark in "\t;|,"}
    return max(uses, key=uses.__getitem__) if any(uses.values()) else " "


def parse(data: bytes, layout: Layout, conventions: Conventions, findings: Findings) -> ParsedRows | None:
    mapping, delimiter = layout.mapping, layout.delimiter or _UNDIVIDED
    records = Records(data, delimiter)
    _warn(records, conventions, findings)
    ends = np.sort(np.concatenate([records.bounds[1:] - 1, unquoted(data, delimiter, delimiter)]), kind="stable")
    cells = _cells(data, ends)
    firsts = np.searchsorted(ends, records.bounds)
    widths, filled = np.diff(firsts), ~blank(cells)
    if not (wanted := np.logical_or.reduceat(filled, firsts[:-1]) if len(widths) else filled).any():
        return None
    rows, columns = np.flatnonzero(wanted), {}
    for slot, place in mapping.positions.items():
        if slot == "item":
            continue
        own = cells.take(from_numpy(firsts[rows] + np.minimum(place, widths[rows] - 1)))
        columns[slot] = pc.if_else(from_mask(place < widths[rows]), own, pa.nulls(len(rows), pa.string()))
    if others := [*(mapping.positions[slot] for slot in columns), *mapping.left_out]:
        filled &= ~np.isin(np.arange(len(cells)) - np.repeat(firsts[:-1], widths), others)
    if mapping.padding:
        filled &= ~to_mask(pc.equal(cells, texts([mapping.padding])[0]))
    items = lists_of(cells.filter(from_mask(filled)), np.add.reduceat(filled, firsts[:-1], dtype=np.int32)[rows])
    columns["item"] = pc.binary_join(items, texts([","])[0]) if mapping.style.separator else items
    return ParsedRows(columns, lambda: records.lines[rows])


def _cells(data: bytes, ends: NDArray[Any]) -> pa.Array:
    """Each is taken with the mark that ends it, once that has been made a space."""
    raw = np.frombuffer(data, np.uint8).copy()
    raw[ends] = ord(" ")
    cells = trimmed(texts_at(raw, np.append(0, ends + 1)))
    if b'"' not in data:
        return cells
    inner = pc.replace_substring(pc.replace_substring_regex(cells, r'(?s)^"(.*)"$', r"\1"), '""', '"')
    return trimmed(pc.if_else(from_mask(matches(cells, '^"')), inner, cells))


def _warn(records: Records, conventions: Conventions, findings: Findings) -> None:
    data = records.data
    if len(records.bounds) <= data.count(b"\n"):
        line = int(records.lines[np.argmax(np.diff(records.lines, append=data.count(b"\n") + 1) > 1)])
        findings.warning = Fault(line, "an item in quotes runs over several lines, so a quote may be missing")
    elif records.delimiter == " " and not conventions.options.delimiter and (comma := data.find(b",")) >= 0:
        cause = "this has a comma, but the first lines have none, so items are split at spaces. --delimiter sets that"
        findings.warning = Fault(data.count(b"\n", 0, comma) + 1, cause)
