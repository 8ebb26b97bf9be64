"""Spreadsheets, read with calamine. Cells become text, so that they follow the same rules as CSV."""

from __future__ import annotations

import contextlib
import csv
import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from hupnu_spark._core.data.vectors import texts
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import header_row
from hupnu_spark._input.columns.basket_grid import BasketGrid
from hupnu_spark._input.columns.layout import ColumnMapping, Layout
from hupnu_spark._input.columns.sample import SAMPLE_ROWS
from hupnu_spark._input.limits import MAX_WORKBOOK_BYTES
from hupnu_spark._input.lines.batches import Batch
from hupnu_spark._input.lines.checks import ParsedRows
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import Findings, Origin
from hupnu_spark._input.report import placed
from hupnu_spark._options.reading import ALL_SHEETS, SHAPES, ReadOptions

Cells = list[list[Any]]
_BOOK_PARTS = ("workbook.xml", "_rels/workbook.xml.rels")
_ERROR_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^<>]* t="e"[^<>]*>(?:<f[^<]*(?:</f>)?)?<v>([^<]*)</v>')


def batches(data: bytes, origin: Origin, options: ReadOptions) -> Iterator[Batch]:
    try:
        sheets = _sheets(data, () if ALL_SHEETS in options.sheets else options.sheets)
        names = _choose(sheets, options) if sheets else []
    except InputError as error:
        raise placed(origin.source, error) from None
    others = ", ".join(repr(name) for name in sheets if name not in names) if options.sheets else ""
    said = (f"Sheets that lack the needed columns were left out: {others}.",) * bool(others)
    for number, name in enumerate(names):
        cells, source = sheets[name], f"{origin.source}, sheet {name!r}" if len(names) > 1 else origin.source
        if any("" in row for row in cells):
            _restore_errors(data, name, cells)
        try:
            mapping, start, notices = _arranged(_head(cells), options)
        except InputError as error:
            raise placed(source, error) from None
        layout, body = Layout("xlsx", mapping, from_text=True, sheet=name, notices=notices + said), cells[start:]
        own = Origin(origin.file_number, source, 0, start, sheet=number)
        yield Batch(Findings(own, layout, len(body)), partial(_load, body, layout))


def _arranged(head: list[list[str]], options: ReadOptions) -> tuple[ColumnMapping, int, tuple[str, ...]]:
    """What the columns hold, the first row of data, and notices."""
    roles, position = header_row.find_header(head, options)
    grid = BasketGrid(head)
    if options.format == "baskets" or (options.format != "wide" and not roles and grid.are_baskets()):
        return grid.mapping(options), grid.first + grid.has_header, ()
    body = [row for row in head[position + 1 :] if not header_row.is_blank(row)]
    try:
        mapping = header_row.map_grid(head[position], body, options)
    except InputError as error:
        raise (error if roles else grid.explained(error)) from None
    return mapping, position + 1, header_row.title_notices(head[:position])


def first_sheet_as_text(data: bytes, source: str, mark: str | None) -> bytes:
    """The first sheet that has any cells, as TSV."""
    try:
        name, cells = next(iter(_sheets(data, ()).items()), ("", []))
        _restore_errors(data, name, cells)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    text = io.StringIO()
    csv.writer(text, delimiter="\t").writerows([_text(cell, mark or ".") for cell in row] for row in cells)
    return text.getvalue().encode(errors="replace")


def _sheets(data: bytes, wanted: Sequence[str]) -> dict[str, Cells]:
    """The wanted sheets, or else all that are visible, without the empty ones. Row 1 of a sheet is its first row."""
    try:
        _check_archive(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        worksheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in worksheets if sheet.visible == SheetVisibleEnum.Visible]
        if wanted:
            known = {sheet.name.strip().casefold(): sheet.name for sheet in worksheets}
            if unknown := [name for name in wanted if name.strip().casefold() not in known]:
                raise InputError(f"there is no sheet {unknown[0]!r}, only {', '.join(map(repr, known.values()))}.")
            names = [known[name.strip().casefold()] for name in wanted]
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        raise InputError(f"this is not a workbook that can be read: {error}") from None
    return {name: cells for name, cells in sheets.items() if cells}


def _restore_errors(data: bytes, name: str, cells: Cells) -> None:
    """Calamine gives a cell such as `#DIV/0!` as empty. In an .xlsx file the sheet's XML says which those are."""
    with contextlib.suppress(zipfile.BadZipFile, KeyError, StopIteration, IndexError, ElementTree.ParseError):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            book, links = (ElementTree.fromstring(archive.read(f"xl/{part}")) for part in _BOOK_PARTS)
            sheet = next(sheet for sheet in book.iterfind(".//{*}sheet") if sheet.get("name") == name)
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            target = next(each.get("Target", "") for each in links if each.get("Id") == link)
            xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
        for letters, row, error in _ERROR_CELL.findall(xml) if b't="e"' in xml else ():
            column = sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))
            cells[int(row) - 1][column - 1] = error.decode(errors="replace")


def _check_archive(data: bytes) -> None:
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if not any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist()):
            raise InputError("this is a zip archive, not a workbook. Unpack it first.")
        if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise InputError(f"the workbook unpacks to more than {MAX_WORKBOOK_BYTES >> 30} GiB. Save it as CSV.")


def _choose(sheets: dict[str, Cells], options: ReadOptions) -> list[str]:
    """The named sheets, or those whose header has the columns that mining needs, or else the one that comes closest."""
    if len(sheets) == 1 or (options.sheets and ALL_SHEETS not in options.sheets):
        return list(sheets)
    usable, roles = [], {}
    for name, cells in sheets.items():
        head = _head(cells)
        roles[name] = header_row.find_header(head, options)[0]
        with contextlib.suppress(InputError):
            _arranged(head, options)
            usable.append(name)
    if options.format not in SHAPES:  # notes may pass for baskets, but not beside a sheet with a header
        usable = [name for name in usable if roles[name] >= min(max(roles.values()), 2)]
    if len(usable) > 1 and not options.sheets:
        raise InputError(
            f"the sheets {', '.join(map(repr, usable))} could each be the data. "
            "Choose with --sheet, which may be repeated, or read them together with --sheet '*'."
        )
    return usable or [max(roles, key=roles.__getitem__)]


def _head(cells: Cells) -> list[list[str]]:
    return [[_text(cell) for cell in row] for row in cells[: header_row.HEADER_WITHIN + SAMPLE_ROWS]]


def _text(cell: Any, mark: str = ".") -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", mark)
    return str(cell)


def _load(body: Cells, layout: Layout, conventions: Conventions, _: Findings) -> ParsedRows | None:
    """Numeric cells are written with the decimal mark of any numbers that were typed as text beside them."""
    mapping, mark = layout.mapping, conventions.decimal or "."
    filled = [position for position, row in enumerate(body) if any(str(cell).strip() for cell in row)]
    kept = list(range(filled[-1] + 1)) if filled and mapping.counts_blank_rows else filled
    width = len(body[0]) if body else 0
    columns = {
        slot: texts(
            [
                _text(body[row][column], mark if mapping.holds_numbers(slot) else ".") if column < width else ""
                for row in kept
            ]
        )
        for slot, column in mapping.positions.items()
    }
    return ParsedRows(columns, lambda: np.array(kept) + 1) if kept else None
