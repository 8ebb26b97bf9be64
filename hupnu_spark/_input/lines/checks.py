"""Check a batch's keys and numbers, and record in its findings which rows are bad and why."""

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
from hupnu_spark._core.data.keys import as_text
from hupnu_spark._core.data.vectors import (
    Mask,
    blank,
    matches,
    plain,
    text_bytes,
    text_offsets,
    texts,
    to_mask,
    trimmed,
)
from hupnu_spark._input.columns.layout import NUMBER_ROLES, WATCHED, Layout, role_of
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import UNDECODABLE, Fault, Findings, shown
from hupnu_spark._input.lines.signs import Signs
from hupnu_spark._input.values import spelling
from hupnu_spark._input.values.cells import SPREADSHEET_ERROR, TOTAL
from hupnu_spark._input.values.numbers import Numbers, read_numbers

TOTAL_ROW = "total row"
TOTAL_DETAIL = "this seems to be a total row, which sums up other rows"
_SHARES = ("probability", "cell")


@dataclass(frozen=True)
class ParsedRows:
    """A batch as a format's parser leaves it."""

    columns: dict[str, pa.Array]
    """By slot."""
    line_numbers: Callable[[], NDArray[Any]] | None = None
    """Each row's line in the batch, from 1. By default rows are numbered in order."""


class Checks:
    def __init__(self, rows: ParsedRows, layout: Layout, conventions: Conventions, findings: Findings) -> None:
        self.rows, self.layout, self.conventions, self.findings = rows, layout, conventions, findings
        self.columns = {slot: plain(column) for slot, column in rows.columns.items()}
        self.watched = {slot: self.columns.pop(slot) for slot in list(self.columns) if role_of(slot) in WATCHED}
        """These stay by row, whatever becomes of the other columns."""
        self.ids = self.columns.get("transaction")
        self.items_are_checked = False
        self.bad = np.zeros(len(next(iter(self.columns.values()))), bool)
        self.any_bad = False
        self.row_of_line: NDArray[Any] | None = None
        """None while each row is one line."""

    @property
    def signs(self) -> Signs:
        self.findings.signs = self.findings.signs or Signs()
        return self.findings.signs

    def files(self) -> pa.Array:
        """Each row's file, with its sheet if several are read."""
        origin = self.findings.origin
        names, starts = zip(*origin.joined or [(origin.source, -1)], strict=True)
        return texts(names).take(from_numpy(np.searchsorted(starts, origin.lines_before + self.line_numbers) - 1))

    def numbers(self) -> dict[str, Numbers]:
        """Every column of numbers, parsed and checked."""
        roles = [role for role in (*NUMBER_ROLES, "cell") if role in self.columns]
        self.findings.text_numbers |= any(pa.types.is_string(self.columns[role].type) for role in roles)
        mark = self.conventions.decimal or self.findings.shown_mark or self.decimal_mark(roles)
        numbers = {role: read_numbers(self.columns[role], mark, percent=role in _SHARES) for role in roles}
        for role, column in numbers.items():
            self.findings.currencies |= column.currencies
            values = column.values
            if role == "probability" and values.min(initial=0) >= 0 and values.max(initial=0) <= 1:
                continue
            if values.dtype.kind == "f" and not (finite := np.isfinite(values)).all():
                default = self.conventions.options.default_unit_utility
                if role == "unit_utility" and default is not None:
                    missing = self._missing(role, values)
                    numbers[role], finite = column.replaced(missing, str(default)), finite | missing
                    self.findings.defaulted += int(missing.sum())
                self._reject_non_numbers(role, ~finite, mark)
            if role == "probability":
                self.reject((values < 0) | (values > 1), role, "is not between 0 and 1")
        return numbers

    def _missing(self, role: str, values: NDArray[Any]) -> Mask:
        column = self.columns[role]
        return blank(trimmed(column)) if pa.types.is_string(column.type) else np.isnan(values)

    def _reject_non_numbers(self, role: str, wrong: Mask, mark: str) -> None:
        column = self.columns[role]
        if pa.types.is_string(column.type):
            self.reject(wrong & blank(trimmed(column)), role, "is missing")
            self._reject_spreadsheet_errors(role)
            other = spelling.OTHER_MARK[mark]
            otherwise = np.isfinite(read_numbers(column, other, percent=role in _SHARES).values)
            advice = f"Other numbers have the decimal mark {mark!r}; --decimal sets it."
            self.reject(wrong & otherwise, role, "has the wrong decimal mark", advice)
        self.reject(wrong & blank(column), role, "is missing")
        self.reject(
            wrong, role, "is not true, false or a finite number" if role == "cell" else "is not a finite number"
        )

    def _reject_spreadsheet_errors(self, slot: str) -> None:
        errors = matches(trimmed(self.columns[slot]), SPREADSHEET_ERROR)
        self.reject(errors, slot, "is a spreadsheet's error", "Mend the formula, or widen the column, and save again.")

    def checked_keys(self, role: str) -> pa.Array:
        column = self.columns[role]
        self.items_are_checked |= role == "item"
        if pa.types.is_string(column.type):
            column = self.columns[role] = trimmed(column)
            if self.layout.from_text and text_bytes(column).max(initial=0) >= 0x80:
                self._check_decoding(role)
                column = pc.replace_substring(column, "\u00a0", " ")
            if np.any(text_bytes(column) == ord("#")):
                self._reject_spreadsheet_errors(role)
        if column.null_count or pa.types.is_string(column.type):
            self.reject(blank(column), role, "is missing")
        if pa.types.is_floating(column.type):
            self.reject(~np.isfinite(to_numpy(column)), role, "is not a finite number")
            column = pc.add(column, from_numpy(np.zeros(1, to_numpy(column).dtype))[0])  # -0.0 is 0.0
        return column

    def _check_decoding(self, role: str) -> None:
        advice = "Give the file's encoding with --encoding."
        column, self.findings.accented = self.columns[role], True
        # Other code pages turn into long runs of accented letters, which no Western language has.
        if self.findings.not_utf8 and (garbled := matches(column, r"[^\x00-\x7f]{4}")).any():
            problem = "seems to be neither UTF-8 nor Windows-1252"
            self.findings.stop(self.value_fault(int(np.argmax(garbled)), role, problem, advice))
        self.reject(matches(column, UNDECODABLE), role, "has bytes that are not text", advice)

    def reject_other_rows(self) -> None:
        """Totals and repeated headers, which would otherwise be refused for some lesser cause, or not at all."""
        slot, mapping = "row_name" if "row_name" in self.columns else "transaction", self.layout.mapping
        ids, items = self.columns.get(slot), self.columns.get("item")
        if ids is None or not (pa.types.is_string(ids.type) or ids.null_count):
            return
        rows = np.flatnonzero(_ends_in_no_digit(ids) if pa.types.is_string(ids.type) else blank(ids))
        if not len(rows) or (items is not None and pa.types.is_nested(items.type)):
            return

        def text(column: pa.Array) -> pa.Array:
            return trimmed(as_text(column.take(from_numpy(rows))))

        def is_header(column: pa.Array, slot: str) -> Mask:
            return to_mask(pc.equal(column, texts([mapping.names.get(slot, "")])[0])) & ~blank(column)

        ids = text(ids)
        total, header = matches(ids, TOTAL + "|^All$" * (items is None)), is_header(ids, slot)
        if not (total.any() or header.any() or blank(ids).any()):
            return
        if items is not None:
            items = text(items)
            header &= is_header(items, "item")
            summed, unnamed = matches(items, TOTAL), blank(items) | matches(items, r"(?i)^(-+|all)$")
            if (doubtful := total & ~summed & ~unnamed).any():
                cause = "this looks like a total row, but is read as a transaction"
                self.findings.warning = self.findings.warning or self.fault(
                    int(rows[np.argmax(doubtful)]), cause, cause
                )
            amounts = np.zeros(len(rows), bool)
            for role in set(NUMBER_ROLES) & set(self.columns):
                amounts |= ~blank(text(self.columns[role]))
            total = (total & (summed | unnamed)) | (blank(ids) & (summed | (unnamed & amounts)))
        self._reject_rows(rows[header], "repeated header", "this row repeats the header")
        self._reject_rows(rows[total], TOTAL_ROW, TOTAL_DETAIL)

    def _reject_rows(self, rows: NDArray[Any], cause: str, detail: str) -> None:
        self.findings.reject(cause, rows[~self.bad[rows]], lambda row: self.fault(row, cause, detail))
        self.bad[rows] = True
        self.any_bad |= bool(len(rows))

    def reject(self, wrong: Mask, slot: str, problem: str, advice: str = "") -> None:
        """Reject the rows of these lines. A row counts once, under the first cause found."""
        if not wrong.any():
            return
        lines = rows = np.flatnonzero(wrong)
        if self.row_of_line is not None:
            rows, first = np.unique(self.row_of_line[lines], return_index=True)
            lines = lines[first]
        cause = f"{_spoken(slot)} {problem}"
        self.findings.reject(cause, lines[~self.bad[rows]], lambda line: self.value_fault(line, slot, problem, advice))
        self.bad[rows] = self.any_bad = True

    @cached_property
    def line_numbers(self) -> NDArray[Any]:
        return self.rows.line_numbers() if self.rows.line_numbers else np.arange(1, len(self.bad) + 1)

    def fault(self, row: int, cause: str, detail: str, advice: str = "") -> Fault:
        transaction = None if self.ids is None or not self.ids[row].is_valid else shown(self.ids[row].as_py())
        return Fault(int(self.line_numbers[row]), cause, detail, advice, transaction)

    def value_fault(self, line: int, slot: str, problem: str, advice: str = "") -> Fault:
        value = self.columns[slot][line].as_py()
        name = str(self.columns["item"][line].as_py()) if slot == "cell" else self.layout.mapping.names.get(slot)
        subject = "the value" if name else f"the {_spoken(slot)}"
        subject = subject if value in (None, "") else shown(value) if name else f"{subject} {shown(value)}"
        detail = f"in column {name!r}, {subject} {problem}" if name else f"{subject} {problem}"
        row = line if self.row_of_line is None else int(self.row_of_line[line])
        return self.fault(row, f"{_spoken(slot)} {problem}", detail, advice)

    def decimal_mark(self, roles: list[str]) -> str:
        """The mark that most of this batch's numbers prove. With no proof it is a point, and doubts are recorded."""
        votes: Counter[str] = Counter()
        doubts, assumed = [], self.findings.used_mark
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
                    doubts.append(self.value_fault(int(np.argmax(ambiguous)), role, problem, advice))
        if votes:
            self.findings.shown_mark = max(".,", key=votes.__getitem__)
            self.findings.used_mark = assumed or self.findings.shown_mark
        elif doubts:
            self.findings.ambiguous = self.findings.ambiguous or min(doubts, key=lambda fault: fault.line)
        return self.findings.shown_mark or "."

    def named(self, items: pa.Array) -> pa.Array:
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


def _spoken(slot: str) -> str:
    return role_of(slot).replace("_", " ").replace("condition", "a cell")


def _ends_in_no_digit(column: pa.Array) -> Mask:
    """Nearly every id ends in one, so this spares most rows a closer look."""
    raw, offsets = text_bytes(column), text_offsets(column)
    if not len(raw):
        return blank(column)
    last = raw[offsets[1:] - (offsets[0] + 1)]
    return (last - np.uint8(ord("0")) > 9) | blank(column)
