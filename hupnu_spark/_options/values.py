"""Check the values that options are given."""

import numbers
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from decimal import Decimal, InvalidOperation
from typing import Any

from hupnu_spark._errors import InputError

Number = int | float | Decimal | str
_TIME_UNITS = {86400: "(?i)d|days?", 3600: "(?i)h|hours?", 60: "m|mins?|minutes?", 1: "(?i)s?|secs?|seconds?"}


@dataclass(frozen=True)
class Amount:
    """A number, or with `percent` a share of some whole."""

    value: Decimal
    percent: bool

    @classmethod
    def parse(cls, option: str, given: Number, example: str) -> "Amount":
        text = str(given).strip()
        try:
            value = Decimal(text.removesuffix("%"))
        except InvalidOperation:
            value = Decimal("NaN")
        if not value.is_finite() or abs(value.adjusted()) > 400:
            raise InputError(f"{option} must be a number or a percentage, such as {example}; got {text!r}.")
        return cls(value, text.endswith("%"))


def share(option: str, given: Number, meaning: str, example: str) -> float:
    amount = Amount.parse(option, given, example)
    fraction = amount.value / 100 if amount.percent else amount.value
    if not 0 <= fraction <= 1:
        raise InputError(f"{option} is {meaning}, from 0 to 1 or from 0% to 100%; got {given}.")
    return float(fraction)


def whole(option: str, given: Any, least: int = 1) -> int:
    if isinstance(given, float) and given.is_integer():
        given = int(given)
    if isinstance(given, bool) or not isinstance(given, numbers.Integral) or int(given) < least:
        raise InputError(f"{option} must be a whole number, {least} or more; got {given!r}.")
    return int(given)


def switch(option: str, given: Any) -> bool:
    if given not in (True, False):
        raise InputError(f"{option.removeprefix('--')} must be True or False; got {given!r}.")
    return bool(given)


def listed(items: Any) -> tuple[Any, ...]:
    """One item or several, without repeats."""
    if items is None:
        return ()
    several = isinstance(items, Iterable) and not isinstance(items, str | bytes | bytearray)
    return tuple(dict.fromkeys(map(_comparable, items if several else [items])))


def _comparable(item: Any) -> Any:
    """PySpark gives bytes as a bytearray. In the hour that comes twice, Python takes two times for equal."""
    if isinstance(item, datetime) and item.tzinfo:
        return item.astimezone(timezone.utc)
    return bytes(item) if isinstance(item, bytearray) else item


def seconds(option: str, given: Any) -> int:
    """From `15m`, a number of seconds, or a timedelta."""
    written = str(given.total_seconds() if isinstance(given, timedelta) else given).strip()
    parts = re.fullmatch(r"(\d{1,12}(?:\.\d+)?)\s*([A-Za-z]*)", written)
    unit = next((size for size, names in _TIME_UNITS.items() if parts and re.fullmatch(names, parts[2])), 0)
    length = Decimal(parts[1]) * unit if parts else Decimal(0)
    if not length or length % 1:
        raise InputError(f"{option} must be a whole number of seconds, such as 30s, 15m, 2h or 1d; got {given!r}.")
    return int(length)


def duration(length: int) -> str:
    """Seconds, as `seconds` takes them."""
    size, unit = next((size, unit) for size, unit in zip(_TIME_UNITS, "dhms", strict=True) if not length % size)
    return f"{length // size}{unit}"
