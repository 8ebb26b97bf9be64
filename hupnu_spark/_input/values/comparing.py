"""Which cells of a column meet a condition."""

from __future__ import annotations

import operator
import re
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hupnu_spark._core.data.arrays import from_numpy, to_numpy
from hupnu_spark._core.data.keys import as_keys, as_words
from hupnu_spark._core.data.vectors import Mask, blank, filled, matches, texts, to_mask, trimmed
from hupnu_spark._errors import InputError
from hupnu_spark._input.values import spelling
from hupnu_spark._input.values.cells import NO, NULLS, YES
from hupnu_spark._input.values.numbers import Numbers, holds_numbers, read_numbers
from hupnu_spark._input.values.times import DAY, SECOND, Times, holds_times, read_times
from hupnu_spark._options.conditions import ORDERINGS, PATTERNS, Condition

OPERATORS = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_PLAUSIBLE_SECONDS = (10**8, 10**11)
"""From 1973 on. A number outside these is some other count, and is not compared with a date."""


@dataclass(frozen=True)
class Verdict:
    met: Mask
    unreadable: Mask
    """The cells that are not of the value's kind, and so cannot be put in order with it."""
    kind: str = "text"
    times: Times | None = None


@lru_cache(256)
def number_of(condition: Condition) -> Decimal | None:
    written = texts([condition.value])
    readings = [spelling.standard(written, mark, percent=True)[0].as_py() for mark in ".,"]
    if all(readings) and "," in condition.value and not condition.quoted:
        raise InputError(f"{condition}: the comma could mark decimals or thousands. Write {' or '.join(readings)}.")
    return next((Decimal(reading) for reading in readings if reading), None)


@lru_cache(256)
def time_of(condition: Condition, order: str | None) -> Times | None:
    """The value as one time. If the input's order of dates is not the only one that can read it, it has its own."""
    if number_of(condition) is not None:
        return None
    readings = (read_times(texts([condition.value]), each) for each in (order, None))
    return next((times for times in readings if times.valid[0]), None)


def kind_of(condition: Condition, kind: pa.DataType) -> str:
    """How cells of a type are compared: as `text`, as a `number`, as a `date`, or as a `flag`."""
    if condition.operator in PATTERNS or not condition.value:
        return "text"
    ordering, is_text = condition.operator in ORDERINGS, pa.types.is_string(kind)
    if pa.types.is_boolean(kind):
        fitting = "flag" if condition.value.casefold() in YES | NO | {"0", "1"} and not ordering else None
    elif number_of(condition) is not None and (holds_numbers(kind) or (is_text and (ordering or not condition.quoted))):
        fitting = "number"
    elif (time := time_of(condition, None)) and (is_text or holds_numbers(kind) or holds_times(kind)):
        like_a_code = is_text and condition.quoted and not ordering and time.doubtful is not None
        fitting = "text" if like_a_code else "date"
    elif holds_numbers(kind) or holds_times(kind):
        fitting = None
    elif ordering and not condition.quoted and re.search(r"\d", condition.value):
        raise InputError(
            f"{condition}: {condition.value!r} is neither a number nor a whole date. To compare text, put it in quotes."
        )
    else:
        fitting = "text"
    if fitting is None:
        held = "numbers" if holds_numbers(kind) else "times" if holds_times(kind) else "true and false"
        raise InputError(f"{condition}: the column holds {held}, which cannot be compared with {condition.value!r}.")
    return fitting


def judge(condition: Condition, column: pa.Array, mark: str = ".", order: str | None = None) -> Verdict:
    kind = kind_of(condition, column.type)
    if not pa.types.is_string(column.type):
        return _judged(condition, kind, column, mark, order)
    encoded = column.dictionary_encode(null_encoding="encode")
    rows, verdict = to_numpy(encoded.indices), _judged(condition, kind, _tidy(encoded.dictionary), mark, order)
    times = verdict.times and verdict.times.take(rows)
    return Verdict(verdict.met[rows], verdict.unreadable[rows], verdict.kind, times)


def _tidy(written: pa.Array) -> pa.Array:
    return trimmed(pc.replace_substring(written, "\u00a0", " "))


def _judged(condition: Condition, kind: str, column: pa.Array, mark: str, order: str | None) -> Verdict:
    empty = np.isnan(filled(column, np.nan)) if pa.types.is_floating(column.type) else blank(column)
    positive = replace(condition, operator=condition.operator.removeprefix("!"))
    times, readable = None, ~empty
    if kind == "number":
        numbers = read_numbers(column, mark, percent=True)
        met, readable = _numbers_meet(positive, numbers), ~np.isnan(numbers.values)
    elif kind == "date":
        times = read_times(column, order, mark, compact=True)
        times, met, readable = _times_meet(positive, times, order)
    elif kind == "flag":
        met = to_mask(column) == (condition.value.casefold() in YES | {"1"})
    else:
        met = _texts_meet(positive, column) if condition.value else empty
    met, unreadable = met & readable, ~readable & ~empty
    if unreadable.any() and pa.types.is_string(column.type):
        unreadable &= ~to_mask(pc.is_in(pc.utf8_lower(column), value_set=texts(sorted(NULLS))))
    if condition.operator not in ORDERINGS:
        if pa.types.is_string(column.type) and kind != "text":
            met |= _texts_meet(positive, column)
        met, unreadable = met != condition.negated, np.zeros(len(met), bool)
    return Verdict(np.where(empty, condition.met_by_empty, met), unreadable, kind, times)


def _texts_meet(condition: Condition, column: pa.Array) -> Mask:
    written, value = as_words(column), _tidy(texts([condition.value]))
    if condition.operator == "~":
        return matches(written, _regex(condition))
    if pa.types.is_binary(column.type) and condition.operator == "=":
        return to_mask(pc.equal(column, as_keys([condition.value], column.type)[0]))
    if condition.operator == "=" and condition.value.casefold() in ("true", "false"):
        written, value = pc.utf8_lower(written), pc.utf8_lower(value)
    function = {"=": "equal", "<": "less", "<=": "less_equal", ">": "greater", ">=": "greater_equal"}
    return to_mask(pc.call_function(function[condition.operator], [written, value[0]]))


def _regex(condition: Condition) -> str:
    """From a shell's pattern: `*`, `?`, `[a-c]` and `[!a-c]`."""

    def literal(text: str) -> str:
        return "".join(rf"\x{{{ord(character):x}}}" for character in text)

    def translated(token: re.Match[str]) -> str:
        if token[2] is None:
            return {"*": ".*", "?": "."}.get(token[0]) or literal(token[0])
        spans = [(first, last or first) for first, last in re.findall(r"(?s)(.)(?:-(.))?", token[2])]
        if any(first > last for first, last in spans):
            raise InputError(f"{condition}: the range in {token[0]!r} runs backwards.")
        return f"[{'^' * bool(token[1])}{''.join(f'{literal(first)}-{literal(last)}' for first, last in spans)}]"

    return "(?s)^" + re.sub(r"(?s)\[(?!!\](?!.*\]))(!?)(.[^\]]*)\]|.", translated, condition.value) + "$"


def _numbers_meet(condition: Condition, numbers: Numbers) -> Mask:
    """Doubles decide, except between numbers so long that they have the same one."""
    value, compare = number_of(condition), OPERATORS[condition.operator]
    assert value is not None
    nearest = numbers.values.astype(np.float64, copy=False)
    met: Mask = compare(nearest, float(value))
    close = np.flatnonzero(np.isclose(nearest, float(value), rtol=1e-14, atol=0))
    if len(close) and not pa.types.is_floating(numbers.exact.type):
        encoded = numbers.exact.take(from_numpy(close)).cast(pa.string()).dictionary_encode()
        exact = np.array([compare(Decimal(one), value) for one in encoded.dictionary.to_pylist()])
        met[close] = exact[to_numpy(encoded.indices)]
    return met


def _times_meet(condition: Condition, times: Times, order: str | None) -> tuple[Times, Any, Mask]:
    """A date with no time stands for its whole day, and a time with no date for that time of any day."""
    value = time_of(condition, order or max(sorted(times.proof), key=times.proof.__getitem__, default=None))
    assert value is not None
    if value.doubtful is not None and times.doubtful is None:
        times = replace(times, doubtful=-1)
    cells, wanted, readable = times.micros, int(value.micros[0]), times.dated
    if times.numeric:
        readable = times.valid & (_PLAUSIBLE_SECONDS[0] <= cells // SECOND) & (cells // SECOND < _PLAUSIBLE_SECONDS[1])
    if not value.dated[0]:
        cells, wanted, readable = cells % DAY, wanted % DAY, readable if times.numeric else times.valid
    elif ":" not in condition.value and not wanted % DAY:
        cells, wanted = cells // DAY, wanted // DAY
    return times, OPERATORS[condition.operator](cells, wanted), readable
