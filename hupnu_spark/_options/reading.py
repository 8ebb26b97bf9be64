"""The options that say how to read the input."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, get_args

from hupnu_spark._errors import InputError
from hupnu_spark._options.declaring import Flag
from hupnu_spark._options.values import Amount, Number

Format = Literal[
    "csv", "tsv", "parquet", "jsonl", "xlsx", "baskets", "wide",
    "spmf", "spmf-probabilities", "spmf-timestamps", "spmf-uncertain", "pami-uncertain", "fimi",
]  # fmt: skip
FORMATS = get_args(Format)
SHAPES = ("baskets", "wide")
"""Formats that say what a row holds. Whether the file is text, Parquet or a workbook is still detected."""
ROLES = ("transaction", "item", "quantity", "unit_utility", "utility", "probability", "unit_cost", "cost", "label")
"""What a column can hold. The last three are used only when an option names their column."""

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _column(text: str, *, repeats: bool = False) -> Flag:
    return Flag(text, "C", repeats=repeats, title="Columns")


def flag(role: str) -> str:
    """The option that names a role's column."""
    return f"--{role.replace('_', '-')}-col"


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Whatever is left as None is detected from the content."""

    TITLE: ClassVar[str] = "Reading"

    transaction_col: Annotated[
        str | Sequence[str] | None,
        _column("The column that says which transaction a line is in. Several are one key.", repeats=True),
    ] = None
    item_col: Annotated[str | None, _column("The column of items.")] = None
    quantity_col: Annotated[str | None, _column("The column of quantities, or 'none' to take each as 1.")] = None
    unit_utility_col: Annotated[
        str | None, _column("The column of utility per unit, which the quantity multiplies.")
    ] = None
    utility_col: Annotated[str | None, _column("The column of each line's whole utility.")] = None
    probability_col: Annotated[str | None, _column("The column of probabilities, or 'none' to take each as 1.")] = None
    unit_cost_col: Annotated[
        str | None, _column("A cost per unit to subtract, in the input or the table of prices.")
    ] = None
    cost_col: Annotated[str | None, _column("A cost per line to subtract.")] = None
    label_col: Annotated[str | None, _column("The names to show for items, in the input or the table of prices.")] = (
        None
    )
    unit_utilities: Annotated[Any, Flag("A table of each item's price, or other utility per unit.", "FILE")] = None
    default_unit_utility: Annotated[
        Number | None, Flag("The unit utility of items that no column or table prices.", "N")
    ] = None
    format: Annotated[Format | None, Flag("The input's format. Default: detected from the content.", "F")] = None
    skip_bad_rows: Annotated[bool, Flag("Leave out and count rows that cannot be read, rather than stop.")] = False
    encoding: Annotated[
        str | None, Flag("The encoding of a text file. Default: UTF-8, UTF-16 or Windows-1252.", "NAME")
    ] = None
    delimiter: Annotated[str | None, Flag("What separates cells or items: a character, or 'tab'.", "CHAR")] = None
    decimal: Annotated[Literal[".", ","] | None, Flag("The decimal mark of numbers written as text.", "MARK")] = None
    sheet: Annotated[str | None, Flag("The name of the workbook's sheet to read.", "NAME")] = None

    def __post_init__(self) -> None:
        for name in ("format", "encoding", "delimiter", "decimal", "sheet", *(f"{role}_col" for role in ROLES[1:])):
            if not isinstance(value := getattr(self, name), str | None):
                raise InputError(f"{name} must be text, not {value!r}.")
        if self.format not in (None, *FORMATS):
            raise InputError(f"--format must be one of {', '.join(FORMATS)}, not {self.format!r}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {self.decimal!r}.")
        self._check_key()
        self._check_default()
        self._check_encoding()
        self._check_delimiter()
        self._check_utility_source()

    def columns(self, role: str) -> tuple[str, ...]:
        """The columns that the user named for a role. Only the transaction can have several."""
        names = getattr(self, f"{role}_col")
        return () if names is None else (names,) if isinstance(names, str) else tuple(names)

    def declines(self, role: str) -> bool:
        """Whether the user said that no column is to have this role."""
        declinable = role in ("transaction", "quantity", "probability", "unit_cost", "cost")
        return declinable and [name.lower() for name in self.columns(role)] == ["none"]

    def uses(self, role: str) -> bool:
        return bool(self.columns(role)) and not self.declines(role)

    @property
    def gives_prices(self) -> bool:
        return self.unit_utilities is not None or self.default_unit_utility is not None

    def _check_key(self) -> None:
        given = self.transaction_col
        if given is not None and not isinstance(given, str):
            if not isinstance(given, Sequence) or not given or not all(isinstance(name, str) for name in given):
                raise InputError(f"transaction_col must be a column's name or a list of names, not {given!r}.")
            object.__setattr__(self, "transaction_col", tuple(dict.fromkeys(given)))

    def _check_default(self) -> None:
        if (given := self.default_unit_utility) is not None:
            try:
                amount = Amount.parse("--default-unit-utility", given, "1")
            except InputError:
                amount = None
            if amount is None or amount.percent or abs(amount.value) >= 2**63:
                raise InputError(f"--default-unit-utility must be a number, such as 1 or -0.25; got {given!r}.")
            object.__setattr__(self, "default_unit_utility", f"{amount.value:f}")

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
        """Beside a table of prices, --unit-utility-col names a column of that table."""
        others = {"--unit-utility-col": self.unit_utility_col, "--unit-utilities": self.unit_utilities}
        for name, value in others.items():
            if self.utility_col is not None and value is not None:
                raise InputError(f"--utility-col and {name} each say where utilities come from. Give only one.")
        if self.utility_col is not None and self.uses("quantity") and not self.uses("unit_cost"):
            raise InputError(
                "--utility-col is a line's whole utility, so --quantity-col would not be used. "
                "For a value per unit, give --unit-utility-col."
            )
