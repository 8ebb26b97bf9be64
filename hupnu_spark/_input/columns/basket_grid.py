"""Rows of text, from a file or a sheet, that may each be a basket with no header above them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from hupnu_spark._errors import TRY, InputError
from hupnu_spark._input.columns import headers, words
from hupnu_spark._input.columns.cell_lists import PAIRS, are_pairs
from hupnu_spark._input.columns.conditions import with_conditions
from hupnu_spark._input.columns.header_row import Grid, is_blank, sample_of, title_notices
from hupnu_spark._input.columns.layout import ColumnMapping
from hupnu_spark._input.columns.spread import Spread, names_places, numbered
from hupnu_spark._input.report import NoUtilitiesError, NoWindowError, extended
from hupnu_spark._input.values.cells import NULLS, rough_amount, rough_number
from hupnu_spark._options.reading import ReadOptions

_IDS = "If the first cell of each row is its id, give --format baskets --transaction-col '1'."


def _is_preamble(row: Sequence[str]) -> bool:
    return is_blank(row) or bool(re.match(r"sep=.?$|# ", row[0]))


class BasketGrid:
    def __init__(self, grid: Grid) -> None:
        self.first = next((position for position, row in enumerate(grid) if not _is_preamble(row)), len(grid))
        self.above = grid[: self.first]
        self.written = [[cell.strip() for cell in row] for row in grid[self.first :] if not is_blank(row)]
        self.rows = [[cell for cell in row if cell and cell.casefold() not in NULLS] for row in self.written]
        self.rows = [row for row in self.rows if row]
        self.later = [cell for row in self.rows[1:] for cell in row]

    @property
    def has_header(self) -> bool:
        """`Item 1, Item 2` or `0, 1, 2`, above items that are not named so, or a lone `items`."""
        if len(self.rows) < 2:
            return False
        if len(self.rows[0]) == 1 or len(self.rows[0]) == 2 == len(headers.roles_in(self.rows[0], ReadOptions())):
            return headers.bare_key(self.rows[0][-1]) in headers.LIST_NAMES and self.rows[0][-1] not in self.later
        stem, places = numbered(self.written[0])
        if not places or not names_places(stem) or len(self.written[0]) < max(map(len, self.rows)):
            return False
        cells = [headers.key(cell) for row in self.written[1:] for cell in row[places[0] :] if cell]
        return 2 * sum(cell.startswith(stem) and cell[len(stem) :].isdigit() for cell in cells) < len(cells)

    @property
    def is_flags(self) -> bool:
        """Below the first row and past the first column, every cell is a yes or a no."""
        cells = {cell for row in self.written[1:] for cell in row[1:]}
        return bool(cells) and all(rough_amount(cell) in (0, 1) for cell in cells)

    @property
    def has_ids(self) -> bool:
        """Each row begins with a cell that no other row has, though other cells recur."""
        firsts, rest = [row[0] for row in self.rows], [cell for row in self.rows for cell in row[1:]]
        if len(firsts) < 3 or len(set(firsts)) < len(firsts) or len(set(rest)) == len(rest):
            return False
        if all(cell.isdecimal() and len(cell) < 30 for cell in firsts + rest):
            return len(firsts) > 3 and all(int(b) == int(a) + 1 for a, b in pairwise(firsts))
        return set(firsts).isdisjoint(rest) and all(any(map(str.isdigit, cell)) for cell in firsts)

    @property
    def has_pairs(self) -> bool:
        """`2,tea,1,bun`, perhaps after an id, or `tea:2,bun:1`."""
        if are_pairs([cell for row in self.rows for cell in row]):
            return True
        kinds = {"".join("w" if rough_number(cell) is None else "n" for cell in row) for row in self.rows}
        if all(set(kind) == {"n"} for kind in kinds):  # then only their lengths, all odd or all even, give them away
            many = len(self.rows) >= 10 or self.has_ids
            return many and len(kinds) > 2 and len({len(kind) % 2 for kind in kinds}) == 1
        return len(kinds) > 1 and any(
            all(kind[skip:] == pair * (len(kind[skip:]) // 2) for kind in kinds) and max(map(len, kinds)) > 3
            for skip in (0, 1)
            for pair in ("nw", "wn")
        )

    def are_baskets(self) -> bool:
        """Whether nothing else could be meant. A table's rows are equally long, and its values keep their columns."""
        rows = self.rows
        if len(rows) < 2 or self.is_flags or self.has_ids or self.has_pairs:
            return False
        if self.has_header:
            return len({*map(len, self.written[1:])}) > 1  # else it is read as a table
        cells = [*rows[0], *self.later]
        codes = all(map(str.isdecimal, cells))
        if not codes and 10 * sum(rough_number(cell) is not None for cell in cells) > len(cells):
            return False
        widths, written = Counter(map(len, rows)), Counter(map(len, self.written))
        ragged = max(widths.values()) <= 0.8 * len(rows) and (len(written) > 1 or len(widths) > 2 or 1 in widths)
        repeats = 10 * sum(len(set(row)) < len(row) for row in rows) > len(rows)
        moved = len({place for row in rows for place in enumerate(row)}) > len(set(cells))
        if codes or not ragged:
            return ragged or (not codes and moved and self._first_recurs and not repeats)
        return self._first_recurs or (moved and len(widths) > 2 and len(rows[0]) < max(widths))

    @property
    def _first_recurs(self) -> bool:
        """No header does."""
        return not set(self.rows[0]).isdisjoint(self.later)

    def explained(self, error: InputError) -> InputError:
        """The error for rows that were tried as a table, and named no role, with what else they may be."""
        said = isinstance(error, NoUtilitiesError) or "--format wide" in str(error)
        if said or words.suggesting("item", self.rows[0] if self.rows else []):
            return error
        if advice := self._advice():
            return InputError(f"{str(error).partition(TRY)[0]} {advice}")
        is_table = len({*map(len, self.written)}) == 1 and any(rough_number(cell) is not None for cell in self.later)
        return (
            error
            if is_table or isinstance(error, NoWindowError)
            else extended(error, "If each row is a basket of items, give --format baskets.")
        )

    def _advice(self) -> str | None:
        """Where the first row is no header."""
        if self.has_pairs:
            return f"This seems to hold {PAIRS}"
        if self.has_ids and len({*map(len, self.rows)}) > 1:
            return _IDS
        if not self.rows or len({*map(len, self.written)}) > 1 or len(self.written[0]) < 2:
            return None
        first, *others = ([*map(_kind, row)] for row in self.written)
        if any(first) and first not in others and others and not self._first_recurs:
            return None
        if any(first) or self._first_recurs:
            example = "the items' names" if self.is_flags else "names such as 'transaction,item,quantity,price'"
            return (
                f"This seems to be a table with no header, and a table needs a header: add a first row with {example}. "
                "If each row is a basket of items, give --format baskets."
            )
        return None

    def mapping(self, options: ReadOptions) -> ColumnMapping:
        """Where no header numbers the columns, they are called 1, 2 and so on."""
        width = max([2, *map(len, self.written)])
        names, body = [str(number + 1) for number in range(width)], self.written
        notices = list(title_notices(self.above))
        if self.has_header:
            header, body = body[0], body[1:]
            notices.append(f"The first row, which begins {self.rows[0][0][:40]!r}, is taken as a header.")
            if numbered(header)[1]:
                names = header
            elif len(self.rows[0]) > 1:
                names = [header[0], *names[:-1]] if width > 2 else [header[0], "1", "2"]
        elif self.has_pairs:
            notices.append(f"Each cell is taken as an item, though this seems to hold {PAIRS}")
        elif self.has_ids and not options.columns("transaction"):
            notices.append(f"Each cell is taken as an item. {_IDS}")
        elif len(self.rows) > 3 and not self._first_recurs and not re.search(r"^\d+$|,", self.rows[0][0]):
            notices.append(f"The first row, which begins {self.rows[0][0][:40]!r}, is taken as a basket, not a header.")
        padded = [[*row, *[""] * (len(names) - len(row))] for row in body]
        mapping = with_conditions(Spread(sample := sample_of(names, padded), options).baskets(), sample, options)
        return replace(mapping, notices=(*notices, *mapping.notices))


def _kind(cell: str) -> str:
    """Years are told from other numbers, since they head columns. Words are ""."""
    return "year" if re.fullmatch(r"(19|20)\d\d", cell.strip()) else "" if rough_number(cell) is None else "number"
