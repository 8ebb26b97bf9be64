"""What a reader tells the user about the input."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


@dataclass
class ReadReport:
    description: dict[str, Any] = field(default_factory=dict)
    """How the input was read, fit for JSON: format, encoding, delimiter, columns, files."""
    headline: str = ""
    """The same in one line."""
    notices: list[str] = field(default_factory=list)
    skipped: dict[str, int] = field(default_factory=dict)
    """Bad rows that were left out, by cause."""
    skipped_examples: list[str] = field(default_factory=list)
    empty_transactions: int = 0
    """Transactions that exist but have no line. They count in |D|."""
    paths: list[str] = field(default_factory=list)
    """Every file that was read, the unit utilities too."""
