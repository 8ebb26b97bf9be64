"""Spreadsheets, read with calamine. Cells become text, so that they follow the same rules as CSV."""

from __future__ import annotations

import csv
import io
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from hupnu_spark._core.data.vectors import texts
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import header_row
from hupnu_spark._input.columns.layout import Layout
from hupnu_spark._input.columns.mapping import NUMBER_ROLES, SAMPLE_ROWS
from hupnu_spark._input.limits import MAX_WORKBOOK_BYTES
from hupnu_spark._input.lines.batches import Batch
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import Findings, Origin
from hupnu_spark._input.lines.validation import ParsedRows
from hupnu_spark._options.reading import ReadOptions

Cells = list[list[Any]]


def batches(data: bytes, origin: Origin, options: ReadOptions) -> Iterator[Batch]:
    try:
        sheets = _sheets(data, options.sheet)
        if not sheets:
            return
        name = _choose(sheets, options)
        cells, head = sheets[name], _head(sheets[name])
        position = header_row.find_header(head, options)[1]
        mapping = header_row.map_grid(
            head[position], [row for row in head[position + 1 :] if not header_row.is_blank(row)], options
        )
    except InputError as error:
        raise InputError(f"{origin.source}: {error}") from None
    layout = Layout("xlsx", mapping, from_text=True, sheet=name, notices=header_row.title_notices(head[:position]))
    body = cells[position + 1 :]
    yield Batch(
        Findings(Origin(origin.file_number, origin.source, 0, position + 1), layout, len(body)),
        partial(_load, body, layout),
    )


def first_sheet_as_text(data: bytes, source: str, mark: str | None) -> bytes:
    """The first sheet that has any cells, as TSV."""
    try:
        cells = next(iter(_sheets(data, None).values()), [])
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    text = io.StringIO()
    csv.writer(text, delimiter="\t").writerows([_text(cell, mark or ".") for cell in row] for row in cells)
    return text.getvalue().encode(errors="replace")


def _sheets(data: bytes, wanted: str | None) -> dict[str, Cells]:
    """The wanted sheet, or else all that are visible, without the empty ones. Row 1 of a sheet is its first row."""
    try:
        _check_archive(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        worksheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in worksheets if sheet.visible == SheetVisibleEnum.Visible]
        if wanted is not None:
            names = [sheet.name for sheet in worksheets if sheet.name.strip().casefold() == wanted.strip().casefold()]
            if not names:
                raise InputError(f"there is no sheet {wanted!r}, only {', '.join(repr(s.name) for s in worksheets)}.")
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        raise InputError(f"this is not a workbook that can be read: {error}") from None
    return {name: cells for name, cells in sheets.items() if cells}


def _check_archive(data: bytes) -> None:
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if not any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist()):
            raise InputError("this is a zip archive, not a workbook. Unpack it first.")
        if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise InputError(f"the workbook unpacks to more than {MAX_WORKBOOK_BYTES >> 30} GiB. Save it as CSV.")


def _choose(sheets: dict[str, Cells], options: ReadOptions) -> str:
    """The one sheet whose header has the columns that mining needs. Failing that, the one that comes closest."""
    usable, roles = [], {}
    for name, cells in sheets.items():
        head = _head(cells)
        roles[name], position = header_row.find_header(head, options)
        try:
            header_row.map_grid(head[position], head[position + 1 :], options)
        except InputError:
            continue
        usable.append(name)
    if len(usable) > 1:
        raise InputError(f"the sheets {', '.join(map(repr, usable))} could each be the data. Choose with --sheet.")
    return usable[0] if usable else max(roles, key=roles.__getitem__)


def _head(cells: Cells) -> list[list[str]]:
    return [[_text(cell) for cell in row] for row in cells[: header_row.HEADER_WITHIN + SAMPLE_ROWS]]


def _text(cell: Any, mark: str = ".") -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", mark)
    return str(cell)


def _load(body: Cells, layout: Layout, conventions: Conventions, _: Findings) -> ParsedRows | None:
    """Numeric cells are written with the decimal mark of any numbers that were typed as text beside them."""
    kept = [position for position, row in enumerate(body) if any(str(cell).strip() for cell in row)]
    columns = {
        role: texts(
            [_text(body[row][column], conventions.decimal or "." if role in NUMBER_ROLES else ".") for row in kept]
        )
        for role, column in layout.mapping.positions.items()
    }
    return ParsedRows(columns, lambda: np.array(kept) + 1) if kept else None
