"""How one file or frame is laid out."""

from __future__ import annotations

from dataclasses import dataclass, field

from hupnu_spark._input.columns.leaves import Leaf
from hupnu_spark._input.columns.mapping import ColumnMapping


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
    """For JSON, the key and the type of each role's values."""
    header_lines: int = field(default=0, compare=False)
    """The lines before the first row of data."""
    notices: tuple[str, ...] = field(default=(), compare=False)
