"""A column of any type, as times. Arrow and dateutil do the parsing."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import to_numpy
from hupnu_spark._core.data.vectors import Mask, blank, cast_or_none, from_mask, matches, texts, to_mask, trimmed
from hupnu_spark._input.values.numbers import holds_numbers, read_numbers

SECOND = 10**6
DAY = 86400 * SECOND
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_LARGEST_SECONDS = 9e12
_EPOCH = datetime(1970, 1, 1)
_CLOCK = (
    r"(?s)^(?P<before>|.*?[^\d:]|.*?\d{4}:)(?P<h>[01]?\d|2[0-3]):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d+)?))?"
    r"(?P<after>|[^\d:].*)$"
)
_TRIPLE = re.compile(r"(\d{1,2})[-./ ]+(\d{1,2})[-./ ]+(\d\d|\d{4})(?![\d:])")
COMPACT_DATE = r"^(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d$"
_LONGEST = 80
_RESPELLED = (
    (r"^((?:19|20)\d\d)(\d\d)(\d\d)[T_ -]?(\d\d)(\d\d)(\d\d)", r"\1-\2-\3 \4:\5:\6"),
    (r"^(\d{4}):(\d\d):(\d\d)", r"\1-\2-\3"),
    (r"^(\S+\d[-./]\S+[-./]\d+|\d+-\pL+-\d+)[ T-](\d\d?)\.(\d\d)\.(\d\d)", r"\1 \2:\3:\4"),
    (r"(\d:\d\d) ?Uhr$", r"\1"),
)
"""Forms of loggers, cameras and databases that dateutil would refuse or misread."""
_UNUSUAL = "|".join(pattern for pattern, _ in _RESPELLED)


@dataclass(frozen=True)
class Times:
    micros: NDArray[np.int64]
    """Since 1970, in UTC where a zone is given; or since midnight where there is no date."""
    valid: Mask
    dated: Mask
    numeric: bool = False
    """They are numbers of seconds."""
    proof: Counter[str] = field(default_factory=Counter)
    """How many distinct dates can be read in one order only, by that order."""
    doubtful: int | None = None
    """The first row whose date depends on an order that is not known."""

    def take(self, rows: NDArray[Any]) -> Times:
        doubtful = None if self.doubtful is None else int(np.argmax(rows == self.doubtful))
        return replace(
            self, micros=self.micros[rows], valid=self.valid[rows], dated=self.dated[rows], doubtful=doubtful
        )


def holds_times(kind: pa.DataType) -> bool:
    return bool(pa.types.is_temporal(kind) and not pa.types.is_interval(kind))


def read_times(column: pa.Array, order: str | None = None, mark: str = ".", *, compact: bool = False) -> Times:
    """Without an `order`, that which most dates prove is used. With `compact`, 20240301 is a date and not seconds."""
    if holds_times(column.type):
        return _typed(column)
    if holds_numbers(column.type) and not compact and not (pc.max(column).as_py() or 0) > _LARGEST_SECONDS:
        return _seconds(read_numbers(column).values)
    if pa.types.is_string(column.type) and (times := _iso(column)):
        return times
    encoded = column.dictionary_encode(null_encoding="encode")
    distinct = trimmed(encoded.dictionary.cast(pa.string()))
    for pattern, spelled in _RESPELLED if matches(distinct[:1000], _UNUSUAL).any() else ():
        distinct = pc.replace_substring_regex(distinct, pattern, spelled)
    if compact and (days := matches(distinct, COMPACT_DATE)).any():
        dashed = pc.replace_substring_regex(distinct, r"(....)(..)(..)", r"\1-\2-\3")
        distinct = pc.if_else(from_mask(days), dashed, distinct)
    some = distinct.filter(from_mask(~blank(distinct)))[:1000]
    if 2 * np.isfinite(read_numbers(some, mark).values).sum() > len(some):
        times = _seconds(read_numbers(distinct, mark).values)
    else:
        times = _written(distinct, order)
    return times.take(to_numpy(encoded.indices))


def is_clock(numbers: NDArray[np.float64], digits: int) -> bool:
    """Whether all could be times of day without their colons, as HHMM or as HHMMSS."""
    full = numbers * 10 ** (6 - digits)
    return bool(
        np.all((numbers % 1 == 0) & (full >= 0) & (full < 240_000) & (full % 10_000 < 6000) & (full % 100 < 60))
    )


def days_of(column: pa.Array) -> pa.Array:
    """Each one's date, as it is written. No order of day and month is needed to see whether two are the same."""
    return pc.utf8_trim(pc.replace_substring_regex(column.cast(pa.string()), r"\d?\d:\d\d.*", ""), " T_,")


def _typed(column: pa.Array) -> Times:
    kind, valid = column.type, to_mask(column.is_valid())
    ticks = to_numpy(column.view(pa.int32() if kind.bit_width == 32 else pa.int64())).astype(np.int64)
    if pa.types.is_date32(kind):
        micros = ticks * DAY
    else:
        rate = _PER_SECOND[getattr(kind, "unit", "ms")]
        micros = ticks * (SECOND // rate) if rate <= SECOND else ticks // (rate // SECOND)
    dated = pa.types.is_date(kind) or pa.types.is_timestamp(kind)
    return Times(micros, valid, valid & bool(dated), numeric=bool(pa.types.is_duration(kind)))


def _seconds(values: NDArray[Any]) -> Times:
    valid = np.abs(values.astype(np.float64)) < _LARGEST_SECONDS
    values = np.where(valid, values, 0)
    whole = np.floor(values) if values.dtype.kind == "f" else values
    micros = whole.astype(np.int64) * SECOND + np.minimum(np.rint((values - whole) * 1e6), SECOND - 1).astype(np.int64)
    return Times(micros, valid, np.zeros(len(valid), bool), numeric=True)


def _iso(column: pa.Array) -> Times | None:
    parsed = (cast_or_none(column, pa.timestamp("us", zone)) for zone in (None, "UTC"))
    return next((_typed(times) for times in parsed if times is not None), None)


class _Reading(NamedTuple):
    micros: int
    dated: bool


def _written(distinct: pa.Array, order: str | None) -> Times:
    """Times are many and dates are few. So the clock is taken out, and only what is left goes to dateutil."""
    parts = dict(zip(("before", "h", "m", "s", "after"), pc.extract_regex(distinct, _CLOCK).flatten(), strict=True))
    rest = pc.binary_join_element_wise(pc.utf8_rtrim(parts["before"], "T_:"), parts["after"], texts([" 00:00"])[0])
    stems = pc.coalesce(rest, distinct, texts([""])[0]).dictionary_encode()
    hours, minutes, seconds = (
        np.nan_to_num(read_numbers(pc.replace_substring(parts[name], ",", ".")).values) for name in "hms"
    )
    hours = np.where(matches(parts["after"], r"(?i)^\s*[ap]\.?m\b"), hours % 12, hours)
    clock = _seconds(hours * 3600.0 + minutes * 60.0 + seconds).micros
    times = _dates(stems.dictionary.to_pylist(), order).take(to_numpy(stems.indices))
    return replace(times, micros=times.micros + clock)


def _dates(stems: list[str], order: str | None) -> Times:
    readings = [_readings(stem) for stem in stems]
    triples = [found for stem in stems if (found := _TRIPLE.search(stem)) and len(found[3]) == 2]
    year_may_lead = len({found[3] for found in triples}) > len({found[1] for found in triples})
    if not (order == "ymd" or year_may_lead):
        readings = [{key: one for key, one in each.items() if key != "ymd"} or each for each in readings]
    proof = Counter(key for each in readings if len(each) == 1 for key in each if key)
    order = order or max(sorted(proof), key=proof.__getitem__, default=None)
    doubtful = next((i for i, each in enumerate(readings) if not order and len({*each.values()}) > 1), None)
    chosen = [each.get("") or (each.get(order) if order else next(iter(each.values()), None)) for each in readings]
    return Times(
        np.array([one.micros if one else 0 for one in chosen], np.int64),
        np.array([one is not None for one in chosen], bool),
        np.array([bool(one and one.dated) for one in chosen], bool),
        proof=proof,
        doubtful=doubtful,
    )


@lru_cache(1 << 15)
def _readings(stem: str) -> dict[str, _Reading]:
    """By each order in which it is a date, or by "" where the order does not matter."""
    if len(stem) > _LONGEST or not re.search(r"\d.*\D.*\d|\d:\d", stem):
        return {}
    stem = re.sub(r"(GMT|UTC)(?=[-+])|\(.*\)|日", " ", re.sub("[年月]", "-", stem)).strip()
    triple = None if re.match(r"\D*\d{4}", stem) else _TRIPLE.search(stem)
    if not triple:
        return {"": reading} if (reading := _parsed(stem)) else {}
    found = {}
    for order in ("dmy", "mdy", "ymd")[: 3 if len(triple[3]) == 2 else 2]:
        numbers = dict(zip(order, triple.groups(), strict=True))
        year = numbers["y"] if len(numbers["y"]) == 4 else (int(numbers["y"]) - 69) % 100 + 1969  # as POSIX has it
        spelled = f"{stem[: triple.start()]}{year}-{numbers['m']}-{numbers['d']}{stem[triple.end() :]}"
        if 0 < int(numbers["m"]) <= 12 and (reading := _parsed(spelled)):
            found[order] = reading
    return found


def _parsed(text: str) -> _Reading | None:
    """dateutil fills in what is missing, which shows when it is given two defaults."""
    from dateutil import parser

    try:
        one, other = (parser.parse(text, default=day, tzinfos=_zone) for day in (_EPOCH, datetime(1971, 3, 3)))
        same = {getattr(one, part) == getattr(other, part) for part in ("year", "month", "day")}
        since = one.replace(tzinfo=None) - _EPOCH - (one.utcoffset() or timedelta())
    except (ValueError, ArithmeticError):
        return None
    if same == {True} or (same == {False} and ":" in text):
        return _Reading(since // timedelta(microseconds=1), same == {True})
    return None


def _zone(name: str | None, offset: int | None) -> int | None:
    """Names such as IST stand for several zones."""
    if name and offset is None:
        raise ValueError(name)
    return offset
