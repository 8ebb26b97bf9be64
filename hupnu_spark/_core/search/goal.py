"""What the search is asked for, in the kernel's units."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from hupnu_spark._core.data.totals import LARGEST, Totals
from hupnu_spark._options.search import Query

NO_LIMIT = 2**31 - 1
LOWEST = -LARGEST
TIE_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Goal:
    min_utility: int = LOWEST
    """In fixed point."""
    min_expected: float = 0.0
    """The least expected support, with the allowance for ties already taken off."""
    min_length: int = 1
    max_length: int = NO_LIMIT
    tie_length: int = NO_LIMIT
    """An itemset longer than this must exceed `min_utility`, since it would lose a top-k tie."""

    @classmethod
    def of(cls, query: Query, totals: Totals) -> Goal:
        least = LOWEST
        if query.least_utility:
            unit = Fraction(totals.gains, 100) if query.least_utility.percent else Fraction(10**totals.decimals)
            least = min(max(math.ceil(Fraction(query.least_utility.value) * unit), LOWEST), LARGEST + 1)
        return cls(
            least,
            query.least_pro * totals.transactions * (1 - TIE_TOLERANCE),
            min(query.min_length, NO_LIMIT),
            min(query.max_length or NO_LIMIT, NO_LIMIT),
        )

    def raised_to(self, utility: int, tie_length: int = NO_LIMIT) -> Goal:
        """The goal once enough itemsets are known that reach `utility` with at most `tie_length` items."""
        if (utility, -tie_length) <= (self.min_utility, -self.tie_length):
            return self
        return replace(self, min_utility=utility, tie_length=tie_length)

    @property
    def safe_expected(self) -> float:
        """The threshold for passes that add probabilities in another order than the search does."""
        return self.min_expected * (1 - 1e-10)

    @property
    def sure_expected(self) -> float:
        """What reaches this in such a pass is sure to qualify, even if it was shipped in single precision."""
        return self.min_expected * (1 + 1e-6)
