"""Sentences and tables that show themselves in a terminal, in a notebook and as plain text."""

from __future__ import annotations

import html
import io
import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import IO, Any

from hupnu_spark._ui.keywords import as_keywords
from hupnu_spark._ui.terminal import table_lines, width_of, write_prose
from hupnu_spark._ui.wording import item_list, number, printable, shown_names


@dataclass(frozen=True)
class Table:
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    texts: int = 1
    """This many columns are text. The others are figures, set to the right."""


Section = str | Table


class Advice(str):
    """A cell that names options. In Python it names keywords, as sentences do; other cells are left as they are."""


def _for_python(section: Section) -> Section:
    if isinstance(section, str):
        return as_keywords(section)
    rows = [[as_keywords(cell) if isinstance(cell, Advice) else cell for cell in row] for row in section.rows]
    return replace(section, rows=rows)


def itemset_table(itemsets: Any) -> Table:
    """From an Arrow table of results. Expected support is left out where it only repeats the support."""
    values = itemsets.to_pydict()
    columns = {"items": [*map(item_list, shown_names(values["items"], values.get("labels")))]}
    columns["utility"] = money(values["utility"])
    if "weighted_utility" in values:
        columns["weighted utility"] = estimates(values["weighted_utility"], decimals=2)
    if values["expected_support"] != values["support"]:
        columns["expected support"] = estimates(values["expected_support"])
    columns["support"] = [f"{support:,}" for support in values["support"]]
    columns |= chance_columns(values)
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def chance_columns(values: Mapping[str, Sequence[float]]) -> dict[str, list[str]]:
    if "chance" not in values:
        return {}
    return {"chance": estimates(values["chance"], decimals=1), "excess utility": money(values["excess_utility"])}


def estimates(values: Sequence[float], decimals: int = 3) -> list[str]:
    """Figures that probabilities went into. A small one keeps two digits."""
    return [
        f"{value:.2g}" if 0 < abs(value) < (0.1 if decimals else 10) else f"{value:,.{decimals}f}" for value in values
    ]


def money(values: Sequence[Any]) -> list[str]:
    """With two decimals, unless all are whole, or so small that the largest needs more to show three digits."""
    needed = max((len(number(value).partition(".")[2]) for value in values), default=0)
    largest = max(map(abs, values), default=0)
    decimals = max(2, min(needed, 2 - math.floor(math.log10(largest)))) if needed else 0
    return [f"{value:,.{decimals}f}" for value in values]


def amount(value: Any) -> str:
    return money([value])[0]


def show(sections: Sequence[Section], file: IO[str] | None = None) -> None:
    file = file or sys.stdout
    for place, section in enumerate(sections):
        if place and (isinstance(section, Table) or isinstance(sections[place - 1], Table)):
            print(file=file)
        if isinstance(section, str):
            write_prose(section, file)
        else:
            print(*table_lines(section.headers, section.rows, section.texts, width_of(file)), sep="\n", file=file)


def _html(section: Section) -> str:
    if isinstance(section, str):
        return f"<p>{html.escape(printable(section))}</p>"
    sides = ["left"] * section.texts + ["right"] * (len(section.headers) - section.texts)

    def cells(tag: str, values: Sequence[str]) -> str:
        return "".join(
            f'<{tag} style="text-align:{side}">{html.escape(printable(value))}</{tag}>'
            for side, value in zip(sides, values, strict=True)
        )

    body = "".join(f"<tr>{cells('td', row)}</tr>" for row in section.rows)
    return f"<table><thead><tr>{cells('th', section.headers)}</tr></thead><tbody>{body}</tbody></table>"


class Displayed:
    """Gives a class its text and notebook forms."""

    def _sections(self) -> list[Section]:
        raise NotImplementedError

    def __repr__(self) -> str:
        text = io.StringIO()
        show([_for_python(section) for section in self._sections()], text)
        return text.getvalue().rstrip()

    def _repr_html_(self) -> str:
        # The classes keep MathJax from reading the dollar signs in item names as formulas.
        body = "".join(_html(_for_python(section)) for section in self._sections())
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'
