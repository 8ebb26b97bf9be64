"""Columns of figures and of names, short enough to be read side by side."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from hupnu_spark._ui.tables import Table
from hupnu_spark._ui.wording import item_list, number


def rounded(values: Sequence[float]) -> list[str]:
    """With at most two decimals, unless the largest needs more to show three digits."""
    largest = max(map(abs, values), default=0)
    enough = max(2, 2 - math.floor(math.log10(largest))) if largest else 0
    needed = max((len(number(value).partition(".")[2]) for value in values), default=0)
    return [f"{value:,.{min(enough, needed)}f}" for value in values]


def named(row: Mapping[str, Any], items: str, labels: str) -> str:
    """A row's item or items, by their labels if it has any."""
    value = row.get(labels, row[items])
    return item_list(value if isinstance(value, list) else [value])


def table_of(columns: Mapping[str, Sequence[str]]) -> Table:
    return Table(list(columns), list(zip(*columns.values(), strict=True)))
