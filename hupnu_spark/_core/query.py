"""The user's question: thresholds and constraints, checked. Nothing heavy is imported here."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

from hupnu_spark._errors import InputError, TooManyItemsetsError

DEFAULT_MAX_ITEMSETS = 100_000_000

Number = int | float | Decimal | str


@dataclass(frozen=True)
class Amount:
    """A number, or with `percent` a share of some whole."""

    value: Decimal
    percent: bool

    @classmethod
    def parse(cls, option: str, given: Number, example: str) -> Amount:
        text = str(given).strip()
        try:
            value = Decimal(text.removesuffix("%"))
        except InvalidOperation:
            value = Decimal("NaN")
        if not value.is_finite() or abs(value.adjusted()) > 400:
            raise InputError(f"{option} must be a number or a percentage, such as {example}; got {text!r}.")
        return cls(value, text.endswith("%"))


@dataclass(frozen=True)
class Query:
    min_util: Amount | None = None
    min_pro: float = 0.0
    top_k: int | None = None
    min_length: int = 1
    max_length: int | None = None
    contains: tuple[Any, ...] = ()
    exclude: tuple[Any, ...] = ()
    max_itemsets: int = DEFAULT_MAX_ITEMSETS

    @classmethod
    def of(
        cls,
        *,
        min_util: Number | None = None,
        min_pro: Number = 0,
        top_k: int | None = None,
        min_length: int = 1,
        max_length: int | None = None,
        contains: Any = (),
        exclude: Any = (),
        max_itemsets: int = DEFAULT_MAX_ITEMSETS,
    ) -> Query:
        if min_util is None and top_k is None:
            raise InputError("Give --min-util, or --top-k for the best itemsets with no threshold to guess.")
        query = cls(
            None if min_util is None else Amount.parse("--min-util", min_util, "1000 or 2%"),
            parse_min_pro(min_pro),
            None if top_k is None else whole("--top-k", top_k),
            whole("--min-length", min_length),
            None if max_length is None else whole("--max-length", max_length),
            listed(contains),
            listed(exclude),
            whole("--max-itemsets", max_itemsets),
        )
        if query.max_length and query.min_length > query.max_length:
            raise InputError(f"--min-length {min_length} is more than --max-length {max_length}.")
        if query.max_length and len(query.contains) > query.max_length:
            raise InputError(f"--contains names {len(query.contains)} items, but --max-length is {max_length}.")
        if both := [item for item in query.contains if str(item) in map(str, query.exclude)]:
            raise InputError(f"The item {both[0]!r} is in both --contains and --exclude.")
        if query.top_k and query.top_k > query.max_itemsets:
            raise InputError(f"--top-k {top_k} is more than --max-itemsets {max_itemsets}. Raise that too.")
        return query


def parse_min_pro(given: Number) -> float:
    amount = Amount.parse("--min-pro", given, "0.005 or 0.5%")
    fraction = amount.value / 100 if amount.percent else amount.value
    if not 0 <= fraction <= 1:
        raise InputError(f"--min-pro is a share of the transactions, from 0 to 1 or from 0% to 100%; got {given}.")
    return float(fraction)


def whole(option: str, given: Any, least: int = 1) -> int:
    if isinstance(given, float) and given.is_integer():
        given = int(given)
    if isinstance(given, bool) or not isinstance(given, numbers.Integral) or int(given) < least:
        raise InputError(f"{option} must be a whole number, {least} or more; got {given!r}.")
    return int(given)


def listed(items: Any) -> tuple[Any, ...]:
    """One item or several, without repeats."""
    if items is None:
        return ()
    several = isinstance(items, Iterable) and not isinstance(items, str | bytes)
    return tuple(dict.fromkeys(items if several else [items]))


def too_many(limit: int) -> TooManyItemsetsError:
    return TooManyItemsetsError(
        f"More than {limit:,} itemsets meet these thresholds, so the search was stopped and nothing was written. "
        "Raise --min-util or --min-pro, set --max-length, ask for the best with --top-k, or raise --max-itemsets."
    )
