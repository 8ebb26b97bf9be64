"""The options that say how to read the input."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, get_args

from hupnu_spark._errors import InputError
from hupnu_spark._options.conditions import Condition, parse_conditions
from hupnu_spark._options.declaring import Flag
from hupnu_spark._options.values import Amount, Number, seconds, switch

Format = Literal[
    "csv", "tsv", "parquet", "jsonl", "xlsx", "baskets", "wide",
    "spmf", "spmf-probabilities", "spmf-timestamps", "spmf-uncertain", "pami-uncertain", "fimi",
]  # fmt: skip
FORMATS = get_args(Format)
SHAPES = ("baskets", "wide")
"""Formats that say what a row holds. Whether the file is text, Parquet or a workbook is still detected."""
KEY_ROLES = ("transaction", "time")
"""Those that say which transaction a row is in. Each may have several columns."""
ROLES = (
    *KEY_ROLES,
    "item",
    "quantity",
    "unit_utility",
    "utility",
    "probability",
    "unit_cost",
    "cost",
    "label",
    "category",
)
"""What a column can hold. The last four are used only when an option names their column."""
DateOrder = Literal["dmy", "mdy", "ymd"]
ALL_SHEETS = "*"

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _column(text: str, *, repeats: bool = False) -> Flag:
    return Flag(text, "C", repeats=repeats, title="Columns")


def _shaping(text: str, metavar: str, *, repeats: bool = False) -> Flag:
    return Flag(text, metavar, repeats=repeats, title="Shaping")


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
    unit_cost_col: Annotated[str | None, _column("A cost per unit to subtract, in the input or a table of items.")] = (
        None
    )
    cost_col: Annotated[str | None, _column("A cost per line to subtract.")] = None
    label_col: Annotated[str | None, _column("The names to show for items, in the input or a table of items.")] = None
    where: Annotated[
        str | Sequence[str] | None,
        _shaping(
            "Keep only rows such as 'Country = France'. OP: = != < <= > >=, or ~ !~ for C*.", "'C OP V'", repeats=True
        ),
    ] = None
    drop_transactions: Annotated[
        str | Sequence[str] | None,
        _shaping("Leave out every transaction that has such a row.", "'C OP V'", repeats=True),
    ] = None
    per_file: Annotated[
        bool, Flag("Each file and sheet numbers its transactions by itself, so none spans two.", title="Shaping")
    ] = False
    window: Annotated[
        str | int | timedelta | None, _shaping("A transaction is the lines of one window: 30s, 15m, 2h or 1d.", "W")
    ] = None
    time_col: Annotated[
        str | Sequence[str] | None,
        _shaping("The column of times for the windows, or a date and a time.", "C", repeats=True),
    ] = None
    products: Annotated[Any, _shaping("A table of items, with their costs, names or categories.", "FILE")] = None
    category_col: Annotated[str | None, _shaping("Price each line by its item, then mine by this column.", "C")] = None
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
    date_order: Annotated[DateOrder | None, Flag("How to read a date such as 01/02/03.", "ORDER")] = None
    sheet: Annotated[
        str | Sequence[str] | None, Flag("The workbook's sheet to read, or '*' for all.", "NAME", repeats=True)
    ] = None

    def __post_init__(self) -> None:
        for name in (
            "format",
            "encoding",
            "delimiter",
            "decimal",
            *(f"{role}_col" for role in ROLES[len(KEY_ROLES) :]),
        ):
            if not isinstance(value := getattr(self, name), str | None):
                raise InputError(f"{name} must be text, not {value!r}.")
        if self.format not in (None, *FORMATS):
            raise InputError(f"--format must be one of {', '.join(FORMATS)}, not {self.format!r}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {self.decimal!r}.")
        if self.date_order not in (None, *get_args(DateOrder)):
            raise InputError(f"--date-order must be dmy, mdy or ymd, not {self.date_order!r}.")
        self._check_names()
        self._check_shaping()
        self._check_default()
        self._check_encoding()
        self._check_delimiter()
        self._check_utility_source()

    def columns(self, role: str) -> tuple[str, ...]:
        """The columns that the user named for a role. Only KEY_ROLES can have several."""
        names = getattr(self, f"{role}_col")
        return () if names is None else (names,) if isinstance(names, str) else tuple(names)

    def declines(self, role: str) -> bool:
        """Whether the user said that no column is to have this role."""
        declinable = role in ("transaction", "quantity", "probability", "unit_cost", "cost")
        return declinable and [name.lower() for name in self.columns(role)] == ["none"]

    def uses(self, role: str) -> bool:
        return bool(self.columns(role)) and not self.declines(role)

    @property
    def sheets(self) -> tuple[str, ...]:
        return () if self.sheet is None else (self.sheet,) if isinstance(self.sheet, str) else tuple(self.sheet)

    @property
    def tables(self) -> dict[str, Any]:
        """The tables with a row per item that were given, by their keywords."""
        return {name: table for name in ("unit_utilities", "products") if (table := getattr(self, name)) is not None}

    @cached_property
    def conditions(self) -> dict[str, Condition]:
        """By the slot that each one's column fills."""
        given = (
            *parse_conditions("--where", self.where),
            *parse_conditions("--drop-transactions", self.drop_transactions),
        )
        return {f"condition {number}": condition for number, condition in enumerate(given, 1)}

    @property
    def drops(self) -> bool:
        return any(condition.drops for condition in self.conditions.values())

    @property
    def window_seconds(self) -> int:
        """0 without --window."""
        return 0 if self.window is None else seconds("--window", self.window)

    def _check_names(self) -> None:
        for keyword in ("transaction_col", "time_col", "sheet"):
            given = getattr(self, keyword)
            if given is not None and not isinstance(given, str):
                if not isinstance(given, Sequence) or not given or not all(isinstance(name, str) for name in given):
                    kind = "sheet" if keyword == "sheet" else "column"
                    raise InputError(f"{keyword} must be a {kind}'s name or a list of names, not {given!r}.")
                object.__setattr__(self, keyword, tuple(dict.fromkeys(given)))

    def _check_shaping(self) -> None:
        switch("--per-file", self.per_file)
        _ = self.conditions, self.window_seconds  # each checks its options
        if len(self.columns("time")) > 2:
            raise InputError("--time-col takes one column, or two for a date and a time.")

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
