"""Check the values that options are given."""

import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timezone
from decimal import Decimal, InvalidOperation
from typing import Any

from hupnu_spark._errors import InputError

Number = int | float | Decimal | str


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
