"""What all batches of an input must agree on.

Batches are parsed apart, on threads or executors, yet some things are facts about the whole input: whether items are
integers, which decimal mark and order of dates are used, what items are called, whether a wide table holds counts or a
price is a line's total. They are assumed from the first rows. The findings then confirm them, or give revised ones with
which the input is read again. Revisions only add knowledge, so they end.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from hupnu_spark._errors import InputError
from hupnu_spark._input.lines.findings import Findings, signs_of
from hupnu_spark._input.values.catalogue import Catalogue
from hupnu_spark._options.reading import ReadOptions


@dataclass(frozen=True)
class Conventions:
    options: ReadOptions
    decimal: str | None = None
    text_roles: frozenset[str] = frozenset()
    item_names: dict[str, str] = field(default_factory=dict)
    cell_role: str | None = None
    date_order: str | None = None
    price_is_total: bool = False
    """The column that was taken for a price per unit holds each line's total."""
    clock_digits: int = 0
    """4 or 6, where the numbers beside the dates are times of day."""

    @classmethod
    def of(cls, options: ReadOptions, read: Callable[[str, ReadOptions], Catalogue]) -> Conventions:
        """Conventions go to executors, so they hold the tables of items as read, not the user's frames."""
        tables: dict[str, Any] = {keyword: read(keyword, options) for keyword in options.tables}
        return cls(replace(options, **tables), options.decimal, date_order=options.date_order)

    def informed_by(self, all_findings: Sequence[Findings]) -> Conventions:
        """With all that these findings, in file order, have shown."""
        names = dict(self.item_names)
        for findings in all_findings:
            for number, name in findings.item_names.items():
                if names.setdefault(number, name) != name:
                    raise InputError(
                        f"{findings.origin.source}: item {number} is named both {names[number]!r} and {name!r}."
                    )
        return replace(
            self,
            decimal=self.decimal
            or next((findings.shown_mark for findings in all_findings if findings.shown_mark), None),
            text_roles=self.text_roles.union(*(findings.text_roles for findings in all_findings)),
            item_names=names,
            date_order=self.date_order
            or next((findings.shown_order for findings in all_findings if findings.shown_order), None),
            cell_role=self.cell_role
            or next((findings.cell_role for findings in all_findings if findings.cell_role), None),
        )

    def revised(self, all_findings: Sequence[Findings]) -> Conventions | None:
        """The conventions to read again with, or None if these held."""
        better = self.informed_by(all_findings)
        wrong_mark = better.decimal and any(
            findings.used_mark not in (None, better.decimal) for findings in all_findings
        )
        changed = better.text_roles != self.text_roles or better.item_names != self.item_names
        wrong_cells = any(findings.cell_role not in (None, better.cell_role) for findings in all_findings)
        wrong_order = better.date_order != self.date_order and any(
            findings.unsure_date or findings.shown_order not in (None, better.date_order) for findings in all_findings
        )
        signs = signs_of(all_findings)
        if not self.price_is_total and not self.options.uses("unit_utility") and signs.price_is_total:
            return replace(better, price_is_total=True)
        if signs.clock_digits > self.clock_digits:
            return replace(better, clock_digits=signs.clock_digits)
        return better if wrong_mark or wrong_cells or wrong_order or changed else None

    def stops_at(self, findings: Findings) -> bool:
        """Whether nothing that follows this batch in its file can be of use."""
        return bool(findings.fatal or findings.text_roles or (findings.bad_rows and not self.options.skip_bad_rows))
