"""What a column's first values show it to be."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import pyarrow as pa

from hupnu_spark._core.data.vectors import is_text, matches, plain_type, texts
from hupnu_spark._input.columns import words
from hupnu_spark._input.columns.sample import Sample
from hupnu_spark._input.values.cells import rough_number
from hupnu_spark._input.values.spelling import CURRENCY
from hupnu_spark._input.values.times import COMPACT_DATE, holds_times, read_times

_JUDGED = 12


def time_kind(sample: Sample, position: int) -> str | None:
    """`moment`, `date`, `clock` for a time of day, `seconds`, or None."""
    kind = plain_type(sample.fields[position].type)
    if holds_times(kind):
        dated = "moment" if pa.types.is_timestamp(kind) else "date" if pa.types.is_date(kind) else None
        return dated or ("clock" if pa.types.is_time(kind) else None)
    if _are_epoch_times(sample, position):
        return "seconds"
    if words.has(sample.names[position], r"time|timestamp|ts|epoch|seconds?|secs?|t|zeit\w*") and sample.numbers(
        position
    ):
        return "seconds" if sample.is_scalar(position) else None
    cells = [cell for cell in dict.fromkeys(sample.values(position)) if cell][:_JUDGED] if is_text(kind) else []
    if not cells or not re.search(r"\d:\d\d|\d\D+\d\d|\d\d\D+\d", cells[0]) or rough_number(cells[0]) is not None:
        return None
    times = read_times(texts(cells))
    if times.numeric or times.valid.mean() < 0.9:
        return None
    return "clock" if not times.dated.any() else "moment" if ":" in cells[0] else "date"


def _are_epoch_times(sample: Sample, position: int) -> bool:
    """Within three years of each other, between 2001 and 2049, in seconds or milliseconds."""
    values = sample.numbers(position) if sample.is_scalar(position) else None
    if not values or words.has_id(sample.names[position]) or words.has_money(sample.names[position]):
        return False
    least, most = min(values), max(values)
    return any(1e9 < least / scale < most / scale - 600 < min(least / scale + 1e8, 2.5e9) for scale in (1, 1000))


def _are_compact_dates(sample: Sample, position: int) -> bool:
    values = sample.values(position)
    return bool(values) and all(re.fullmatch(COMPACT_DATE, value) for value in values)


def times_among(sample: Sample, free: Sequence[int]) -> list[int]:
    """The first column of times, or of dates with their times of day."""
    first: dict[str | None, int] = {}
    for i in free:
        if (kind := time_kind(sample, i)) and not sample.is_empty(i) and not words.has(sample.names[i], _LATER):
            first.setdefault(kind, i)
    day = min((first[kind] for kind in ("moment", "date") if kind in first), default=None)
    if "seconds" in first and max(sample.numbers(first["seconds"]) or [0]) < 240_000:  # within a day, as HHMMSS
        dates = [first["date"]] if "date" in first else [i for i in free if _are_compact_dates(sample, i)][:1]
        if dates and "moment" not in first and "clock" not in first:
            return [*dates, first["seconds"]]
    if day is not None and "clock" in first and (day == first.get("date") or _whole_days(sample, day)):
        return [day, first["clock"]]
    return [first[kind] for kind in ("moment", "seconds", "date", "clock") if kind in first][:1]


_LATER = r"ship\w*|deliver\w*|due|expir\w*|birth\w*|dob|updated|modified|cancel\w*|refund\w*|return\w*|fulfil\w*|end"
_LATER += r"|best|before|until|use by|mhd"


def is_day(sample: Sample, position: int) -> bool:
    """Whether it could be the day on which a transaction took place."""
    name = sample.names[position]
    if words.has(name, _LATER) or sample.is_empty(position):
        return False
    if time_kind(sample, position) in ("moment", "date"):
        return True
    return (
        words.has(name, "date|day|datum|fecha")
        and is_whole(sample, position)
        and max(sample.numbers(position) or [0]) < 1e8
    )


def _whole_days(sample: Sample, position: int) -> bool:
    return not any(re.search(r"[1-9]\d?:|:0?[1-9]", cell) for cell in sample.values(position))


def is_whole(sample: Sample, position: int) -> bool:
    values = sample.numbers(position) if sample.is_scalar(position) else None
    return bool(values) and all(value.is_integer() for value in values or ())


def is_label(sample: Sample, position: int) -> bool:
    """Text or whole numbers, as ids and names are."""
    kind = plain_type(sample.fields[position].type)
    if sample.is_empty(position) or words.has_money(sample.names[position]) or time_kind(sample, position):
        return False
    return is_whole(sample, position) if sample.numbers(position) else is_text(kind)


def are_currencies(sample: Sample, position: int) -> bool:
    cells = sorted(set(sample.values(position)) - {""}) if is_text(sample.fields[position].type) else []
    if cells and words.has_currency(sample.names[position]):
        return sample.numbers(position) is None
    return bool(cells and len(cells[0]) <= 3 and matches(texts(cells), f"^{CURRENCY}$").all())


def keys_of(sample: Sample, positions: Sequence[int]) -> list[tuple[str, ...]]:
    return list(zip(*map(sample.values, positions), strict=False))


def neighbours(keys: Sequence[Any], values: Sequence[Any]) -> list[bool]:
    """For each row with the key of the row before, whether it has that row's value too."""
    return [
        before[1] == after[1] for before, after in pairwise(zip(keys, values, strict=False)) if before[0] == after[0]
    ]


def groups(keys: Sequence[Any], values: Sequence[Any]) -> list[list[Any]]:
    """The values of each key that has several."""
    found = defaultdict(list)
    for key, value in zip(keys, values, strict=False):
        found[key].append(value)
    return [each for each in found.values() if len(each) > 1]
