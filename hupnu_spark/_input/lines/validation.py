"""The input rules: from the columns of any format to validated lines."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import from_numpy, to_numpy
from hupnu_spark._core.data.lines import Lines
from hupnu_spark._core.data.vectors import (
    Mask,
    blank,
    from_mask,
    is_list,
    list_lengths,
    matches,
    plain,
    plain_integers,
    split_words,
    text_bytes,
    texts,
    trimmed,
)
from hupnu_spark._input.columns.layout import Layout
from hupnu_spark._input.columns.mapping import NUMBER_ROLES
from hupnu_spark._input.limits import MAX_ITEMS_PER_TRANSACTION
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import UNDECODABLE, Fault, Findings, shown
from hupnu_spark._input.values import spelling
from hupnu_spark._input.values.fixed_point import TooLargeError, product
from hupnu_spark._input.values.numbers import Numbers, read_numbers


@dataclass(frozen=True)
class ParsedRows:
    """A batch as a format's parser leaves it."""

    columns: dict[str, pa.Array]
    """By role."""
    line_numbers: Callable[[], NDArray[Any]] | None = None
    """Each row's line in the batch, from 1. By default rows are numbered in order."""


class Validation:
    """Turns one batch of rows into lines, and records what is wrong with it in its findings."""

    def __init__(self, rows: ParsedRows, layout: Layout, conventions: Conventions, findings: Findings) -> None:
        self.rows, self.layout, self.conventions, self.findings = rows, layout, conventions, findings
        self.columns = {role: plain(column) for role, column in rows.columns.items()}
        self.ids = self.columns.get("transaction")
        self.bad = np.zeros(len(self.columns["item"]), bool)
        self.any_bad = False
        self.row_of_line: NDArray[Any] | None = None
        """None while each row is one line."""

    def lines(self) -> Lines | None:
        if self.ids is not None:
            self.ids = self.columns["transaction"] = self.checked_keys("transaction")
        if self.layout.mapping.lists:
            self._unfold()
        if self.findings.fatal:
            return None
        self.columns["item"] = self.checked_keys("item")
        numbers = self.numbers()
        if self.conventions.units is not None:
            numbers["unit_utility"], unknown = self.conventions.units.look_up(
                self.columns["item"], self.conventions.item_names
            )
            self._reject(unknown, "item", "has no unit utility", f"Add it to {self.conventions.units.source}.")
        if self.any_bad:
            good = np.flatnonzero(~(self.bad if self.row_of_line is None else self.bad[self.row_of_line]))
            numbers = {role: column.take(good) for role, column in numbers.items()}
            self.columns = {role: column.take(from_numpy(good)) for role, column in self.columns.items()}
            self.row_of_line = good if self.row_of_line is None else self.row_of_line[good]
        return self._finished(numbers) if len(self.columns["item"]) else None

    def numbers(self) -> dict[str, Numbers]:
        """Every column of numbers, parsed and checked."""
        roles = [role for role in NUMBER_ROLES if role in self.columns]
        mark = self.conventions.decimal or self._decimal_mark(roles)
        numbers = {role: read_numbers(self.columns[role], mark, percent=role == "probability") for role in roles}
        for role, column in numbers.items():
            self.findings.currencies |= column.currencies
            values = column.values
            if role == "probability" and values.min(initial=0) >= 0 and values.max(initial=0) <= 1:
                continue
            if values.dtype.kind == "f" and not (finite := np.isfinite(values)).all():
                self._reject_non_numbers(role, ~finite, mark)
            if role == "probability":
                self._reject((values < 0) | (values > 1), role, "is not between 0 and 1")
        return numbers

    @cached_property
    def _line_numbers(self) -> NDArray[Any]:
        return self.rows.line_numbers() if self.rows.line_numbers else np.arange(1, len(self.bad) + 1)

    def _fault(self, row: int, cause: str, detail: str, advice: str = "") -> Fault:
        transaction = None if self.ids is None or not self.ids[row].is_valid else shown(self.ids[row].as_py())
        return Fault(int(self._line_numbers[row]), cause, detail, advice, transaction)

    def _value_fault(self, line: int, role: str, problem: str, advice: str = "") -> Fault:
        value, name = self.columns[role][line].as_py(), self.layout.mapping.names.get(role)
        subject = "the value" if name else f"the {role.replace('_', ' ')}"
        subject = subject if value in (None, "") else shown(value) if name else f"{subject} {shown(value)}"
        detail = f"in column {name!r}, {subject} {problem}" if name else f"{subject} {problem}"
        row = line if self.row_of_line is None else int(self.row_of_line[line])
        return self._fault(row, f"{role.replace('_', ' ')} {problem}", detail, advice)

    def _reject(self, wrong: Mask, role: str, problem: str, advice: str = "") -> None:
        """Reject the rows of these lines. A row counts once, under the first cause found."""
        if not wrong.any():
            return
        lines = rows = np.flatnonzero(wrong)
        if self.row_of_line is not None:
            rows, first = np.unique(self.row_of_line[lines], return_index=True)
            lines = lines[first]
        cause = f"{role.replace('_', ' ')} {problem}"
        self.findings.reject(cause, lines[~self.bad[rows]], lambda line: self._value_fault(line, role, problem, advice))
        self.bad[rows] = self.any_bad = True

    def _reject_non_numbers(self, role: str, wrong: Mask, mark: str) -> None:
        column = self.columns[role]
        if pa.types.is_string(column.type):
            self._reject(blank(trimmed(column)), role, "is missing")
            other = spelling.OTHER_MARK[mark]
            otherwise = np.isfinite(read_numbers(column, other, percent=role == "probability").values)
            advice = f"Other numbers have the decimal mark {mark!r}; --decimal sets it."
            self._reject(wrong & otherwise, role, "has the wrong decimal mark", advice)
        self._reject(blank(column), role, "is missing")
        self._reject(wrong, role, "is not a finite number")

    def checked_keys(self, role: str) -> pa.Array:
        column = self.columns[role]
        if pa.types.is_string(column.type):
            column = self.columns[role] = trimmed(column)
            if self.layout.from_text and text_bytes(column).max(initial=0) >= 0x80:
                self._check_decoding(role)
                column = pc.replace_substring(column, "\u00a0", " ")
        if column.null_count or pa.types.is_string(column.type):
            self._reject(blank(column), role, "is missing")
        if pa.types.is_floating(column.type):
            self._reject(~np.isfinite(to_numpy(column)), role, "is not a finite number")
            column = pc.add(column, from_numpy(np.zeros(1, to_numpy(column).dtype))[0])  # -0.0 is 0.0
        return column

    def _check_decoding(self, role: str) -> None:
        advice = "Give the file's encoding with --encoding."
        column = self.columns[role]
        # Other code pages turn into long runs of accented letters, which no Western language has.
        if self.findings.not_utf8 and (garbled := matches(column, r"[^\x00-\x7f]{4}")).any():
            problem = "seems to be neither UTF-8 nor Windows-1252"
            self.findings.stop(self._value_fault(int(np.argmax(garbled)), role, problem, advice))
        self._reject(matches(column, UNDECODABLE), role, "has bytes that are not text", advice)

    def _unfold(self) -> None:
        """From a row per transaction to a value per line."""
        lists = {
            role: column if is_list(column.type) else split_words(column.cast(pa.string()))
            for role, column in self.columns.items()
            if role != "transaction"
        }
        lengths = list_lengths(lists["item"])
        self._reject(lengths < 0, "item", "is missing")
        if lengths.max(initial=0) > MAX_ITEMS_PER_TRANSACTION:
            cause = f"a transaction may have at most {MAX_ITEMS_PER_TRANSACTION:,} items"
            self.findings.stop(self._fault(int(np.argmax(lengths > MAX_ITEMS_PER_TRANSACTION)), cause, cause))
            return
        for role in [role for role in NUMBER_ROLES if role in lists]:
            self._reject(np.maximum(list_lengths(lists[role]), 0) != lengths, role, "does not have one value per item")
        self.findings.empty_transactions += int(np.sum((lengths == 0) & ~self.bad))
        ids = self.ids
        if ids is None:
            ids = from_numpy(self._line_numbers.astype(np.int64) + self.findings.origin.first_id)
        if self.any_bad:
            lists = {role: column.filter(from_mask(~self.bad)) for role, column in lists.items()}
            lengths = np.where(self.bad, 0, lengths)
        self.row_of_line = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
        self.columns = {role: plain(column.flatten()) for role, column in lists.items()}
        self.columns["transaction"] = ids.take(from_numpy(self.row_of_line))

    def _decimal_mark(self, roles: list[str]) -> str:
        """The mark that most of this batch's numbers prove. With no proof it is a point, and doubts are recorded."""
        votes: Counter[str] = Counter()
        doubts = []
        for role in roles:
            column = self.columns[role]
            if pa.types.is_string(column.type) and spelling.has_marks(column):
                self.findings.used_mark = "."
                proof, ambiguous = spelling.evidence(column)
                votes += proof
                # 1.234 is in doubt only where semicolons, or a currency after it, suggest a country of decimal commas.
                if self.layout.delimiter != ";" and ambiguous.any():
                    ambiguous &= matches(column, r",|[^\d\s%)-]\s*$")
                if ambiguous.any():
                    advice = "Give the decimal mark with --decimal '.' or --decimal ','."
                    problem = "could have a decimal mark or a thousands separator"
                    doubts.append(self._value_fault(int(np.argmax(ambiguous)), role, problem, advice))
        if votes:
            self.findings.used_mark = self.findings.shown_mark = max(".,", key=votes.__getitem__)
        elif doubts:
            self.findings.ambiguous = min(doubts, key=lambda fault: fault.line)
        return self.findings.used_mark or "."

    def _finished(self, numbers: dict[str, Numbers]) -> Lines | None:
        factors = [role for role in ("quantity", "unit_utility", "utility") if role in numbers]
        try:
            utilities = product([numbers[role] for role in factors])
        except TooLargeError as error:
            value = " × ".join(str(numbers[role].exact[error.position].as_py())[:40] for role in factors)
            scale = f" with the {error.decimals} decimals in use" if error.decimals else ""
            row = error.position if self.row_of_line is None else int(self.row_of_line[error.position])
            detail = f"the utility {value} does not fit in 64 bits{scale}"
            self.findings.stop(self._fault(row, "utility is too large", detail, "Use a larger unit."))
            return None
        ids, items = self.columns["transaction"], self._named(self.columns["item"])
        if self.layout.from_text:
            ids = ids if self.ids is None else self._typed(ids, "transaction")
            items = items if self.conventions.item_names else self._typed(items, "item")
        if self.findings.text_roles:
            return None
        self.findings.lines += len(items)
        self.findings.rounded += utilities.rounded
        probabilities = (
            numbers["probability"].values.astype(np.float64, copy=False) if "probability" in numbers else None
        )
        return Lines(ids, items, utilities.values, utilities.decimals, probabilities)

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
