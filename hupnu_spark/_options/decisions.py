"""What `items`, `evaluate`, `rules` and `recommend` take."""

import os
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any, ClassVar, Literal

from hupnu_spark._errors import InputError
from hupnu_spark._options.calls import Read
from hupnu_spark._options.declaring import Flag
from hupnu_spark._options.search import Query
from hupnu_spark._options.values import Amount, Number, share


@dataclass(frozen=True, kw_only=True)
class TableOutput:
    TITLE: ClassVar[str] = "Output"

    output: Annotated[
        str | os.PathLike[str] | None, Flag("Store all rows: a .csv file, or a Parquet folder.", "PATH", short="-o")
    ] = None
    output_format: Annotated[Literal["parquet", "csv"] | None, Flag("Default: by the name of the output.")] = None
    overwrite: Annotated[bool, Flag("Replace an earlier output, once the new one is whole.")] = False


@dataclass(frozen=True, kw_only=True)
class Items(Read, TableOutput):
    TITLE: ClassVar[str] = "What to find"

    losing: Annotated[bool, Flag("Only the items whose utility is below 0, the largest loss first.")] = False


@dataclass(frozen=True)
class Evaluate(Read, TableOutput):
    TITLE: ClassVar[str] = "What to find"

    itemsets: Any
    _: KW_ONLY
    beyond_chance: Annotated[bool, Flag("Say of each itemset whether it is commoner than chance explains.")] = False


@dataclass(frozen=True)
class Recommend(Read, TableOutput):
    TITLE: ClassVar[str] = "What to find"

    baskets: Any
    n: Annotated[int, Flag("Offer up to N items to each basket. Default 5.", "N", short="-n", name="--offers")] = 5
    _: KW_ONLY
    exclude: Annotated[Any, Flag("Never offer this item.", "ITEM", repeats=True)] = ()
    id_col: str | None = None


@dataclass(frozen=True, kw_only=True)
class NamedBaskets:
    TITLE: ClassVar[str] = "What to find"

    basket: Annotated[Any, Flag("An item of the basket.", "ITEM", repeats=True)] = ()
    baskets: Annotated[str, Flag("A basket on each line, with commas between its items.", "FILE")] = ""


@dataclass(frozen=True)
class RuleThresholds:
    TITLE: ClassVar[str] = "Which rules"

    min_confidence: Annotated[Number, Flag("The least confidence: 0.3 or 30%.", "C")] = 0
    min_lift: Annotated[
        Number, Flag("The least lift: confidence over the share of all transactions with the consequent.", "L")
    ] = 0

    @property
    def least_confidence(self) -> float:
        return share("--min-confidence", self.min_confidence, "a share of the antecedent's support", "0.3 or 30%")

    @property
    def least_lift(self) -> float:
        amount = Amount.parse("--min-lift", self.min_lift, "1.5")
        if amount.value < 0:
            raise InputError(f"--min-lift is a ratio, 0 or more; got {self.min_lift}.")
        return float(amount.value / (100 if amount.percent else 1))


@dataclass(frozen=True)
class FindRules(RuleThresholds, Read, Query, TableOutput):
    """Fields are taken from the last base first, so the two thresholds follow `data` by position."""

    TITLE: ClassVar[str] = "Which rules"

    _: KW_ONLY
    consequent: Annotated[Any, Flag("Only the rules that lead to this item.", "ITEM")] = None


@dataclass(frozen=True, kw_only=True)
class Listed:
    """Which rows the command line shows. In Python, `top` does that."""

    TITLE: ClassVar[str] = "What to list"

    limit: Annotated[int, Flag("List N rows. Default 20.", "N", short="-n")] = 20
    by: Annotated[str | None, Flag("Sort the list by this column, highest first.", "COLUMN")] = None
    ascending: Annotated[bool, Flag("With --by, lowest first.")] = False


@dataclass(frozen=True, kw_only=True)
class NamedItemsets:
    TITLE: ClassVar[str] = "What to find"

    itemset: Annotated[Any, Flag("Items between commas, in place of ITEMSETS.", "'A, B'", repeats=True)] = ()


@dataclass(frozen=True, kw_only=True)
class Basket:
    TITLE: ClassVar[str] = "What to list"

    basket: Annotated[Any, Flag("List what to offer to a basket with this item.", "ITEM", repeats=True)] = ()
