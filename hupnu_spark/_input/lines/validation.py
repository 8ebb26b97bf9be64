"""The input rules: from the columns of any format to validated lines."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hupnu_spark._core.data.arrays import from_numpy
from hupnu_spark._core.data.lines import Lines
from hupnu_spark._core.data.vectors import (
    Mask,
    blank,
    from_mask,
    is_list,
    list_lengths,
    plain,
    plain_integers,
    text_bytes,
    to_mask,
)
from hupnu_spark._input.limits import MAX_ITEMS_PER_TRANSACTION
from hupnu_spark._input.lines import labels, shapes
from hupnu_spark._input.lines.pricing import Pricing
from hupnu_spark._input.lines.watching import observe, observe_before_conditions
from hupnu_spark._input.report import DROP, WHERE, WHERE_ROWS
from hupnu_spark._input.values.catalogue import holding
from hupnu_spark._input.values.numbers import Numbers
from hupnu_spark._options.conditions import condition_on
from hupnu_spark._ui.wording import as_value


class Validation(Pricing):
    """Turns one batch of rows into lines."""

    def lines(self) -> Lines | None:
        self._shape_rows()
        if self.layout.mapping.lists and not self.findings.unsure_date:
            self._unfold()
            self._shape_lines()
        if self.findings.fatal or self.findings.unsure_date:
            return None
        self.columns["item"] = self.checked_keys("item")
        numbers = self.numbers()
        if "cell" in numbers:
            self._read_cells(numbers)
        self.price(numbers)
        self._categorise()
        self.findings.good_rows += len(self.bad) - int(np.count_nonzero(self.bad))
        if self.any_bad:
            numbers = self._only(~(self.bad if self.row_of_line is None else self.bad[self.row_of_line]), numbers)
        if (dropped := self.findings.dropped) is not None:  # now, so that the signs are of what is mined
            gone = to_mask(pc.is_in(self.columns["transaction"], value_set=dropped))
            self.findings.left_out[DROP] += int(gone.sum())
            numbers, self.findings.dropped = self._only(~gone, numbers), self._as_ids(dropped)
            self.findings.key_types["transactions"] = self.findings.dropped.type
        return self._finished(numbers) if len(self.columns["item"]) else None

    def _only(self, wanted: Mask, numbers: dict[str, Numbers]) -> dict[str, Numbers]:
        lines = self.keep(wanted)
        return {role: column.take(lines) for role, column in numbers.items()}

    def _shape_rows(self) -> None:
        """Apply the conditions on whole rows, and give each row its transaction."""
        mapping, slots = self.layout.mapping, self.conditions_on(lines=False)
        if slots:
            observe_before_conditions(self)
            gone, hit, verdicts = self.sift(slots)
            self.bad |= gone
        self.reject_other_rows()
        if slots:
            self.reject_unreadable(verdicts, gone)
        parts = [self.checked_keys(slot) for slot in mapping.slots("transaction")]
        if parts := parts + ([self.windows()] if mapping.slots("time") else []):
            parts = [self.files(), *parts] if self.conventions.options.per_file else parts
            self.ids = self.columns["transaction"] = parts[0] if len(parts) == 1 else shapes.joined_key(parts)
        for slot in (*mapping.slots("transaction")[1:], *mapping.slots("time"), *slots):
            self.columns.pop(slot, None)
        if slots and gone.any():
            self._leave_out(self._row_ids(), gone, hit)
            self.any_bad |= mapping.lists
            if not mapping.lists:
                self.keep(~gone)

    def _shape_lines(self) -> None:
        if (slots := self.conditions_on(lines=True)) and not self.findings.fatal:
            gone, hit, verdicts = self.sift(slots)
            self.reject_unreadable(verdicts, gone)
            self._leave_out(self.columns["transaction"], gone, hit)
            self.keep(~gone)
            if not all(self.conventions.options.conditions[slot].drops for slot in slots):
                self.findings.empty_transactions = 0

    def _leave_out(self, ids: pa.Array, gone: Mask, hit: Mask) -> None:
        findings, whole_rows = self.findings, self.layout.mapping.lists and self.row_of_line is None
        findings.left_out[WHERE_ROWS if whole_rows else WHERE] += int((gone & ~hit).sum())
        findings.left_out[DROP] += 0 if whole_rows else int(hit.sum())
        if (hit := hit & ~blank(ids)).any():
            earlier = [] if findings.dropped is None else [findings.dropped]
            findings.dropped = pa.concat_arrays([*earlier, ids.filter(from_mask(hit))]).unique()

    def _row_ids(self) -> pa.Array:
        if self.ids is not None:
            return self.ids
        return from_numpy(self.line_numbers.astype(np.int64) + self.findings.origin.first_id)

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
        if self.any_bad:
            lists = {role: column.filter(from_mask(~self.bad)) for role, column in lists.items()}
            lengths = np.where(self.bad, 0, lengths)
        self.row_of_line = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
        self.columns = {role: plain(column.flatten()) for role, column in lists.items()}
        self.columns["transaction"] = self._row_ids().take(from_numpy(self.row_of_line))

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

    def _categorise(self) -> None:
        options = self.conventions.options
        if "category" in self.columns:
            self.columns["category"] = self.checked_keys("category")
        elif catalogue := holding(options, "category"):
            rows = self.rows_in(catalogue)
            self.columns["category"] = catalogue.cells["category"].take(from_numpy(np.maximum(rows, 0)))
            condition = as_value(condition_on(str(options.category_col), "!=", ""))
            advice = f"Add it to {catalogue.source}, or leave such items out with --where {condition}."
            self.reject((rows < 0) | blank(self.columns["category"]), "item", "has no category", advice)

    def _finished(self, numbers: dict[str, Numbers]) -> Lines | None:
        if (utilities := self.utilities(numbers)) is None:
            return None
        ids, items = self._as_ids(self.columns["transaction"]), self._mined_items()
        if self.findings.text_roles:
            return None
        self.findings.key_types = {"transactions": ids.type, "items": items.type}
        self.findings.lines += len(items)
        self.findings.rounded += utilities.rounded
        self._count_labels(items)
        probabilities = (
            numbers["probability"].values.astype(np.float64, copy=False) if "probability" in numbers else None
        )
        lines = Lines(ids, items, utilities.values, utilities.decimals, probabilities)
        observe(self, lines, numbers)
        return lines

    def _as_ids(self, ids: pa.Array) -> pa.Array:
        mapping = self.layout.mapping
        one_column = len(mapping.slots("transaction")) == 1 and not mapping.slots("time")
        one_column &= not self.conventions.options.per_file
        return self._typed(ids, "transaction") if self.layout.from_text and one_column else ids

    def _mined_items(self) -> pa.Array:
        if "category" in self.columns:
            items, untyped = self.columns["category"], "category" in self.layout.mapping.positions
        else:
            items, untyped = self.named(self.columns["item"]), not self.conventions.item_names
        return self._typed(items, "item") if untyped and self.layout.from_text else items

    def _count_labels(self, items: pa.Array) -> None:
        """A label from a table of items counts no lines, so any that the input gives comes before it."""
        counts = []
        if "label" in self.columns:
            counts.append(labels.counted(items, self.columns["label"], np.ones(len(items))))
            self.findings.accented |= bool(text_bytes(plain(counts[0]["label"])).max(initial=0) >= 0x80)
        if catalogue := holding(self.conventions.options, "label"):
            rows = self.rows_in(catalogue)
            listed = catalogue.cells["label"].take(from_numpy(rows[rows >= 0]))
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
