"""The options that say how to read the input."""

import codecs
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, get_args

from hupnu_spark._errors import InputError
from hupnu_spark._options.declaring import Flag

Format = Literal[
    "csv", "tsv", "parquet", "jsonl", "xlsx", "spmf", "spmf-probabilities", "spmf-timestamps", "spmf-uncertain", "fimi"
]
FORMATS = get_args(Format)
ROLES = ("transaction", "item", "quantity", "unit_utility", "utility", "probability")
"""What a column can hold. Each role is also its default column name."""

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _column(text: str) -> Flag:
    return Flag(text, "C", title="Columns")


def flag(role: str) -> str:
    """The option that names a role's column."""
    return f"--{role.replace('_', '-')}-col"


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Whatever is left as None is detected from the content."""

    TITLE: ClassVar[str] = "Reading"

    transaction_col: Annotated[str | None, _column("The column that says which transaction a line is in.")] = None
    item_col: Annotated[str | None, _column("The column of items.")] = None
    quantity_col: Annotated[str | None, _column("The column of quantities, or 'none' to take each as 1.")] = None
    unit_utility_col: Annotated[
        str | None, _column("The column of utility per unit, which the quantity multiplies.")
    ] = None
    utility_col: Annotated[str | None, _column("The column of each line's whole utility.")] = None
    probability_col: Annotated[str | None, _column("The column of probabilities, or 'none' to take each as 1.")] = None
    unit_utilities: Annotated[Any, Flag("A table of each item's unit utility: item, unit_utility.", "FILE")] = None
    format: Annotated[Format | None, Flag("The input's format. Default: detected from the content.", "F")] = None
    skip_bad_rows: Annotated[bool, Flag("Leave out and count rows that cannot be read, rather than stop.")] = False
    encoding: Annotated[
        str | None, Flag("The encoding of a text file. Default: UTF-8, UTF-16 or Windows-1252.", "NAME")
    ] = None
    delimiter: Annotated[str | None, Flag("What separates a CSV file's columns: a character, or 'tab'.", "CHAR")] = None
    decimal: Annotated[Literal[".", ","] | None, Flag("The decimal mark of numbers written as text.", "MARK")] = None
    sheet: Annotated[str | None, Flag("The name of the workbook's sheet to read.", "NAME")] = None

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
