"""The user's question: thresholds and constraints."""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Any, ClassVar

from hupnu_spark._errors import InputError, TooManyItemsetsError
from hupnu_spark._options.declaring import Flag
from hupnu_spark._options.values import Amount, Number, listed, share, switch, whole

DEFAULT_MAX_ITEMSETS = 100_000_000


@dataclass(frozen=True, kw_only=True)
class Shape:
    TITLE: ClassVar[str] = "Which items"

    min_length: Annotated[int, Flag("Only itemsets of at least N items.", "N")] = 1
    max_length: Annotated[int | None, Flag("Only itemsets of at most N items.", "N")] = None
    contains: Annotated[Any, Flag("Only itemsets with this item.", "ITEM", repeats=True)] = ()
    exclude: Annotated[Any, Flag("Only itemsets without this item.", "ITEM", repeats=True)] = ()


@dataclass(frozen=True, kw_only=True)
class Query(Shape):
    """Thresholds stay as the user wrote them. The properties give them as numbers."""

    TITLE: ClassVar[str] = "What to find"

    min_util: Annotated[
        Number | None, Flag("The least utility: a number, or a share of all gains such as 2%.", "U")
    ] = None
    top_k: Annotated[int | None, Flag("Only the K itemsets of highest utility. Needs no --min-util.", "K")] = None
    min_pro: Annotated[
        Number, Flag("The least expected support, as a share of the transactions: 0.005 or 0.5%.", "P")
    ] = 0
    min_support: Annotated[
        Number | None, Flag("Only itemsets in at least N transactions, or in a share of them: 0.005 or 0.5%.", "N")
    ] = None
    min_all_confidence: Annotated[
        Number, Flag("The least ratio of an itemset's support to that of its commonest item, 0 to 1.", "C")
    ] = 0
    weighted: Annotated[bool, Flag("Judge by utility weighted by probability, and add that column.")] = False
    closed: Annotated[bool, Flag("Leave out an itemset if one more item keeps its support and its utility.")] = False
    beyond_chance: Annotated[
        bool, Flag("Only itemsets that are commoner than chance explains. --top-k then ranks by excess utility.")
    ] = False
    max_itemsets: Annotated[int, Flag(f"Stop past N itemsets. Default {DEFAULT_MAX_ITEMSETS:,}.", "N")] = (
        DEFAULT_MAX_ITEMSETS
    )

    def __post_init__(self) -> None:
        checked = {
            "top_k": None if self.top_k is None else whole("--top-k", self.top_k),
            "min_length": whole("--min-length", self.min_length),
            "max_length": None if self.max_length is None else whole("--max-length", self.max_length),
            "contains": listed(self.contains),
            "exclude": listed(self.exclude),
            "weighted": switch("--weighted", self.weighted),
            "closed": switch("--closed", self.closed),
            "beyond_chance": switch("--beyond-chance", self.beyond_chance),
            "max_itemsets": whole("--max-itemsets", self.max_itemsets),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        _ = self.least_utility, self.least_pro, self.least_all_confidence, self.least_support(1)
        self._refuse_contradictions()

    @property
    def score(self) -> str:
        """The column that min_util goes by."""
        return "weighted_utility" if self.weighted else "utility"

    @cached_property
    def least_utility(self) -> Amount | None:
        return None if self.min_util is None else Amount.parse("--min-util", self.min_util, "1000 or 2%")

    @cached_property
    def least_pro(self) -> float:
        return parse_min_pro(self.min_pro)

    @cached_property
    def least_all_confidence(self) -> float:
        return share("--min-all-confidence", self.min_all_confidence, "a ratio of supports", "0.2 or 20%")

    def least_support(self, transactions: int) -> int:
        """As a number of transactions, at least 1."""
        if self.min_support is None:
            return 1
        amount = Amount.parse("--min-support", self.min_support, "10 or 0.5%")
        value = Fraction(amount.value) / (100 if amount.percent else 1)
        is_share = amount.percent or value < 1
        if value < 0 or (value > 1 if is_share else value.denominator != 1):
            raise InputError(
                "--min-support is a whole number of transactions, or a share of them such as 0.005 or 0.5%; "
                f"got {self.min_support}."
            )
        # A share that was computed, such as 1 / 3, is met within the allowance for ties.
        return max(math.ceil(value * transactions * Fraction(1 - Decimal("1e-9")) if is_share else value), 1)

    def _refuse_contradictions(self) -> None:
        if self.max_length and self.min_length > self.max_length:
            raise InputError(f"--min-length {self.min_length} is more than --max-length {self.max_length}.")
        if self.max_length and len(self.contains) > self.max_length:
            raise InputError(f"--contains names {len(self.contains)} items, but --max-length is {self.max_length}.")
        if self.beyond_chance and self.max_length == 1:
            raise InputError("--beyond-chance finds items that go together, so --max-length must be 2 or more.")
        if both := [item for item in self.contains if str(item) in map(str, self.exclude)]:
            raise InputError(f"The item {both[0]!r} is in both --contains and --exclude.")
        if self.top_k and self.top_k > self.max_itemsets:
            raise InputError(f"--top-k {self.top_k} is more than --max-itemsets {self.max_itemsets}. Raise that too.")


def parse_min_pro(given: Number) -> float:
    return share("--min-pro", given, "a share of the transactions", "0.005 or 0.5%")


def too_many(limit: int) -> TooManyItemsetsError:
    return TooManyItemsetsError(
        f"More than {limit:,} itemsets meet these thresholds, so the search was stopped and nothing was written. "
        "Raise --min-util or --min-pro, set --max-length, ask for the best with --top-k, or raise --max-itemsets."
    )
