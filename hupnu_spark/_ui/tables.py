"""Sentences and tables that show themselves in a terminal, in a notebook and as plain text."""

from __future__ import annotations

import html
import io
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import IO, Any

from hupnu_spark._ui.keywords import as_keywords
from hupnu_spark._ui.wording import item_list, number, printable


@dataclass(frozen=True)
class Table:
    """The first column is text. The others are figures, set to the right."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]


Section = str | Table


class Advice(str):
    """A cell that names options. In Python it names keywords, as sentences do; other cells are left as they are."""


def _for_python(section: Section) -> Section:
    if isinstance(section, str):
        return as_keywords(section)
    rows = [[as_keywords(cell) if isinstance(cell, Advice) else cell for cell in row] for row in section.rows]
    return replace(section, rows=rows)


def itemset_table(itemsets: Any) -> Table:
    """From an Arrow table of results."""
    rows = itemsets.to_pylist()
    cells = zip(
        [item_list(row["items"]) for row in rows],
        aligned([row["utility"] for row in rows]),
        [f"{row['expected_support']:{'.2g' if 0 < row['expected_support'] < 0.1 else ',.3f'}}" for row in rows],
        [f"{row['support']:,}" for row in rows],
        strict=True,
    )
    return Table(["items", "utility", "expected support", "support"], list(cells))


def aligned(values: Sequence[Any]) -> list[str]:
    """Numbers with as many decimals as the finest of them needs."""
    decimals = max((len(number(value).partition(".")[2]) for value in values), default=0)
    return [f"{value:,.{decimals}f}" for value in values]


def show(sections: Sequence[Section], file: IO[str] | None = None) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table as Grid

    file = file or sys.stdout
    width = None if file.isatty() else 100_000  # in a file or a pipe, a row stays on one line
    console = Console(file=file, width=width, markup=False, emoji=False, highlight=False, force_jupyter=False)
    for place, section in enumerate(sections):
        if place and (isinstance(section, Table) or isinstance(sections[place - 1], Table)):
            console.print()
        if isinstance(section, str):
            console.print(printable(section), soft_wrap=True)
            continue
        grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for column, header in enumerate(section.headers):
            grid.add_column(header, justify="right" if column else "left", overflow="fold", no_wrap=column > 0)
        for row in section.rows:
            grid.add_row(*map(printable, row))
        console.print(grid)


def _html(section: Section) -> str:
    def cells(tag: str, values: Sequence[str]) -> str:
        sides = ["left", *["right"] * (len(values) - 1)]
        return "".join(
            f'<{tag} style="text-align:{side}">{html.escape(printable(value))}</{tag}>'
            for side, value in zip(sides, values, strict=True)
        )

    if isinstance(section, str):
        return f"<p>{html.escape(printable(section))}</p>"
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
