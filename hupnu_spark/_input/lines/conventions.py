"""What all batches of an input must agree on.

Batches are parsed apart, on threads or executors, yet some things are facts about the whole input: whether items are
integers, which decimal mark is used, what items are called, whether a wide table holds counts. They are assumed from
the first rows. The findings then confirm them, or give revised ones with which the input is read again. Revisions only
add knowledge, so they end.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from hupnu_spark._errors import InputError
from hupnu_spark._input.lines.findings import Findings
from hupnu_spark._input.values.units import UnitUtilities
from hupnu_spark._options.reading import ReadOptions


@dataclass(frozen=True)
class Conventions:
    options: ReadOptions
    units: UnitUtilities | None = None
    decimal: str | None = None
    text_roles: frozenset[str] = frozenset()
    item_names: dict[str, str] = field(default_factory=dict)
    cell_role: str | None = None

    @classmethod
    def of(cls, options: ReadOptions, units: UnitUtilities | None) -> Conventions:
        """Conventions go to executors, so they hold the unit utilities as read, not the user's frame."""
        if units is not None:
            options = replace(options, unit_utilities=units)
        return cls(options, units, options.decimal)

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
        return better if wrong_mark or wrong_cells or changed else None

    def stops_at(self, findings: Findings) -> bool:
        """Whether nothing that follows this batch in its file can be of use."""
        return bool(findings.fatal or findings.text_roles or (findings.bad_rows and not self.options.skip_bad_rows))
