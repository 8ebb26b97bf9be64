"""Columns of figures and of names, short enough to be read side by side."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from hupnu_spark._ui.tables import Table
from hupnu_spark._ui.wording import item_list, number, shown_names

LABEL_COLUMNS = {
    "item": "label",
    "items": "labels",
    "because": "because_label",
    "antecedent": "antecedent_labels",
    "consequent": "consequent_labels",
}
"""The columns that hold items, and those that hold their names."""


def rounded(values: Sequence[float]) -> list[str]:
    """With at most two decimals, unless the largest needs more to show three digits."""
    largest = max(map(abs, values), default=0)
    enough = max(2, 2 - math.floor(math.log10(largest))) if largest else 0
    needed = max((len(number(value).partition(".")[2]) for value in values), default=0)
    return [f"{value:,.{min(enough, needed)}f}" for value in values]


def named(table: Any, *columns: str) -> list[str]:
    """The items in these columns of an Arrow table, one column after another, by their labels if it has any."""

    def cells(names: Sequence[str]) -> list[list[Any]]:
        return [cell if isinstance(cell, list) else [cell] for name in names for cell in table[name].to_pylist()]

    labels = [LABEL_COLUMNS[name] for name in columns]
    return [*map(item_list, shown_names(cells(columns), cells(labels) if labels[0] in table.column_names else None))]


def table_of(columns: Mapping[str, Sequence[str]], texts: int = 1) -> Table:
    return Table(list(columns), list(zip(*columns.values(), strict=True)), texts)
