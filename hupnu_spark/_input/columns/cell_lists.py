"""Whether the cells of the item column are lists, and not names that happen to hold a comma or a space."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from hupnu_spark._core.data.vectors import blank, is_text, list_lengths, split_words, texts
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import headers
from hupnu_spark._input.columns.layout import ListStyle
from hupnu_spark._input.columns.sample import Sample
from hupnu_spark._input.values.catalogue import UNLISTED, Catalogue
from hupnu_spark._input.values.cells import is_bracketed, split_literals
from hupnu_spark._input.values.numbers import read_numbers

PAIRS = (
    "items paired with quantities, which cannot be read. Save them with a row per line, under a header such as "
    "'transaction,item,quantity'."
)
_SEPARATORS = "|;,\n"


def split(column: pa.Array, style: ListStyle, *, numbers: bool = False) -> pa.Array:
    column = column.cast(pa.string())
    if style.bracketed:
        return split_literals(column, None if numbers else style.separator)
    return split_words(column, style.separator)


def are_literals(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 2 * sum(map(is_bracketed, filled)) > len(filled)


def are_pairs(parts: Sequence[str]) -> bool:
    """`tea:2`, `2 x tea` or `tea (2)`."""
    pair = r".*[^\d\s].*(\s*[:=*×]\s*|\sx\s?|\s?\()\d+(\.\d+)?\)?|\d+\s?[x×*]\s.*"
    return bool(parts) and all(re.fullmatch(pair, part[:200]) for part in parts)


@dataclass
class ItemCells:
    """The evidence in the first rows of a text column."""

    sample: Sample
    item: int
    keys: Sequence[int]
    units: Catalogue | None

    @cached_property
    def cells(self) -> list[str]:
        return self.sample.cells(self.item)

    @property
    def plural(self) -> bool:
        return headers.bare_key(self.sample.names[self.item]) in headers.LIST_NAMES

    @cached_property
    def ids_repeat(self) -> bool:
        """Then rows are likely to be lines."""
        ids = [key for key in zip(*map(self.sample.cells, self.keys), strict=False) if any(key)]
        return len(set(ids)) < 0.9 * len(ids)

    def parts(self, separator: str) -> list[list[str]]:
        return [[part.strip() for part in cell.split(separator) if part.strip()] for cell in self.cells if cell]

    def priced(self, items: Sequence[str]) -> bool:
        """Whether the table of prices lists most of these."""
        if self.units is None or not items:
            return False
        return bool(np.mean(self.units.rows_of(texts(sorted(set(items)))) != UNLISTED) > 0.5)

    def agrees(self, position: int, style: ListStyle) -> bool:
        """Whether a column has a value for each item, in nearly every row where either has several."""
        counts = [
            np.maximum(list_lengths(split(self.sample.column(i), style, numbers=i != self.item)), 0)
            for i in (self.item, position)
        ]
        several = (counts[0] > 1) | (counts[1] > 1)
        return bool(np.sum(counts[0][several] == counts[1][several]) >= 0.75 * several.sum())

    def punctuated(self, numbers: Sequence[int]) -> ListStyle | None:
        """Lists in brackets or between punctuation marks, where the evidence leaves no real doubt."""
        if are_literals(self.cells) and not self.priced(self.cells):
            return self._literals()
        written = [i for i in numbers if is_text(self.sample.fields[i].type)]
        for separator in _SEPARATORS:
            rows = self.parts(separator)
            longest = max(map(len, rows), default=0)
            if longest < 2 or self.priced([cell for cell in self.cells if separator in cell]):
                continue
            style, alone = ListStyle(separator), not self.ids_repeat
            if self.priced([part for row in rows if len(row) > 1 for part in row]):
                found = True
            elif any(self.agrees(i, style) for i in written):
                found = longest > 2 or (alone and (self.plural or _recur(rows))) or _change_places(rows)
            elif (
                numbers
                and self.spaced(numbers)
                and any(" " in cell.replace(f"{separator} ", "") for cell in self.cells)
            ):
                found = False
            elif self.plural or not self.keys:
                listed = alone and (not numbers or _recur(rows)) and (self.plural or not _are_names(rows))
                found = listed or _change_places(rows)
            else:
                tight = (
                    not any(f"{separator} " in cell for cell in self.cells) and not numbers and _recur(rows, alone=True)
                )
                found = alone and (tight or _change_places(rows) or (_are_codes(rows) and len({*map(len, rows)}) > 1))
            if found and are_pairs([part for row in rows for part in row]):
                raise InputError(f"the column {self.sample.listed([self.item])} seems to hold {PAIRS}")
            if found:
                return style
        return None

    def _literals(self) -> ListStyle | None:
        if any(re.match(r"""[\[(]\s*[\[({]|\{\s*('[^']*'|"[^"]*")\s*:""", cell) for cell in self.cells):
            raise InputError(f"the column {self.sample.listed([self.item])} seems to hold nested lists or {PAIRS}")
        quoted = any(re.match(r"""\w*[\[{(]+\s*(np\.\w+\()?['"]""", cell) for cell in self.cells)
        commas = any("," in cell for cell in self.cells)
        spaced = not commas and any(re.fullmatch(r"\[\s*\d+(\s+\d+)+\s*\]", cell) for cell in self.cells)
        several = (commas or spaced) and (self.plural or not self.ids_repeat or self.cells[0].startswith("["))
        return ListStyle(None if spaced else ",", bracketed=True) if quoted or several or not self.keys else None

    def spaced(self, numbers: Sequence[int]) -> bool:
        """Lists between spaces. Names have spaces too, so it takes a plural header, or as many numbers as items."""
        if not all(is_text(self.sample.fields[i].type) for i in numbers):
            return False
        if not numbers and self.units:
            return self.plural and not self.priced([cell for cell in self.cells if " " in cell])
        if not numbers:
            return self.plural and (
                not self.ids_repeat or _are_codes(rows := self.parts(" ")) or _recur(rows, alone=True)
            )
        counts = np.array([list_lengths(split_words(self.sample.column(i))) for i in (self.item, *numbers)])
        several = counts[:, (counts > 1).any(axis=0)]
        if not several.size:
            return self.plural and not self.keys
        # "whole milk" beside "1 250" agrees by chance. Lists agree in nearly every row.
        agreeing = (several[1:] == several[0]).any(axis=0)
        return bool(agreeing.mean() > 0.5 and not self._spaced_amounts(self.sample.column(numbers[0])))

    def _spaced_amounts(self, column: pa.Array) -> bool:
        """Whether the cells are single amounts, such as `1 250` or `5 €`, beside names of several words."""
        named = any(re.search(r"[^\d\s]{2}", cell) for cell in self.cells)
        single = np.isfinite(read_numbers(column, ".").values) | np.isfinite(read_numbers(column, ",").values)
        return named and not self.plural and bool(np.all(single | blank(column)))

    def doubts(self) -> list[str]:
        """For cells that are read as one item each, though they might be lists."""
        for separator in _SEPARATORS + " ":
            rows = self.parts(separator)
            several = [cell for cell in self.cells if separator in cell]
            if not several or self.priced(several) or (separator == " " and not (self.plural or _are_codes(rows))):
                continue
            hinted = self.plural or _recur(rows, alone=True) or _are_codes(rows) or are_literals(self.cells)
            if (hinted and not self.ids_repeat) or (separator != " " and _change_places(rows)):
                return [
                    f"Cells of {self.sample.listed([self.item])} such as {several[0][:60]!r} are each read as one "
                    "item. If they are lists, write them as [a, b], with a number for each item or --unit-utilities."
                ]
        return []


def _are_codes(rows: list[list[str]]) -> bool:
    return all(part.isdigit() for row in rows for part in row)


def _recur(rows: list[list[str]], *, alone: bool = False) -> bool:
    """Whether most lists have a part that is also in another cell, or with `alone` is a whole cell."""
    distinct = {tuple(row) for row in rows}
    seen = Counter(part for row in distinct if len(row) == 1 or not alone for part in set(row))
    several = [row for row in distinct if len(row) > 1]
    return 2 * sum(any(seen[part] > (not alone) for part in row) for row in several) >= max(len(several), 1)


def _are_names(rows: list[list[str]]) -> bool:
    """The same few cells come again and again, and what follows a comma in one never begins another."""
    firsts, distinct = {row[0] for row in rows if row}, {tuple(row) for row in rows}
    return 2 * len(distinct) <= len(rows) and all(firsts.isdisjoint(row[1:]) for row in distinct) and len(firsts) > 1


def _change_places(rows: list[list[str]]) -> bool:
    """Items stand first in one list and later in another. What follows the comma of `Chair, red` never does."""
    firsts = {row[0] for row in rows if row}
    several = {tuple(row) for row in rows if len(row) > 1}
    return 3 * sum(not firsts.isdisjoint(set(row[1:]) - {row[0]}) for row in several) >= max(len(several), 1)
