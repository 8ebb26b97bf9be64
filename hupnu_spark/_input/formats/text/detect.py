"""Tell a text file's format and layout from its first lines."""

from __future__ import annotations

import io
import re
from itertools import islice

from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import headers
from hupnu_spark._input.columns.cell_lists import PAIRS
from hupnu_spark._input.columns.layout import Layout
from hupnu_spark._input.columns.sample import SAMPLE_ROWS
from hupnu_spark._input.formats.text import item_lines_layout
from hupnu_spark._input.formats.text.decoding import to_utf8
from hupnu_spark._input.limits import MAX_LINE_BYTES
from hupnu_spark._input.report import NoUtilitiesError
from hupnu_spark._input.values.catalogue import units_of
from hupnu_spark._input.values.cells import rough_amount, rough_number
from hupnu_spark._options.reading import SHAPES, ReadOptions

_NUMBERS = r"[-+\d.,;|eE \t]*"
_SHAPES = {
    "spmf": re.compile(rf"[^:]*:{_NUMBERS}:{_NUMBERS}(:[^:]*)?"),
    "spmf-uncertain": re.compile(r"([^\s()]+ ?\([\d.,eE%+-]+\)\s*)+"),
    "pami-uncertain": re.compile(r"[^:]+:\s*([01]?\.\d+|1)([\s,;|]+([01]?\.\d+|1))*"),
    "fimi": re.compile(r"[\d\s]+"),
}
_UNREADABLE = {
    r"[^\s:,;]+:[\d.]+([\s,;]+[^\s:,;]+:[\d.]+)*[,;]?": f"this seems to hold {PAIRS}",
    r"(\d+ +(-1 +)?)+-2": "this seems to hold SPMF's sequences. Save a line per itemset, without -1 and -2.",
    r"[01]([ \t]+[01]){2,}": (
        "this seems to be a one-hot table with no header. Add a first row with the items' names, "
        "or give --format fimi if 0 and 1 are the items."
    ),
}
"""Forms of line that would pass for some other format."""
_LONGEST_EXAMINED = 1000


def is_delimited(layout: Layout) -> bool:
    return layout.format in ("csv", "tsv")


def detect(head: bytes, options: ReadOptions) -> Layout | None:
    """None if there is nothing but blank lines and comments."""
    whole = head[: head.rfind(b"\n") + 1]
    if head and not whole:
        raise InputError(f"line 1 is longer than the limit of {MAX_LINE_BYTES >> 20} MiB.")
    if head.count(0, 0, 1000) > 10 or head.startswith(
        (b"%PDF", b"\x89PNG", b"\xfd7zXZ", b"ARROW1", b"ORC\n", b"PAR1\x15")
    ):
        raise InputError("this is not text, Parquet or a workbook. If it is text, give its --encoding.")
    data_lines = (line for line in io.BytesIO(whole) if line.strip() and line.lstrip()[:1] not in b"#%@")
    written = b"".join(islice(data_lines, SAMPLE_ROWS))
    try:
        return _layout(to_utf8(written).decode().split("\n")[:-1], whole, options)
    except InputError as error:
        if isinstance(error, NoUtilitiesError) or not _in_another_code_page(written):
            raise
        raise InputError(f"this is not UTF-8 or Windows-1252, so give its --encoding. As read, {error}") from None


def _in_another_code_page(text: bytes) -> bool:
    """Western languages have few letters beyond ASCII in a row, and no backslash after one."""
    return to_utf8(text) != text and bool(re.search(rb"[\x80-\xff]{3}|[\x80-\xff]\\", text))


def _layout(lines: list[str], text: bytes, options: ReadOptions) -> Layout | None:
    if options.format in (None, *SHAPES):
        _refuse_other_files(text[: 1 << 16])
    if options.format in SHAPES:
        empty = not text.strip()
    else:
        empty = not lines and (options.format not in (None, "csv", "tsv") or _header_roles(text, options) < 2)
    if empty:
        return None
    kind = options.format or (_format(lines, text, options) if lines else "csv")
    if kind == "jsonl" or (kind in SHAPES and lines and _is_json(lines)):
        from hupnu_spark._input.formats.text import json_lines

        return json_lines.layout_of(lines, options)
    if kind == "baskets":
        from hupnu_spark._input.formats.text.basket_rows import BasketRows

        return BasketRows(text, options).layout()
    if kind in ("csv", "tsv", "wide"):
        from hupnu_spark._input.formats.text import delimited

        return delimited.layout_of(text, options)
    return item_lines_layout.layout_of(kind, lines, options)


def _refuse_other_files(start: bytes) -> None:
    if re.search(rb"(?im)^@relation\s", start) and re.search(rb"(?im)^@attribute\s", start):
        raise InputError(
            "this is an ARFF file, which cannot be read. Save it as CSV, as Weka can, "
            "and give --format wide if it has a column for each item."
        )
    if re.match(rb"(?i)\s*<(\?xml|!doctype|html|table)", start):
        raise InputError("this is XML or a web page. Save its table as CSV or as a workbook.")


def _is_json(lines: list[str]) -> bool:
    return any(re.match(r'\s*\{\s*("|$)', line) for line in (lines[0], lines[len(lines) // 2]))


def _format(lines: list[str], text: bytes, options: ReadOptions) -> str:
    if re.match(r"\s*\[\s*([{\[]|$)", lines[0]):
        raise InputError("this is one JSON array. Save it as JSON Lines, with an object on each line.")
    if _is_json(lines):
        return "jsonl"
    asked = headers.asked_roles(options)
    if headers.asks_for_lines(options) or options.window is not None:
        return "csv"
    if not asked and (kind := _by_shape([_shortened(line).strip() for line in lines], text, options)):
        return kind
    if (roles := _header_roles(text, options)) > 1:
        return "csv"
    from hupnu_spark._input.formats.text.basket_rows import BasketRows

    rows = BasketRows(text, options)
    if roles or asked:
        return "baskets" if rows.head.delimiter != " " and rows.grid.has_header and rows.grid.are_baskets() else "csv"
    words_only = not options.delimiter and not re.search("[,;|:]", lines[0]) and not rows.style.bracketed
    # Without a default, a word that is no item has no price, so a wrong guess cannot go unnoticed.
    checked = units_of(options) is not None and options.default_unit_utility is None
    if rows.are_certain():
        bare = words_only and not rows.grid.has_header and not lines[0].startswith('"')
        return "fimi" if bare and rows.head.delimiter in (" \t" if checked else " ") else "baskets"
    return "fimi" if checked and words_only and not _is_numbers_under_names(lines) else "csv"


def _by_shape(lines: list[str], text: bytes, options: ReadOptions) -> str | None:
    for form, message in _UNREADABLE.items():
        if all(re.fullmatch(form, line) for line in lines) and any(re.search(r"\d[\s,;]+\S", line) for line in lines):
            raise InputError(message)
    if all(re.fullmatch(r"([^()]+\(\d+\)[,;]?)+", line) for line in lines) and re.search(r"\([2-9]\)", "".join(lines)):
        raise InputError(f"this seems to hold {PAIRS}")
    for kind, shape in _SHAPES.items():
        fits = [bool(shape.fullmatch(line)) for line in lines]
        if 2 * sum(fits) < len(fits) or (kind == "fimi" and _is_numbers_under_names(lines)):
            continue
        # A table of integers with tabs looks like FIMI baskets, below its header.
        sure = fits[0] and kind in ("spmf", "spmf-uncertain") and not options.delimiter
        if sure or _header_roles(text, options) < 2:
            return None if kind == "fimi" and options.delimiter not in (None, " ", "\t") else kind
    return None


def _is_numbers_under_names(lines: list[str]) -> bool:
    """Rows of one width, that hold only numbers below words, or only yes and no below anything."""
    header, *rows = (line.split("\t" if "\t" in lines[0] else None) for line in lines)
    if not rows or len(header) < 2 or {*map(len, rows)} not in ({len(header)}, {len(header) + 1}):
        return False
    amounts = {rough_amount(cell.strip()) for row in rows for cell in row[1:]}
    named = any(rough_number(cell.strip()) is None for cell in header)
    return None not in amounts and (named or (amounts == {0, 1} and len(header) > 2))


def _header_roles(text: bytes, options: ReadOptions) -> int:
    from hupnu_spark._input.formats.text.delimited import header_roles

    return header_roles(text, options)


def _shortened(line: str) -> str:
    """The first words of each field, which are enough to tell a line's shape."""
    if len(line) <= _LONGEST_EXAMINED:
        return line
    return ":".join(" ".join(field.split(None, 8)[:8])[:_LONGEST_EXAMINED] for field in line.split(":", 5)[:5])
