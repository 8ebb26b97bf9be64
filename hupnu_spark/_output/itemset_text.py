"""Itemsets from text: the CSV and SPMF forms of a result, or a list that someone typed."""

from __future__ import annotations

import codecs
import csv
import io
import re

from hupnu_spark._errors import InputError

_QUOTED = r'"(?P<quoted>(?:[^"\\]|\\.)*)"'
_BETWEEN_COMMAS = re.compile(rf"\s*(?:{_QUOTED}\s*(?:,|$)|(?P<bare>[^,]*)(?:,|$))")
_BETWEEN_SPACES = re.compile(rf"\s*(?:{_QUOTED}(?:\s|$)|(?P<bare>\S+))")
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t", '"': '"', "\\": "\\"}
_SPMF_FIGURES = re.compile(r"\s#(UTIL|SUP):.*")


def parse_itemset(text: str) -> list[str]:
    """`a, b` or `{a, b}`. An item that holds a comma is in double quotes."""
    text = text.strip()
    return _items(text[1:-1] if text.startswith("{") and text.endswith("}") else text, _BETWEEN_COMMAS)


def _items(text: str, pattern: re.Pattern[str]) -> list[str]:
    items = (
        match["bare"].strip() if match["quoted"] is None else re.sub(r"\\(.)", _unescaped, match["quoted"])
        for match in pattern.finditer(text)
    )
    return [item for item in items if item]


def _unescaped(escape: re.Match[str]) -> str:
    return _ESCAPES.get(escape[1], escape[0])


def parse_file(name: str, content: bytes) -> list[list[str]]:
    """A table with a column `items`, the lines that SPMF writes, or an itemset on each line."""
    lines = io.StringIO(_decoded(name, content), newline="").readlines()
    for delimiter in ",;\t":
        rows = csv.reader(lines, delimiter=delimiter)
        try:
            header = [cell.strip().lower() for cell in next(rows, [])]
            if "items" in header:
                column = header.index("items")
                return [_cell(name, rows.line_num, row[column:]) for row in rows if any(row)]
        except csv.Error as error:
            raise InputError(f"{name}, line {rows.line_num}: {error}.") from None
        if "antecedent" in header or ("item" in header and len(header) > 1):
            raise InputError(f"{name} is a table with no column 'items', so it holds no itemsets. Is it the input?")
    itemsets = (
        _items(line[: figures.start()], _BETWEEN_SPACES)
        if (figures := _SPMF_FIGURES.search(line))
        else parse_itemset(line)
        for line in lines
    )
    return [items for items in itemsets if items]


def _cell(name: str, line: int, cells: list[str]) -> list[str]:
    if not cells or not (items := parse_itemset(cells[0])):
        raise InputError(f"{name}, line {line}: the column 'items' is empty.")
    return items


def _decoded(name: str, content: bytes) -> str:
    try:
        text = content.decode("utf-16" if content[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{name} is neither a result nor a list of itemsets in UTF-8 text.")
    return text
