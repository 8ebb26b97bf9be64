"""What all batches of an input must agree on.

Batches are parsed apart, on threads or executors, yet some things are facts about the whole input: whether items are
integers, which decimal mark is used, what items are called. A plan assumes them from the first rows. The tallies then
confirm it, or give a revised plan with which the input is read again. Revisions only add knowledge, so they end.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from hupnu_spark._errors import InputError
from hupnu_spark._input.lines.findings import Tally
from hupnu_spark._options.reading import ReadOptions

if TYPE_CHECKING:
    from hupnu_spark._input.unit_utilities import UnitUtilities


@dataclass(frozen=True)
class Plan:
    options: ReadOptions
    units: UnitUtilities | None = None
    decimal: str | None = None
    text_roles: frozenset[str] = frozenset()
    item_names: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, options: ReadOptions, units: UnitUtilities | None) -> Plan:
        """The plan goes to executors, so it holds the unit utilities as read, not the user's frame."""
        if units is not None:
            options = replace(options, unit_utilities=units.source)
        return cls(options, units, options.decimal)

    def informed_by(self, tallies: Sequence[Tally]) -> Plan:
        """The plan with all that these tallies, in file order, have shown."""
        names = dict(self.item_names)
        for tally in tallies:
            for number, name in tally.item_names.items():
                if names.setdefault(number, name) != name:
                    raise InputError(
                        f"{tally.part.source}: item {number} is named both {names[number]!r} and {name!r}."
                    )
        return replace(
            self,
            decimal=self.decimal or next((tally.shown_mark for tally in tallies if tally.shown_mark), None),
            text_roles=self.text_roles.union(*(tally.text_roles for tally in tallies)),
            item_names=names,
        )

    def revised(self, tallies: Sequence[Tally]) -> Plan | None:
        """The plan to read again with, or None if this one held."""
        better = self.informed_by(tallies)
        wrong_mark = better.decimal and any(tally.used_mark not in (None, better.decimal) for tally in tallies)
        changed = better.text_roles != self.text_roles or better.item_names != self.item_names
        return better if wrong_mark or changed else None

    def stops_at(self, tally: Tally) -> bool:
        """Whether nothing that follows this batch in its file can be of use."""
        return bool(tally.fatal or tally.text_roles or (tally.bad_rows and not self.options.skip_bad_rows))
