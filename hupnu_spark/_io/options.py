"""The options that say how to read the input. The command line builds its flags from these fields."""

from __future__ import annotations

import codecs
from dataclasses import dataclass, field
from typing import Any

from hupnu_spark._errors import InputError

FORMATS = (
    "csv",
    "tsv",
    "parquet",
    "jsonl",
    "xlsx",
    "spmf",
    "spmf-probabilities",
    "spmf-timestamps",
    "spmf-uncertain",
    "fimi",
)
ROLES = ("transaction", "item", "quantity", "unit_utility", "utility", "probability")
"""What a column can hold. Each role is also its default column name."""

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _option(text: str, metavar: str | None = None, choices: tuple[str, ...] | None = None, default: Any = None) -> Any:
    return field(default=default, metadata={"help": text, "metavar": metavar, "choices": choices})


def flag(role: str) -> str:
    """The option that names a role's column."""
    return f"--{role.replace('_', '-')}-col"


@dataclass(frozen=True)
class ReadOptions:
    """Whatever is left as None is detected from the content."""

    format: str | None = _option("The input's format. Default: detected from the content.", "F", FORMATS)
    unit_utilities: Any = _option("A table of each item's unit utility: item, unit_utility.", "FILE")  # noqa: RUF009
    transaction_col: str | None = _option("The column that says which transaction a line is in.", "C")
    item_col: str | None = _option("The column of items.", "C")
    quantity_col: str | None = _option("The column of quantities, or 'none' to take each as 1.", "C")
    unit_utility_col: str | None = _option("The column of utility per unit, which the quantity multiplies.", "C")
    utility_col: str | None = _option("The column of each line's whole utility.", "C")
    probability_col: str | None = _option("The column of probabilities, or 'none' to take each as 1.", "C")
    skip_bad_rows: bool = _option("Leave out and count rows that cannot be read, rather than stop.", default=False)
    encoding: str | None = _option("The encoding of a text file. Default: UTF-8, UTF-16 or Windows-1252.", "NAME")
    delimiter: str | None = _option("What separates a CSV file's columns: a character, or 'tab'.", "CHAR")
    decimal: str | None = _option("The decimal mark of numbers written as text: '.' or ','.", "MARK", (".", ","))
    sheet: str | None = _option("The name of the workbook's sheet to read.", "NAME")

    def __post_init__(self) -> None:
        for name in ("format", "encoding", "delimiter", "decimal", "sheet", *(f"{role}_col" for role in ROLES)):
            if not isinstance(value := getattr(self, name), str | None):
                raise InputError(f"{name} must be text, not {value!r}.")
        if self.format not in (None, *FORMATS):
            raise InputError(f"--format must be one of {', '.join(FORMATS)}, not {self.format!r}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {self.decimal!r}.")
        self._check_encoding()
        self._check_delimiter()
        self._check_utility_source()

    def column(self, role: str) -> str | None:
        """The column that the user named for a role."""
        name: str | None = getattr(self, f"{role}_col")
        return name

    def _check_encoding(self) -> None:
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(f"--encoding {self.encoding!r} is not a known text encoding.") from None
            object.__setattr__(self, "encoding", codecs.lookup(self.encoding).name)

    def _check_delimiter(self) -> None:
        if self.delimiter is not None:
            delimiter = _DELIMITER_NAMES.get(self.delimiter.lower(), self.delimiter)
            if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0' or delimiter.isalnum():
                raise InputError(f"--delimiter must be one punctuation mark, 'tab' or 'space', not {self.delimiter!r}.")
            object.__setattr__(self, "delimiter", delimiter)

    def _check_utility_source(self) -> None:
        sources = {
            "--utility-col": self.utility_col,
            "--unit-utility-col": self.unit_utility_col,
            "--unit-utilities": self.unit_utilities,
        }
        given = [name for name, value in sources.items() if value is not None]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} each say where utilities come from. Give only one.")
        if self.utility_col is not None and (self.quantity_col or "none").lower() != "none":
            raise InputError(
                "--utility-col is a line's whole utility, so --quantity-col would not be used. "
                "For a value per unit, give --unit-utility-col."
            )
