"""Which of the formats of SPMF, PAMI and FIMI a file has, and what separates its items."""

from __future__ import annotations

import re
from itertools import pairwise

from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import headers
from hupnu_spark._input.columns.conditions import with_conditions
from hupnu_spark._input.columns.layout import ColumnMapping, Layout
from hupnu_spark._input.report import NoUtilitiesError
from hupnu_spark._input.values.catalogue import gives_prices
from hupnu_spark._options.reading import ReadOptions, flag

_PROBABILITY = r"(0?\.\d+|[01](\.0*)?|\d(\.\d+)?[eE]-\d+)"
_PROBABILITIES = re.compile(rf"\s*{_PROBABILITY}([\s,;|]+{_PROBABILITY})*[\s,;|]*")
_WITH_PROBABILITIES = ("spmf-probabilities", "spmf-uncertain", "pami-uncertain")


def layout_of(kind: str, lines: list[str], options: ReadOptions) -> Layout:
    if asked := headers.asked_roles(options):
        raise InputError(f"{flag(asked[0])} does not apply, as the {kind} format has no columns.")
    if options.window is not None:
        raise InputError(f"--window does not apply, as the {kind} format has no column of times.")
    delimiter, notices = _delimiter(kind, lines, options)
    if kind == "spmf":
        kind = _by_fourth_field(lines, delimiter)
    if kind == "spmf" and options.format is None and _ends_in_probabilities(lines):
        if gives_prices(options):
            kind = "pami-uncertain"
        notices.append(
            "The last field is taken as probabilities, as in PAMI's uncertain files."
            if gives_prices(options)
            else "The last field is taken as utilities, but its first values all lie between 0 and 1. If they are "
            "probabilities, as in PAMI's uncertain files, give --unit-utilities or --default-unit-utility 1. "
            "If not, --format spmf says so."
        )
    has_utilities = kind not in ("fimi", "spmf-uncertain", "pami-uncertain")
    if has_utilities and options.unit_utilities is not None:
        raise InputError("this SPMF file has its own utilities, so --unit-utilities does not apply.")
    if not has_utilities and not gives_prices(options):
        raise NoUtilitiesError.because("this file lists items without utilities")
    roles = ["item", *["utility"] * has_utilities]
    if kind in _WITH_PROBABILITIES and not options.declines("probability"):
        roles.append("probability")
    if kind == "spmf-timestamps":
        notices.append("The fourth field holds timestamps, which are not used.")
    if kind == "fimi" and options.format is None and _like_a_table(lines):
        notices.append(
            "Each line is taken as a basket, but the first number looks like a transaction's id. If this is a table, "
            "add a header such as 'transaction item'. If not, --format fimi says so."
        )
    mapping = with_conditions(ColumnMapping({role: i for i, role in enumerate(roles)}, {}, lists=True), None, options)
    return Layout(kind, mapping, from_text=True, unit="line", delimiter=delimiter, notices=tuple(notices))


def values_in(field: str, delimiter: str | None) -> list[str]:
    return field.replace(delimiter or " ", " ").split()


def _delimiter(kind: str, lines: list[str], options: ReadOptions) -> tuple[str | None, list[str]]:
    """None for any white space. It comes with any notice about it."""
    has_fields = kind not in ("fimi", "spmf-uncertain")
    items = [line.partition(":")[0].strip() if has_fields else line.strip() for line in lines]
    numeric = all(re.fullmatch(r"[\d\s]*", field) for field in items)
    if given := options.delimiter:
        if given in (":" if has_fields else "()" if kind != "fimi" else ""):
            raise InputError(f"--delimiter {given!r} cannot separate items, as it has a meaning in the {kind} format.")
        absent = given != " " and not any(given in field for field in items) and any(" " in field for field in items)
        if absent and (numeric or kind == "spmf-uncertain" or (has_fields and _separates(None, lines))):
            return None, [f"--delimiter {given!r} was not used: the first lines have spaces between their items."]
        return None if given == " " else given, []
    if kind != "spmf-uncertain" and not numeric and any("\t" in field for field in items):
        return "\t", []
    if kind == "fimi":
        marks = [
            mark
            for mark in ",;|"
            if 2 * sum(mark in field and " " not in field.replace(f"{mark} ", "") for field in items) > len(items)
        ]
        return (marks[0] if marks else None), []
    return next((mark for mark in ",;|" if has_fields and not numeric and _separates(mark, lines)), None), []


def _separates(mark: str | None, lines: list[str]) -> bool:
    """Whether a mark gives as many values as items on nearly every line, and on some more than one."""
    counts = [
        (
            len([item for item in fields[0].split(mark) if item.strip()]),
            len(values_in(fields[min(2, len(fields) - 1)], mark)),
        )
        for fields in (line.split(":") for line in lines)
        if len(fields) > 1
    ]
    several = [items == values for items, values in counts if max(items, values) > 1]
    return bool(several) and sum(several) >= 0.75 * len(several)


def _ends_in_probabilities(lines: list[str]) -> bool:
    lasts = [fields[2] for line in lines if len(fields := line.split(":")) > 2]
    return all(map(_PROBABILITIES.fullmatch, lasts)) and any(re.search(r"\.0*[1-9]", last) for last in lasts)


def _like_a_table(lines: list[str]) -> bool:
    """Two to four numbers on every line, of which the first climbs and repeats."""
    rows = [line.split() for line in lines]
    if len(rows) < 5 or {*map(len, rows)} not in ({2}, {3}, {4}):
        return False
    ids = [(len(row[0]), row[0]) for row in rows]
    return all(before <= after for before, after in pairwise(ids)) and 1 < len(set(ids)) < len(ids)


def _by_fourth_field(lines: list[str], delimiter: str | None) -> str:
    """Probabilities come one per item. A timestamp, or a period, is one whole number per transaction."""
    rows = [
        (values_in(fields[2], delimiter), values_in(fields[3], delimiter))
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
