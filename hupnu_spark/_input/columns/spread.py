"""Tables with a transaction per row and its items spread over the columns: a column per item, or an item per cell."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import pyarrow as pa

from hupnu_spark._core.data.vectors import is_text, texts
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import headers, kinds, words
from hupnu_spark._input.columns.layout import ColumnMapping, role_of
from hupnu_spark._input.columns.sample import INDEX, PACKED, Sample, is_single_value, type_name
from hupnu_spark._input.report import NoUtilitiesError
from hupnu_spark._input.values.catalogue import UNLISTED, gives_prices, units_of
from hupnu_spark._input.values.cells import NO, NULLS, TOTAL, YES, rough_amount
from hupnu_spark._input.values.numbers import holds_numbers
from hupnu_spark._options.reading import KEY_ROLES, ReadOptions, flag

_NO_NAME = r"|Unnamed: \d+|__index_level_\d+__|_c0|\.\.\.1"
_ITEM_STEMS = ("item", "product", "article", "artikel", "sku", "produit", "producto", "produkt")
_BLANK_STEMS = ("", "v", "x", "c", "f", "col", "column", "field")
_FLAGS = (YES | NO) - {""}
_LARGEST_COUNT = 100_000


def is_plain_name(name: str) -> bool:
    """Whether a column of numbers with this name is an item whatever it holds: not an id, a time or a total."""
    doubtful = re.fullmatch(_NO_NAME, name) or name in ("All", "t") or re.search(TOTAL, name)
    return not (doubtful or words.has_id(name) or words.has_time(name) or headers.fitting("transaction", [name]))


def numbered(names: Sequence[str]) -> tuple[str, list[int]]:
    """The longest series such as `Item 1`, `Item 2`: its stem and its positions."""
    series: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for position, name in enumerate(names):
        if found := re.fullmatch(r"(\D*)([0-9]{1,6})", headers.key(name)):
            series[found[1]].append((int(found[2]), position))
    whole = {
        stem: [position for _, position in members]
        for stem, members in series.items()
        if len(members) > 1 and members[0][0] < 3 and all(b[0] == a[0] + 1 for a, b in pairwise(members))
    }
    return max(whole.items(), key=lambda each: len(each[1]), default=("", []))


def names_places(stem: str) -> bool:
    return stem in (*_ITEM_STEMS, *_BLANK_STEMS)


class Spread:
    def __init__(self, sample: Sample, options: ReadOptions) -> None:
        self.sample, self.options = sample, options
        named = sample.named_by_user(options)
        self.keys, self.times = ([i for slot, i in named.items() if role_of(slot) == role] for role in KEY_ROLES)
        self.packed = [i for i, field in enumerate(sample.fields) if PACKED in (field.metadata or {})]
        self.free = [i for i in range(len(sample.names)) if i not in (*self.keys, *self.times, *self.packed)]
        if options.window is not None and not self.times:
            self.times = kinds.times_among(sample, self.free)
            self.free = [i for i in self.free if i not in self.times]
        self.priced: set[int] = set()
        """The columns that the table of prices lists as items."""
        if (units := units_of(options)) and sample.names:
            rows = units.rows_of(texts([name.strip() for name in sample.names]))
            self.priced = {i for i, row in enumerate(rows) if row != UNLISTED}

    def wide(self) -> ColumnMapping:
        items = self._item_columns()
        if not items and not self.packed:
            raise InputError(f"none of {self.sample.listed()} holds true and false, counts or probabilities.")
        return self._mapping("wide", items)

    def baskets(self) -> ColumnMapping:
        sample = self.sample
        items = [i for i in numbered(sample.names)[1] if i in self.free]
        if not items or not names_places(numbered(sample.names)[0]):
            ids = headers.fitting("transaction", sample.names)
            items = items or [i for i in self.free if i not in ids and not self._is_index(i)]
        if odd := [i for i in items if not self._has_cells(i) or pa.types.is_boolean(sample.fields[i].type)]:
            raise InputError(
                f"the column {sample.listed(odd[:1])} has the type {type_name(sample.fields[odd[0]].type)}, not items."
            )
        items = [i for i in items if not pa.types.is_null(sample.fields[i].type)]
        if not items:
            raise InputError("there is no column of items.")
        return self._mapping("baskets", items)

    def detected(self) -> ColumnMapping | None:
        """Only where nothing else could be meant."""
        if headers.asks_for_lines(self.options):
            return None
        if items := self.could_be_wide():
            amounts = {rough_amount(cell) for i in items for cell in set(self.sample.cells(i))}
            header = len({self.sample.names[i] for i in items} - {"0", "1", "True", "False"}) >= len(items) / 3
            if header and ((amounts <= {0, 1} and 1 in amounts) or self.priced.issuperset(items)):
                return self._mapping("wide", items)
        stem, places = numbered(self.sample.names)
        if not places or not all(map(self._has_cells, places)):
            return None
        rows = list(zip(*map(self.sample.cells, places), strict=False))
        cells = [cell for row in rows for cell in row if cell and cell.casefold() not in NULLS]
        named = 10 * sum(rough_amount(cell) is not None for cell in cells) < len(cells)
        packed = all(not after or before for row in rows for before, after in pairwise(row))
        padded = packed and any(not row[-1] for row in rows) and "0" not in cells
        if stem in _ITEM_STEMS and cells and (named or padded):
            return self.baskets()
        if stem in _BLANK_STEMS and named and padded and len(places) >= len(self.free) - 1:
            return self.baskets()
        return None

    def could_be_wide(self) -> list[int]:
        """The columns that would be items, if few others would be left."""
        items = self._item_columns()
        others = len(self.free) - len(items)
        return items if len(items) > 1 and (others < 2 or len(items) >= 1.5 * others) else []

    def _is_index(self, position: int) -> bool:
        field = self.sample.fields[position]
        return INDEX in (field.metadata or {}) or bool(re.fullmatch(_NO_NAME, field.name.strip()))

    def _has_cells(self, position: int) -> bool:
        kind = self.sample.fields[position].type
        kind = kind.value_type if pa.types.is_dictionary(kind) else kind
        return bool(holds_numbers(kind) or is_text(kind) or pa.types.is_boolean(kind) or pa.types.is_null(kind))

    def _item_columns(self) -> list[int]:
        return [i for i in self.free if self._has_cells(i) and not self._is_index(i) and self._is_item(i)]

    def _is_item(self, position: int) -> bool:
        """Not a name, a time, an id or a total."""
        name = self.sample.names[position].strip()
        if position in self.priced or pa.types.is_boolean(self.sample.fields[position].type):
            return True
        cells = self.sample.cells(position)
        amounts = [rough_amount(cell) for cell in cells if cell]
        values = [amount for amount in amounts if amount is not None]
        if 2 * len(values) < len(amounts):
            return False
        if not values or 2 * sum(cell.casefold() in _FLAGS for cell in cells) > len(amounts):
            return True
        shares = all(0 <= value <= 1 for value in values)
        distinct = position == 0 and len(set(values)) == len(cells)
        if words.has_id(name):
            return shares and 0 in values and not distinct
        about_the_row = headers.fitting("transaction", [name]) or words.has_time(name) or re.search(TOTAL, name)
        if about_the_row or name in ("All", "t"):
            return shares and not distinct
        return not (distinct and not shares and self._is_serial(values)) and min(values) < _LARGEST_COUNT

    def _is_serial(self, values: list[float]) -> bool:
        """Whether the distinct numbers of the first column are ids, and not counts that differ by chance."""
        if not all(value.is_integer() for value in values):
            return False
        if len(values) >= 20 or values != sorted(values):
            return len(values) >= 20 or min(values) >= 100
        others = {
            rough_amount(cell) or 0 for i in filter(self._has_cells, self.free[1:]) for cell in self.sample.cells(i)
        }
        return len(values) >= 5 or min(values) >= 100 or (len(values) >= 3 and max(others, default=2) <= 1)

    def _mapping(self, spread: str, items: list[int]) -> ColumnMapping:
        sample, wide = self.sample, spread == "wide"
        what = "a column for each item" if wide else "a basket in each row"
        if asked := [role for role in headers.asked_roles(self.options) if role not in KEY_ROLES]:
            raise InputError(f"{flag(asked[0])} does not apply to a table with {what}.")
        if not gives_prices(self.options):
            raise NoUtilitiesError.because(f"this table has {what}, and no utilities")
        if odd := [i for i in self.keys if not is_single_value(sample.fields[i].type)]:
            kind = type_name(sample.fields[odd[0]].type)
            raise InputError(
                f"the column {sample.listed(odd[:1])} has the type {kind}, which cannot be the transaction."
            )
        others = sorted(set(self.free) - set(items))
        if self.options.window is not None and not self.times:
            raise InputError(f"no time column was recognised among {sample.listed()}. Name it with --time-col.")
        keys = self.keys or ([] if self.options.declines("transaction") or self.times else self._own_keys(others))
        others = [i for i in others if i not in keys]
        positions = {"transaction" + f" {n}" * (n > 1): i for n, i in enumerate(keys, 1)}
        positions |= {"time" + f" {n}" * (n > 1): i for n, i in enumerate(self.times, 1)}
        if wide and not positions and others and is_text(sample.fields[others[0]].type):
            positions["row_name"] = others[0]
        positions |= {f"cell {i}": i for i in items}
        positions |= {f"packed {n}": i for n, i in enumerate(self.packed, 1)}
        notices = []
        if wide and (odd := self._never_absent(items)):
            notices.append(
                f"Taken as counts of items, though never 0 where the others are 0 or 1: {sample.listed(odd)}."
            )
        asked_of = [i for each in self.options.conditions.values() for i in headers.named(each.column, sample.names)]
        shown = [i for i in others if not self._is_index(i) or (i and (not self._has_cells(i) or any(sample.cells(i))))]
        if shown := [i for i in shown if i not in asked_of]:
            key = "" if keys or self.times else " Each row is a transaction; --transaction-col joins rows by a column."
            notices.append(f"Left out, as not items: {sample.listed(shown)}.{key}")
        padding = "" if wide else self._padding(items)
        if padding:
            notices.append(f"{padding!r} fills the ends of rows, so it is not taken for an item.")
        return ColumnMapping(
            positions,
            {slot: sample.names[i].strip() for slot, i in positions.items()},
            lists=True,
            notices=tuple(notices),
            spread="wide" if wide else "baskets",
            left_out=tuple(others),
            packed=sum(int(sample.fields[i].metadata[PACKED]) for i in self.packed[:1]),
            padding=padding,
            counts_blank_rows=wide and len(items) == len(sample.names) and self._blank_means_no(items),
        )

    def _never_absent(self, items: list[int]) -> list[int]:
        """Such as an age, or the number of a shop."""
        values = (
            {i: self.sample.numbers(i) or [0] for i in items if self.sample.is_scalar(i)} if len(items) < 500 else {}
        )
        odd = [i for i, own in values.items() if min(own) >= 1 < max(own) and len(own) >= 20]
        return (
            odd if all(max(own) <= 1 for i, own in values.items() if i not in odd) and 2 * len(odd) < len(items) else []
        )

    def _own_keys(self, others: list[int]) -> list[int]:
        fields = self.sample.fields
        if index := [i for i in others if (fields[i].metadata or {}).get(INDEX) == b"unique"]:
            return index
        found = [others[i] for i in headers.fitting("transaction", [self.sample.names[i] for i in others])]
        if len(found) != 1 or not is_single_value(fields[found[0]].type):
            return []
        ids = self.sample.cells(found[0])
        return found if len(set(ids)) == len(ids) else []

    def _blank_means_no(self, items: list[int]) -> bool:
        return not any(cell and rough_amount(cell) == 0 for i in items for cell in set(self.sample.cells(i)))

    def _padding(self, items: list[int]) -> str:
        """No basket lists an item twice at its end, nor has most rows end in `NA`."""
        if len(items) < 2 or not is_text(self.sample.fields[items[-1]].type):
            return ""
        last, before = self.sample.cells(items[-1]), self.sample.cells(items[-2])
        for cell, other in zip(last, before, strict=True):
            if cell.casefold() in NULLS and (cell == other or 2 * last.count(cell) >= len(last)):
                return cell
        return ""
