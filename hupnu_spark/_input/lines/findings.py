"""What parsing one batch found besides its lines. Findings are small, so executors can send them to the driver."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
from numpy.typing import NDArray

from hupnu_spark._errors import InputError
from hupnu_spark._input.columns.layout import Layout
from hupnu_spark._input.lines.signs import Signs
from hupnu_spark._input.report import NoUtilitiesError

EXAMPLES = 3
WRONG_WIDTH = "wrong number of columns"
UNDECODABLE = "\uffff"
"""Stands for bytes that are not text. They make a row bad only where they fall in a column that is used."""


@dataclass(frozen=True, order=True)
class Origin:
    """Where a batch begins."""

    file_number: int
    source: str
    split: int = 0
    """The byte at which Spark began to read. It does not know how many lines come before that."""
    lines_before: int = 0
    """Lines, or rows, of the same split."""
    sheet: int = 0
    """Its place among those that are read."""
    joined: tuple[tuple[str, int], ...] = field(default=(), compare=False)
    """Where small files are read as one: each, with how many of the batch's lines come before its first row."""

    @property
    def first_id(self) -> int:
        """Made-up transaction ids count on from here. No split has more lines than bytes, so they never collide."""
        return (self.file_number << 40) + (self.sheet << 24) + self.split + (self.split > 0) + self.lines_before


@dataclass(frozen=True)
class Fault:
    line: int
    """Counted from 1 in its batch."""
    cause: str
    detail: str = ""
    """The column and the value."""
    advice: str = ""
    transaction: str | None = None


@dataclass
class Findings:
    origin: Origin
    layout: Layout | None = None
    length: int = 0
    """Lines or rows, blank ones too."""
    located: bool = True
    """False where Spark does not say which rows these are."""

    bad_rows: Counter[str] = field(default_factory=Counter)
    examples: list[Fault] = field(default_factory=list)
    fatal: Fault | None = None
    """A fault that cannot be skipped. At line 0 it is about the whole file."""
    no_utilities: bool = False
    """That fault is the lack of any utilities."""
    warning: Fault | None = None
    """Something that is valid, but likely a mistake."""

    good_rows: int = 0
    lines: int = 0
    empty_transactions: int = 0
    padding: int = 0
    """The places in lists that held nothing but nulls."""
    rounded: int = 0
    defaulted: int = 0
    """Lines that took --default-unit-utility."""
    labels: pa.Table | None = None
    """`item`, `label` and `lines`, with a row for each distinct pair."""
    text_numbers: bool = False
    """Some numbers were written as text, and so have a decimal mark."""
    currencies: set[str] = field(default_factory=set)
    data_like_comments: int = 0
    signs: Signs | None = None

    left_out: Counter[str] = field(default_factory=Counter)
    """The lines that conditions took away, by the option."""
    met: set[str] = field(default_factory=set)
    """The slots of the conditions that some row met."""
    near_misses: dict[str, list[str]] = field(default_factory=dict)
    """For the others, a few of the column's cells."""
    dropped: pa.Array | None = None
    """The ids of transactions that are to be left out of every batch. These never go to the driver."""

    key_types: dict[str, pa.DataType] = field(default_factory=dict)
    """Of its lines' `transactions` and `items`."""
    text_roles: set[str] = field(default_factory=set)
    """Of item and transaction, those that were expected to be integers and are not."""
    item_names: dict[str, str] = field(default_factory=dict)
    shown_mark: str | None = None
    """The decimal mark that the values prove."""
    used_mark: str | None = None
    """The decimal mark that was assumed, if it mattered."""
    ambiguous: Fault | None = None
    shown_order: str | None = None
    """The order of day and month that the dates prove."""
    unsure_date: Fault | None = None
    """A date that needs that order. The batch gives no lines until it is known."""
    cell_role: str | None = None
    """Whether a wide table's cells were taken as `quantity` or as `probability`, if any was neither 0 nor 1."""
    utf8: bool = False
    """Some text was beyond ASCII, and was UTF-8."""
    not_utf8: int = 0
    """The first line that was not UTF-8."""
    accented: bool = False
    """Some of its items or their names are beyond ASCII, and so depend on the encoding."""
    open_quote: bool = False
    """The text ended inside quotes."""
    not_lines: bool = False
    """Spark cut the file into lines, which its bytes do not allow."""

    @classmethod
    def of_error(cls, origin: Origin, error: InputError) -> Findings:
        """For an executor, which leaves it to the driver to raise the first error of the whole input."""
        fault = Fault(0, str(error).removeprefix(origin.source).lstrip(": "))
        return cls(origin, fatal=fault, no_utilities=isinstance(error, NoUtilitiesError))

    def reject(self, cause: str, rows: NDArray[Any], fault: Callable[[int], Fault]) -> None:
        """Count bad rows, and describe the first few."""
        if len(rows):
            self.bad_rows[cause] += len(rows)
            self.examples += [fault(int(row)) for row in rows[:EXAMPLES]]

    def stop(self, fault: Fault) -> None:
        self.fatal = self.fatal or fault


def signs_of(all_findings: Iterable[Findings]) -> Signs:
    return Signs.sum(findings.signs for findings in all_findings if findings.signs)


def shown(value: object) -> str:
    """A value as messages quote it."""
    if isinstance(value, list):
        value = " ".join(map(str, value[:60]))
    text = (value.hex() if isinstance(value, bytes) else str(value)).replace(UNDECODABLE, "\ufffd")
    text = text if len(text) <= 60 else text[:60] + "..."
    return repr(text) if isinstance(value, str) else text
