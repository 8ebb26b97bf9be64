"""How one file or frame is laid out."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from hupnu_spark._input.columns.leaves import Leaf
from hupnu_spark._options.reading import ROLES

NUMBER_ROLES = ("quantity", "unit_utility", "utility", "probability", "unit_cost", "cost")
WATCHED = ("day", "shop", "steady", "status", "flag", "currency", "count")
"""Columns with no role, which are read only to check what was guessed."""


def role_of(slot: str) -> str:
    return slot.partition(" ")[0]


@dataclass(frozen=True)
class ListStyle:
    """How a cell of text holds a list."""

    separator: str | None = None
    """None for white space."""
    bracketed: bool = False


@dataclass(frozen=True)
class ColumnMapping:
    positions: dict[str, int]
    """The column that fills each slot. A slot is a role, with a number where several columns share it, as in
    `transaction 2`. Where items are spread over columns these are `cell` slots, and `row_name` may say `Total`."""
    names: dict[str, str]
    lists: bool = False
    """A row is a whole transaction."""
    notices: tuple[str, ...] = field(default=(), compare=False)
    style: ListStyle = field(default_factory=ListStyle)
    spread: Literal["wide", "baskets"] | None = None
    """Each column is an item, or each cell is."""
    left_out: tuple[int, ...] = ()
    """The columns that are neither items nor a key, where items are spread."""
    packed: int = 0
    """How many more items are in sparse columns, whose filled cells are in the two `packed` slots."""
    padding: str = ""
    """What fills the cells after a basket's last item."""
    counts_blank_rows: bool = False
    """An empty cell is how this table says no, so a row of them is a transaction."""

    aliases: dict[str, str] = field(default_factory=dict)
    """The conditions that are about another slot's column."""
    constant: tuple[str, ...] = ()
    """The slots that were filled by a guess, with a column that has one value in its first rows."""
    guessed_key: bool = False
    grouping: str = field(default="", compare=False)
    """The options that would group the lines, if the key groups none of the first."""

    def slots(self, role: str) -> list[str]:
        return [slot for slot in self.positions if role_of(slot) == role]

    @property
    def roles(self) -> tuple[str, ...]:
        roles = [role_of(slot) for slot in self.positions if role_of(slot) in (*ROLES, "cell")]
        return tuple(dict.fromkeys("item" if role == "cell" and self.spread == "baskets" else role for role in roles))

    def holds_numbers(self, slot: str) -> bool:
        return role_of(slot) in (*NUMBER_ROLES, "time", "condition", "count") or (
            self.spread == "wide" and role_of(slot) == "cell"
        )


@dataclass(frozen=True)
class Layout:
    format: str
    """One of the --format values, or the kind of frame."""
    mapping: ColumnMapping
    from_text: bool = False
    """The format has no types, so items and ids are integers only if they all look it."""
    unit: str = "row"
    """What a place in it is called."""
    delimiter: str | None = None
    width: int = 0
    """How many columns a CSV row has."""
    encoding: str | None = None
    """None where it is UTF-8 or Windows-1252, as the bytes will show."""
    sheet: str | None = None
    leaves: tuple[Leaf, ...] = ()
    """For JSON, the key and the type of each slot's values."""
    keys: frozenset[str] = frozenset()
    """For JSON with its items spread over keys, all that the first lines have."""
    header_lines: int = field(default=0, compare=False)
    """The lines before the first row of data."""
    notices: tuple[str, ...] = field(default=(), compare=False)
