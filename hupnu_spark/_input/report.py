"""What a reader tells the user about the input."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from hupnu_spark._errors import TRY, InputError

WHERE, WHERE_ROWS, DROP, DROPPED = "where_lines", "where_rows", "dropped_lines", "dropped_transactions"
"""What conditions leave out: lines, or rows that are whole transactions; and the lines of dropped transactions."""


class NoUtilitiesError(InputError):
    """The input has transactions and items, but nothing says what an item is worth."""

    @classmethod
    def because(cls, cause: str, *, has_columns: bool = False) -> NoUtilitiesError:
        by_column = "Name one with --utility-col or --unit-utility-col, or give" if has_columns else "Give"
        return cls(
            f"{cause}. {by_column} a table of prices with --unit-utilities. "
            "To count each unit as 1, give --default-unit-utility 1."
        )


class NoWindowError(InputError):
    """The input has times, and nothing else says which lines belong together."""


def extended(error: InputError, more: str) -> InputError:
    """The same error, with more sentences before any options to try."""
    said, mark, options = str(error).partition(TRY)
    return type(error)(f"{said} {more}".rstrip() + mark + options)


def placed(source: str, error: InputError) -> InputError:
    """The same error, with the file that it is about."""
    return type(error)(f"{source}: {error}")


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
    """Every file that was read, tables of items too."""
    labels: pa.Table | None = None
    """With --label-col: `item`, and its commonest `label`. An item that has none is not listed."""
    padding: int = 0
    """The nulls in typed lists of items, which were taken for padding."""
    left_out: Counter[str] = field(default_factory=Counter)
    returns: pa.Table | None = None
    """`item`, and the `utility` of its lines that have a negative quantity."""
    grouping: str | None = None
    """What to say if no transaction has two items. None where rows are transactions."""
