"""The input rules: from the columns of any format to validated lines."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import from_numpy
from hupnu_spark._core.data.lines import Lines
from hupnu_spark._core.data.vectors import blank, from_mask, is_list, list_lengths, plain, plain_integers, texts
from hupnu_spark._input.columns import headers
from hupnu_spark._input.limits import MAX_ITEMS_PER_TRANSACTION
from hupnu_spark._input.lines import labels, shapes
from hupnu_spark._input.lines.checks import Checks
from hupnu_spark._input.values.fixed_point import Fixed, TooLargeError, net
from hupnu_spark._input.values.numbers import Numbers, constant
from hupnu_spark._input.values.units import LISTED_TWICE, UNLISTED


class Validation(Checks):
    """Turns one batch of rows into lines."""

    def lines(self) -> Lines | None:
        self.reject_other_rows()
        self._join_key()
        if self.layout.mapping.lists:
            self._unfold()
        if self.findings.fatal:
            return None
        self.columns["item"] = self.checked_keys("item")
        numbers = self.numbers()
        if "cell" in numbers:
            self._read_cells(numbers)
        if "utility" not in numbers and "unit_utility" not in numbers:
            self._price(numbers)
        self.findings.good_rows += len(self.bad) - int(np.count_nonzero(self.bad))
        if self.any_bad:
            good = np.flatnonzero(~(self.bad if self.row_of_line is None else self.bad[self.row_of_line]))
            numbers = {role: column.take(good) for role, column in numbers.items()}
            self.columns = {role: column.take(from_numpy(good)) for role, column in self.columns.items()}
            self.row_of_line = good if self.row_of_line is None else self.row_of_line[good]
        return self._finished(numbers) if len(self.columns["item"]) else None

    def _join_key(self) -> None:
        if parts := [self.checked_keys(slot) for slot in self.layout.mapping.slots("transaction")]:
            self.ids = self.columns["transaction"] = parts[0] if len(parts) == 1 else shapes.joined_key(parts)

    def _unfold(self) -> None:
        """From a row per transaction to a value per line."""
        lists = shapes.as_lists(self.columns, self.layout.mapping)
        lengths = list_lengths(lists["item"])
        if "item" in self.columns and is_list(self.columns["item"].type):
            self.findings.padding += int((list_lengths(self.columns["item"]) - lengths).sum())
        if self.layout.mapping.style.bracketed:
            self.reject((lengths < 0) & ~blank(self.columns["item"]), "item", "is a list that is cut short")
        self.reject(lengths < 0, "item", "is missing")
        if lengths.max(initial=0) > MAX_ITEMS_PER_TRANSACTION:
            cause = f"a transaction may have at most {MAX_ITEMS_PER_TRANSACTION:,} items"
            self.findings.stop(self.fault(int(np.argmax(lengths > MAX_ITEMS_PER_TRANSACTION)), cause, cause))
            return
        for role in [role for role in lists if role != "item"]:
            self.reject(np.maximum(list_lengths(lists[role]), 0) != lengths, role, "does not have one value per item")
        self.findings.empty_transactions += int(np.sum((lengths == 0) & ~self.bad))
        ids = self.ids
        if ids is None:
            ids = from_numpy(self.line_numbers.astype(np.int64) + self.findings.origin.first_id)
        if self.any_bad:
            lists = {role: column.filter(from_mask(~self.bad)) for role, column in lists.items()}
            lengths = np.where(self.bad, 0, lengths)
        self.row_of_line = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
        self.columns = {role: plain(column.flatten()) for role, column in lists.items()}
        self.columns["transaction"] = ids.take(from_numpy(self.row_of_line))

    def _read_cells(self, numbers: dict[str, Numbers]) -> None:
        """A wide table holds probabilities if most cells that are not 0 or 1 lie between them. Else it holds counts."""
        cells = numbers.pop("cell")
        shares, others = (cells.values > 0) & (cells.values < 1), (cells.values < 0) | (cells.values > 1)
        if not shares.any() and not others.any():
            return
        role = self.conventions.cell_role or ("probability" if shares.sum() > others.sum() else "quantity")
        self.findings.cell_role = role
        if role == "probability":
            self.reject(others, "cell", "is not between 0 and 1", "Other cells hold probabilities.")
        elif shares.any():
            problem = "is taken as a quantity and not a probability, since other cells are above 1"
            self.findings.warning = self.value_fault(int(np.argmax(shares)), "cell", problem)
        if not self.conventions.options.declines(role):
            numbers[role] = cells

    def _table_rows(self) -> NDArray[Any]:
        assert self.conventions.units
        header = headers.bare_key(self.layout.mapping.names.get("item", ""))
        return self.conventions.units.rows_of(self.columns["item"], header, self.conventions.item_names)

    def _price(self, numbers: dict[str, Numbers]) -> None:
        """Unit utilities from their table, or else the default."""
        units, default = self.conventions.units, self.conventions.options.default_unit_utility
        if units is None:
            numbers["unit_utility"] = constant(str(default), len(self.columns["item"]))
            return
        rows = self._table_rows()
        listed, unlisted = np.maximum(rows, 0), rows == UNLISTED
        if (twice := rows == LISTED_TWICE).any():
            problem = f"has two unit utilities in {units.source}"
            self.findings.stop(self.value_fault(int(np.argmax(twice)), "item", problem))
        numbers["unit_utility"] = units.values.take(listed)
        if units.costs is not None and "unit_cost" not in numbers:
            costs = units.costs.take(listed)
            numbers["unit_cost"] = costs.replaced(unlisted, "0") if unlisted.any() else costs
        if default is None:
            advice = f"Add it to {units.source}, or give --default-unit-utility."
            self.reject(unlisted, "item", "has no unit utility", advice)
        elif unlisted.any():
            numbers["unit_utility"] = numbers["unit_utility"].replaced(unlisted, str(default))
            self.findings.defaulted += int(unlisted.sum())

    def _utilities(self, numbers: dict[str, Numbers]) -> Fixed | None:
        quantity = ["quantity"] if "quantity" in numbers else []
        terms = [["utility"] if "utility" in numbers else [*quantity, "unit_utility"]]
        terms += [term for term in ([*quantity, "unit_cost"], ["cost"]) if term[-1] in numbers]
        gain, *costs = ([numbers[role] for role in term] for term in terms)
        try:
            return net(gain, costs)
        except TooLargeError as error:
            value = " - ".join(
                " × ".join(str(numbers[role].exact[error.position].as_py())[:40] for role in term) for term in terms
            )
            scale = f" with the {error.decimals} decimals in use" if error.decimals else ""
            row = error.position if self.row_of_line is None else int(self.row_of_line[error.position])
            detail = f"the utility {value} does not fit in 64 bits{scale}"
            self.findings.stop(self.fault(row, "utility is too large", detail, "Use a larger unit."))
            return None

    def _finished(self, numbers: dict[str, Numbers]) -> Lines | None:
        if (utilities := self._utilities(numbers)) is None:
            return None
        ids, items = self.columns["transaction"], self._named(self.columns["item"])
        if self.layout.from_text:
            ids = self._typed(ids, "transaction") if len(self.layout.mapping.slots("transaction")) == 1 else ids
            items = items if self.conventions.item_names else self._typed(items, "item")
        if self.findings.text_roles:
            return None
        self.findings.key_types = {"transactions": ids.type, "items": items.type}
        self.findings.lines += len(items)
        self.findings.rounded += utilities.rounded
        self._count_labels(items)
        probabilities = (
            numbers["probability"].values.astype(np.float64, copy=False) if "probability" in numbers else None
        )
        return Lines(ids, items, utilities.values, utilities.decimals, probabilities)

    def _count_labels(self, items: pa.Array) -> None:
        """A label from the table of prices counts no lines, so any that the input gives comes before it."""
        counts, units = [], self.conventions.units
        if "label" in self.columns:
            counts.append(labels.counted(items, self.columns["label"], np.ones(len(items))))
        if units is not None and units.labels is not None:
            rows = self._table_rows()
            listed = units.labels.take(from_numpy(rows[rows >= 0]))
            counts.append(labels.counted(items.filter(from_mask(rows >= 0)), listed, np.zeros(len(listed))))
        self.findings.labels = pa.concat_tables(counts) if counts else None

    def _typed(self, column: pa.Array, role: str) -> pa.Array:
        """Keys from text, as the type that the conventions expect of the whole input."""
        if role in self.conventions.text_roles:
            return column.cast(pa.string())
        integers = column if pa.types.is_integer(column.type) else plain_integers(column)
        if integers is None:
            self.findings.text_roles.add(role)
        return column if integers is None else integers

    def _named(self, items: pa.Array) -> pa.Array:
        """Items by the names that SPMF's @ITEM lines give them. A name that several items share gets their numbers."""
        names = self.conventions.item_names
        if not names:
            return items
        uses = Counter(names.values())
        encoded = items.dictionary_encode()
        numbers = encoded.dictionary.cast(pa.string()).to_pylist()
        labels = [
            number if (name := names.get(number)) is None
            else f"{name} ({number})" if uses[name] > 1 or (name.isdigit() and name not in names)
            else name
            for number in numbers
        ]  # fmt: skip
        return texts(labels).take(encoded.indices)
