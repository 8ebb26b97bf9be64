"""Tell a text file's format and layout from its first lines."""

from __future__ import annotations

import io
import re
from itertools import islice

from hupnu_spark._errors import InputError
from hupnu_spark._input.columns.layout import Layout
from hupnu_spark._input.columns.mapping import SAMPLE_ROWS, ColumnMapping
from hupnu_spark._input.formats.text.decoding import to_utf8
from hupnu_spark._input.limits import MAX_LINE_BYTES
from hupnu_spark._options.reading import ROLES, ReadOptions, flag

_NUMBERS = r"[-+\d.,eE \t]*"
_SHAPES = {
    "spmf": re.compile(rf"[^:]*:{_NUMBERS}:{_NUMBERS}(:[^:]*)?"),
    "spmf-uncertain": re.compile(r"([^\s()]+ ?\([\d.,eE%+-]+\)\s*)+"),
    "fimi": re.compile(r"[\d\s]+"),
}
_LONGEST_EXAMINED = 1000


def is_delimited(layout: Layout) -> bool:
    return layout.format in ("csv", "tsv")


def lines_per_byte(head: bytes) -> float:
    """Roughly how many lines, in the sense of an item in a transaction, a byte of such text holds."""
    numbers_in_lists = len(re.findall(rb"\d[ \t]-?\d", head))
    rows = max(head.count(b"\n"), head.count(b"\r"))
    return max(rows, numbers_in_lists // (2 if b":" in head else 1), 1) / max(len(head), 1)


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
    lines = to_utf8(b"".join(islice(data_lines, SAMPLE_ROWS))).decode().split("\n")[:-1]
    if not lines and (options.format not in (None, "csv", "tsv") or _header_roles(whole, options) < 2):
        return None
    kind = options.format or (_format(lines, whole, options) if lines else "csv")
    if kind == "jsonl":
        from hupnu_spark._input.formats.text import json_lines

        return json_lines.layout_of(lines, options)
    if kind in ("csv", "tsv"):
        from hupnu_spark._input.formats.text import delimited

        return delimited.layout_of(whole, options)
    return _basket_layout(kind, lines, options)


def _format(lines: list[str], text: bytes, options: ReadOptions) -> str:
    if re.match(r"\s*\[\s*(\{|$)", lines[0]):
        raise InputError("this is one JSON array. Save it as JSON Lines, with an object on each line.")
    if any(re.match(r'\s*\{\s*("|$)', line) for line in (lines[0], lines[len(lines) // 2])):
        return "jsonl"
    if options.delimiter or any(options.column(role) not in (None, "none") for role in ROLES):
        return "csv"
    examined = [_shortened(line).strip() for line in lines]
    for kind, shape in _SHAPES.items():
        fits = [bool(shape.fullmatch(line)) for line in examined]
        # A table of integers with tabs looks like FIMI baskets, below its header.
        if 2 * sum(fits) >= len(fits) and ((fits[0] and kind != "fimi") or _header_roles(text, options) < 2):
            return kind
    words_only = not re.search("[,;|:]", lines[0])
    return "fimi" if options.unit_utilities is not None and words_only and not _header_roles(text, options) else "csv"


def _header_roles(text: bytes, options: ReadOptions) -> int:
    from hupnu_spark._input.formats.text.delimited import header_roles

    return header_roles(text, options)


def _shortened(line: str) -> str:
    """The first words of each field, which are enough to tell a line's shape."""
    if len(line) <= _LONGEST_EXAMINED:
        return line
    return ":".join(" ".join(field.split(None, 8)[:8])[:_LONGEST_EXAMINED] for field in line.split(":", 5)[:5])


def _basket_layout(kind: str, lines: list[str], options: ReadOptions) -> Layout:
    for role in ROLES:
        if options.column(role) not in (None, "none"):
            raise InputError(f"{flag(role)} does not apply, as the {kind} format has no columns.")
    has_utilities = kind not in ("fimi", "spmf-uncertain")
    if has_utilities and options.unit_utilities is not None:
        raise InputError("this SPMF file has its own utilities, so --unit-utilities does not apply.")
    if not has_utilities and options.unit_utilities is None:
        raise InputError("this file lists items without utilities. Give a table of them with --unit-utilities.")
    item_fields = [line.partition(":")[0].strip() if has_utilities else line.strip() for line in lines]
    numeric = all(_SHAPES["fimi"].fullmatch(field or "0") for field in item_fields)
    tabs = kind != "spmf-uncertain" and not numeric and any("\t" in field for field in item_fields)
    if kind == "spmf":
        kind = _by_fourth_field(lines)
    roles = ["item", *["utility"] * has_utilities]
    if kind in ("spmf-probabilities", "spmf-uncertain") and options.probability_col is None:
        roles.append("probability")
    notices = ("The fourth field holds timestamps, which are not used.",) if kind == "spmf-timestamps" else ()
    mapping = ColumnMapping({role: position for position, role in enumerate(roles)}, {}, lists=True)
    return Layout(kind, mapping, from_text=True, unit="line", delimiter="\t" if tabs else None, notices=notices)


def _by_fourth_field(lines: list[str]) -> str:
    """Probabilities come one per item. A timestamp, or a period, is one whole number per transaction."""
    rows = [
        (fields[2].split(), fields[3].split())
        for line in lines
        if len(fields := line.split(":")) == 4 and fields[3].strip()
    ]
    if 2 * len(rows) < len(lines):
        return "spmf"
    whole_numbers = [
        (len(utilities), fourth[0]) for utilities, fourth in rows if len(fourth) == 1 and fourth[0].isdigit()
    ]
    timestamps = sum(count > 1 or value.lstrip("0") not in ("", "1") for count, value in whole_numbers)
    probabilities = len(rows) - len(whole_numbers)
    if timestamps == probabilities == 0:
        raise InputError(
            "the fourth field could hold probabilities or timestamps. "
            "Choose with --format spmf-probabilities or --format spmf-timestamps."
        )
    return "spmf-timestamps" if timestamps > probabilities else "spmf-probabilities"
