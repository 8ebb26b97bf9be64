"""A fast scanner for SPMF and FIMI files in their usual form: integer items and plain numbers.

It gives up at the first thing that is unusual or wrong, and leaves the whole batch to the general parser.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, kernel, step
from hupnu_spark._core.data.arrays import from_numpy
from hupnu_spark._core.data.vectors import lists_of
from hupnu_spark._input.columns.layout import Layout
from hupnu_spark._input.lines.checks import ParsedRows
from hupnu_spark._input.lines.findings import Findings

_LINE_FEED, _SPACE, _TAB, _COLON, _MINUS, _POINT, _ZERO, _NINE, _HASH, _PERCENT, _AT = b"\n \t:-.09#%@"
_ITEMS, _TOTAL, _UTILITIES, _FOURTH = range(4)
_LAST_FIELD = {"fimi": _ITEMS, "spmf": _UTILITIES, "spmf-probabilities": _FOURTH, "spmf-timestamps": _FOURTH}
_MOST_DIGITS = 15  # so that a double holds a number exactly
_GAVE_UP = -1


def scan(data: bytes, layout: Layout, findings: Findings) -> ParsedRows | None:
    """`data` ends with a line feed, and has at most `findings.length` lines."""
    room = len(data) // 2 + 1  # pages that are never written cost nothing
    uncertain = layout.format == "spmf-probabilities"
    items, digits, divisors = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
    probabilities = np.empty(room if uncertain else 0)
    lengths = np.zeros(findings.length, np.int32)
    raw = np.frombuffer(data, np.uint8)
    fractional = b"." in data
    count = _scan(raw, _LAST_FIELD[layout.format], lengths, items, digits, divisors[: room * fractional], probabilities)
    if count == _GAVE_UP:
        return None
    if fractional:
        findings.used_mark = findings.shown_mark = "."
    rows = np.flatnonzero(lengths)
    values = {
        "item": items[:count],
        "utility": digits[:count] / divisors[:count] if fractional and layout.format != "fimi" else digits[:count],
        "probability": probabilities[:count],
    }
    columns = {role: lists_of(from_numpy(values[role]), lengths[rows]) for role in layout.mapping.positions}
    return ParsedRows(columns, lambda: rows + 1)


@step
def _is_blank(byte: int) -> bool:
    return (byte == _SPACE) | (byte == _TAB)


@step
def _ends_field(byte: int) -> bool:
    return (byte == _COLON) | (byte == _LINE_FEED)


@kernel
def _scan(
    data: NDArray[np.uint8],
    last_field: int,
    lengths: NDArray[np.int32],
    items: NDArray[np.int64],
    digits: NDArray[np.int64],
    divisors: NDArray[np.float64],
    probabilities: NDArray[np.float64],
) -> int:
    """Fill in each line's length and each item's values, and return the number of items.

    A utility is its digits over its divisor. `divisors` and `probabilities` are empty where they are not wanted.
    """
    position = line = field = 0
    first = place = 0  # where this line's values begin, and where the next one goes
    length = 0
    while position < len(data):
        byte = data[at(position)]
        if _is_blank(byte):
            position += 1
        elif _ends_field(byte):
            if field == _ITEMS:
                length = place - first
            one_per_item = field == _UTILITIES or (field == _FOURTH and len(probabilities) > 0)
            if field != _ITEMS and place - first != (length if one_per_item else 1):
                return _GAVE_UP
            if byte == _COLON:
                if field == last_field or length == 0:
                    return _GAVE_UP
                field += 1
            else:
                if length and field != last_field:
                    return _GAVE_UP
                lengths[at(line)] = length
                first += length
                line += 1
                field = _ITEMS
            place = first
            position += 1
        elif field == _ITEMS and place == first and (byte == _HASH) | (byte == _PERCENT) | (byte == _AT):
            while data[at(position)] != _LINE_FEED:
                position += 1
        else:
            negative = byte == _MINUS
            position += negative
            begin, number, divisor = position, 0, 1.0
            while _ZERO <= data[at(position)] <= _NINE:
                number = 10 * number + (data[at(position)] - _ZERO)
                position += 1
            written = position - begin
            fraction = data[at(position)] == _POINT
            if fraction:
                position += 1
                while _ZERO <= data[at(position)] <= _NINE:
                    number = 10 * number + (data[at(position)] - _ZERO)
                    divisor *= 10
                    position += 1
            ended = _is_blank(data[at(position)]) | _ends_field(data[at(position)])
            if not ended or written == 0 or position - begin - fraction > _MOST_DIGITS:
                return _GAVE_UP
            if field == _ITEMS:
                if negative or fraction or (written > 1 and data[at(begin)] == _ZERO):
                    return _GAVE_UP
                items[at(place)] = number
            elif field == _UTILITIES:
                digits[at(place)] = -number if negative else number
                if len(divisors):
                    divisors[at(place)] = divisor
            elif field == _FOURTH:
                if negative or (fraction and not len(probabilities)):
                    return _GAVE_UP
                if len(probabilities):
                    probabilities[at(place)] = number / divisor
            place += 1
    return first
