"""Files with a transaction on each line: SPMF's utility and uncertain formats, PAMI's variant, and FIMI baskets."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hupnu_spark._core.data.arrays import from_numpy, to_numpy
from hupnu_spark._core.data.vectors import (
    blank,
    from_mask,
    list_lengths,
    lists_of,
    matches,
    split_words,
    texts_at,
    trimmed,
)
from hupnu_spark._input.columns.layout import Layout
from hupnu_spark._input.lines.checks import ParsedRows
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import Fault, Findings, shown

_KERNEL_FROM_BYTES = 1 << 12
_FORMS = {
    "spmf": (r"^[^:]*:[^:]*:[^:]*(:\s*)?$", "items:total:utilities"),
    "spmf-probabilities": (r"^[^:]*:[^:]*:[^:]*:[^:]*$", "items:total:utilities:probabilities"),
    "spmf-timestamps": (r"^[^:]*:[^:]*:[^:]*:\s*\d+$", "items:total:utilities:timestamp"),
    "spmf-uncertain": (r"^([^\s()]+ ?\([^\s()]+\)\s*)+$", "item(probability) item(probability)"),
    "pami-uncertain": (r"^[^:]*:([^:]*:)?[^:]*$", "items:total:probabilities"),
    "fimi": ("", "item item"),
}
_ITEM_NAME = re.compile(rb"@ITEM=[ \t]*([^=\s]+)[ \t]*=(.*)")
_LIKE_DATA = re.compile(rb"[^:]+:[-\d. ]+:[-\d.\s]+(:[\d.\s]*)?")
_COMMENT = re.compile(rb"^[ \t]*([#%@].*)", re.MULTILINE)


def parse(data: bytes, layout: Layout, conventions: Conventions, findings: Findings) -> ParsedRows | None:
    if b"@" in data or b"#" in data or b"%" in data:
        _read_comments(data, findings)
    numeric = not layout.format.endswith("uncertain") and not layout.delimiter and conventions.decimal != ","
    if numeric and len(data) >= _KERNEL_FROM_BYTES:
        from hupnu_spark._input.formats.text.numeric_baskets import scan

        if (rows := scan(data, layout, findings)) is not None:
            return rows
    return split(data, layout, findings)


def _read_comments(data: bytes, findings: Findings) -> None:
    for comment in _COMMENT.findall(data):
        if named := _ITEM_NAME.match(comment):
            number, name = named[1].decode(), named[2].decode().strip()
            if name and findings.item_names.setdefault(number, name) != name:
                findings.stop(Fault(0, f"item {number} is named both {findings.item_names[number]!r} and {name!r}"))
        elif _LIKE_DATA.fullmatch(comment):
            findings.data_like_comments += 1


def split(data: bytes, layout: Layout, findings: Findings) -> ParsedRows | None:
    """The general parser. It takes any items and any way of writing numbers, and finds the lines that are wrong."""
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1
    lines = trimmed(texts_at(data, np.concatenate([[0], ends])))
    wanted = ~blank(lines) & ~matches(lines, "^[#%@]")
    pattern, form = _FORMS[layout.format]
    fit = matches(lines, pattern)
    cause = f"line is not of the form {form}"
    findings.reject(
        cause,
        np.flatnonzero(wanted & ~fit),
        lambda row: Fault(row + 1, cause, f"{shown(lines[row].as_py())} is not of the form {form}"),
    )
    keep = wanted & fit
    if not keep.any():
        return None
    columns = _fields(lines.filter(from_mask(keep)), layout)
    return ParsedRows({role: columns[role] for role in layout.mapping.positions}, lambda: np.flatnonzero(keep) + 1)


def _fields(lines: pa.Array, layout: Layout) -> dict[str, pa.Array]:
    if layout.format == "fimi":
        return {"item": split_words(lines, layout.delimiter)}
    if layout.format == "spmf-uncertain":
        words = _values(pc.replace_substring(pc.replace_substring(lines, "(", " "), ")", " "), layout)
        values, lengths = words.flatten(), list_lengths(words) // 2
        items, probabilities = (values.take(from_numpy(np.arange(first, len(values), 2))) for first in (0, 1))
        return {"item": lists_of(items, lengths), "probability": lists_of(probabilities, lengths)}
    fields = pc.split_pattern(lines, ":")
    firsts = to_numpy(fields.offsets)[:-1]

    def field(position: int) -> pa.Array:
        return fields.values.take(from_numpy(firsts + position))

    columns = {"item": split_words(field(0), layout.delimiter)}
    if layout.format == "pami-uncertain":
        lasts = fields.values.take(from_numpy(to_numpy(fields.offsets)[1:] - 1))
        return {**columns, "probability": _values(lasts, layout)}
    columns["utility"] = _values(field(2), layout)
    if layout.format == "spmf-probabilities":
        columns["probability"] = _values(field(3), layout)
    return columns


def _values(fields: pa.Array, layout: Layout) -> pa.Array:
    return split_words(pc.replace_substring(fields, layout.delimiter, " ") if layout.delimiter else fields)
