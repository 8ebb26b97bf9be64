"""Keep the rows that meet the conditions, and find the window that each is in."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import from_numpy
from hupnu_spark._core.data.keys import as_words
from hupnu_spark._core.data.vectors import Mask, blank, from_mask, is_list, to_mask, trimmed
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import headers
from hupnu_spark._input.columns.layout import NUMBER_ROLES, role_of
from hupnu_spark._input.lines.checks import Checks
from hupnu_spark._input.lines.findings import Fault, shown
from hupnu_spark._input.values import spelling
from hupnu_spark._input.values.catalogue import LISTED_TWICE, Catalogue, holding
from hupnu_spark._input.values.comparing import Verdict, judge, kind_of
from hupnu_spark._input.values.times import DAY, SECOND, Times, read_times
from hupnu_spark._options.conditions import Condition
from hupnu_spark._options.reading import KEY_ROLES

_WHICH_ORDER = "Say which comes first with --date-order dmy or --date-order mdy."
_SPELLING = "A date needs its year, and a zone its offset, as in 2024-03-01 08:04:43 -05:00."
_SHOWN_CELLS = 3


class Shaping(Checks):
    """A row that a condition leaves out is never bad, whatever its other cells hold."""

    def rows_in(self, catalogue: Catalogue) -> NDArray[Any]:
        """The catalogue's row for each line's item."""
        items, header = self.columns["item"], headers.bare_key(self.layout.mapping.names.get("item", ""))
        if pa.types.is_string(items.type) and not self.items_are_checked:
            items = trimmed(pc.replace_substring(items, "\u00a0", " ") if self.layout.from_text else items)
        rows = catalogue.rows_of(items, header, self.conventions.item_names)
        if (twice := rows == LISTED_TWICE).any():
            problem = "two unit utilities" if "unit_utility" in catalogue.numbers else "two rows that differ"
            self.findings.stop(self.value_fault(int(np.argmax(twice)), "item", f"has {problem} in {catalogue.source}"))
        return rows

    def conditions_on(self, *, lines: bool) -> list[str]:
        """The slots of those on the lines within a row's lists, or else of those on whole rows."""

        def in_lists(slot: str) -> bool:
            source = self.layout.mapping.aliases.get(slot, slot)
            if source in self.rows.columns and role_of(source) == "condition":
                return is_list(self.rows.columns[source].type)
            return self.layout.mapping.lists and role_of(source) not in (*KEY_ROLES, "cell")

        return [slot for slot in self.conventions.options.conditions if in_lists(slot) == lines]

    def sift(self, slots: Sequence[str]) -> tuple[Mask, Mask, dict[str, Verdict]]:
        """What these conditions leave out, which of that takes its transaction along, and each one's verdict."""
        conditions, verdicts = self.conventions.options.conditions, {slot: self._verdict(slot) for slot in slots}
        unmet, hit = (np.zeros(len(verdicts[slots[0]].met), bool) for _ in range(2))
        for slot, verdict in verdicts.items():
            if conditions[slot].drops:
                hit |= verdict.met
            else:
                unmet |= ~verdict.met & ~verdict.unreadable
        return unmet | hit, hit, verdicts

    def reject_unreadable(self, verdicts: dict[str, Verdict], gone: Mask) -> None:
        for slot, verdict in verdicts.items():
            condition, source = self.conventions.options.conditions[slot], self.layout.mapping.aliases.get(slot, slot)
            problem = f"is not a {verdict.kind}, which {condition} needs"
            if source not in self.columns:
                source, problem = "item", f"has a {condition.column!r} that {problem}"
            self.reject(verdict.unreadable & ~gone, source, problem)

    def _verdict(self, slot: str) -> Verdict:
        condition, source = self.conventions.options.conditions[slot], self.layout.mapping.aliases.get(slot, slot)
        if source in self.columns:
            cells = self.columns[source]
            if source == "item" and self.conventions.item_names and kind_of(condition, pa.string()) == "text":
                cells = self.named(cells)
            numbers = pa.types.is_string(cells.type) and kind_of(condition, cells.type) == "number"
            verdict = judge(condition, cells, self._mark_for(source) if numbers else ".", self.conventions.date_order)
            self._note_order(verdict.times, source, condition)
        else:
            cells, verdict = self._looked_up(slot, condition)
        if (
            not (verdict.met.all() and condition.value)
            if condition.negated and not condition.drops
            else verdict.met.any()
        ):
            self.findings.met.add(slot)
        else:
            self.findings.near_misses[slot] = _near(cells, condition.value)
        return verdict

    def _looked_up(self, slot: str, condition: Condition) -> tuple[pa.Array, Verdict]:
        """An item that the catalogue lacks has an empty cell."""
        options = self.conventions.options
        catalogue = holding(options, slot)
        assert catalogue
        cells = catalogue.cells[slot]
        proof = spelling.evidence(cells)[0] if pa.types.is_string(cells.type) else {}
        mark = catalogue.decimal or max(".,", key=lambda mark: proof.get(mark, 0))
        verdict = judge(condition, cells, mark, options.date_order)
        if verdict.times and verdict.times.doubtful is not None:
            raise InputError(f"{condition}: the dates in {catalogue.source} could be read two ways. {_WHICH_ORDER}")
        rows = self.rows_in(catalogue)
        listed, rows = rows >= 0, np.maximum(rows, 0)
        met = np.where(listed, verdict.met[rows], condition.met_by_empty)
        return cells, replace(verdict, met=met, unreadable=listed & verdict.unreadable[rows])

    def _mark_for(self, slot: str) -> str:
        """The amounts decide the decimal mark. Another column has a say only if they prove nothing."""
        if self.conventions.decimal:
            return self.conventions.decimal
        if not self.findings.shown_mark:
            self.decimal_mark([role for role in NUMBER_ROLES if role in self.columns and not self.layout.mapping.lists])
        return self.findings.shown_mark or self.decimal_mark([slot])

    def _note_order(self, times: Times | None, slot: str, condition: Condition | None = None) -> None:
        findings = self.findings
        if times is None or self.conventions.date_order:
            return
        if times.proof:
            order = max(sorted(times.proof), key=times.proof.__getitem__)
            if findings.shown_order not in (None, order):
                times = replace(times, doubtful=0)
            findings.shown_order = findings.shown_order or order
        if times.doubtful is not None and not findings.unsure_date:
            problem = "could have its day or its month first"
            findings.unsure_date = (
                self.value_fault(times.doubtful, slot, problem, _WHICH_ORDER)
                if times.doubtful >= 0
                else Fault(0, f"the date in {condition} {problem}", advice=_WHICH_ORDER)
            )

    def windows(self) -> pa.Array:
        """When each row's window starts: as a number of seconds if the times are, and null for a row with no time."""
        slots = self.layout.mapping.slots("time")
        first, *others = sorted((self._times(slot, len(slots) > 1) for slot in slots), key=lambda t: not t.dated.any())
        others = [self._as_clock(other) if other.numeric else other for other in others]
        micros, valid = first.micros, first.valid
        for other in others:  # a number is the seconds since the first, and a time of day replaces the first's
            micros = micros + other.micros if other.numeric else micros // DAY * DAY + other.micros % DAY
            valid = valid & other.valid
        width, seconds = self.conventions.options.window_seconds, micros // SECOND
        if valid.any():
            self.signs.note_times(seconds[valid], first.numeric, bool(first.dated.any()))
        starts = pc.if_else(from_mask(valid), from_numpy(seconds // width * width), pa.nulls(len(valid), pa.int64()))
        return starts if first.numeric else starts.cast(pa.timestamp("s"))

    def _as_clock(self, seconds: Times) -> Times:
        """Beside a date, 804 may stand for 08:04, and 80443 for 08:04:43."""
        values = seconds.micros[seconds.valid] / SECOND
        self.signs.note_clock(values)
        if not (digits := self.conventions.clock_digits):
            return seconds
        written = seconds.micros // SECOND * 10 ** (6 - digits)
        return replace(
            seconds,
            micros=(written // 10**4 * 3600 + written // 100 % 100 * 60 + written % 100) * SECOND,
            numeric=False,
        )

    def _times(self, slot: str, compact: bool) -> Times:
        column = self.columns[slot]
        times = read_times(column, self.conventions.date_order, compact=compact)
        if pa.types.is_string(column.type) and spelling.has_marks(column) and _may_be_seconds(column, times):
            times = read_times(column, self.conventions.date_order, self._mark_for(slot), compact=compact)
        self._note_order(times, slot)
        if not self.findings.unsure_date:
            if 2 * times.dated.sum() > times.valid.sum():
                times = replace(times, valid=times.dated)
            self.reject(blank(trimmed(column) if pa.types.is_string(column.type) else column), slot, "is missing")
            self.reject(
                ~times.valid,
                slot,
                "is not a number of seconds" if times.numeric else "is not a date or a time",
                _SPELLING,
            )
        return times

    def keep(self, wanted: Mask) -> NDArray[Any]:
        """Go on with these lines only, and give their positions."""
        lines = np.flatnonzero(wanted)
        self.columns = {slot: column.take(from_numpy(lines)) for slot, column in self.columns.items()}
        self.row_of_line = lines if self.row_of_line is None else self.row_of_line[lines]
        return lines


def _may_be_seconds(column: pa.Array, times: Times) -> bool:
    return times.numeric or (not times.valid.any() and read_times(column, mark=",").numeric)


def _near(cells: pa.Array, value: str) -> list[str]:
    """Cells that hold the value in any case or, failing that, the first few."""
    some = as_words(cells.unique())
    some = some.filter(from_mask(~blank(some)))
    near = some.filter(from_mask(to_mask(pc.match_substring(some, value.strip("*"), ignore_case=True))))
    return [shown(cell) for cell in (near if len(near) else some)[:_SHOWN_CELLS].to_pylist()]
