"""Values as people read them."""

from __future__ import annotations

from collections.abc import Iterable
from decimal import Decimal
from typing import Any


def printable(value: Any) -> str:
    """Text with its control characters spelled out, so that data cannot steer a terminal."""
    return "".join(c if c.isprintable() or c == "\xa0" else repr(c)[1:-1] for c in str(value))


def item_list(items: Iterable[Any]) -> str:
    """Items between commas. One that holds a comma is quoted."""
    return ", ".join(f'"{name}"' if "," in name or not name else name for name in map(printable, items))


def number(value: float | Decimal) -> str:
    """With thousands separators, and no more than the six decimals that utilities have."""
    return f"{value:,.6f}".rstrip("0").rstrip(".")


def plain(value: float | Decimal) -> str:
    """A number as an option takes it."""
    return f"{Decimal(str(value)).normalize():f}"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"
