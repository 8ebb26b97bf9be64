"""Values as people read them."""

from __future__ import annotations

import shlex
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any


def written(value: Any) -> str:
    """An item or an id, as an option takes it."""
    return value.hex() if isinstance(value, bytes) else str(value)


def quoted(item: Any) -> str:
    """An item within a sentence."""
    return str(item) if isinstance(item, int) else repr(written(item))


def printable(value: Any) -> str:
    """Text with its control characters spelled out, so that data cannot steer a terminal."""
    return "".join(c if c.isprintable() or c == "\xa0" else repr(c)[1:-1] for c in written(value))


def item_list(items: Iterable[Any]) -> str:
    """Items between commas. One that holds a comma is quoted."""
    return ", ".join(f'"{name}"' if "," in name or not name else name for name in map(printable, items))


def shown_names(itemsets: Sequence[Sequence[Any]], labels: Sequence[Sequence[str]] | None) -> list[list[Any]]:
    """Each item's name, if there are names. Where two items have one name, the item follows it."""
    if labels is None:
        return [list(items) for items in itemsets]
    pairs = [list(zip(items, names, strict=True)) for items, names in zip(itemsets, labels, strict=True)]
    bearers = Counter(name for _, name in {pair for row in pairs for pair in row})
    return [[name if bearers[name] == 1 else f"{name} [{written(item)}]" for item, name in row] for row in pairs]


def number(value: float | Decimal) -> str:
    """With thousands separators, and no more than the six decimals that utilities have."""
    digits = f"{value:,.6f}".rstrip("0").rstrip(".")
    return "0" if digits == "-0" else digits


def plain(value: float | Decimal) -> str:
    """A number as an option takes it."""
    return f"{Decimal(str(value)).normalize():f}"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def percent(part: float, whole: float) -> str:
    share = 100 * part / whole
    if 0 < share < 0.01 or 99.9 <= share < 100:
        return "under 0.01%" if share < 1 else "over 99.9%"
    return f"{share:.{2 if share < 10 else 3}g}%"


def as_value(item: Any) -> str:
    """An item as the value of an option, safe to paste into a shell."""
    if isinstance(item, int):
        return str(item)
    text = printable(item)
    if "'" not in text:
        return f"'{text}'"
    return shlex.quote(text) if set(text) & set('$`\\"!') else f'"{text}"'
