"""What the search is asked for, in the kernel's units."""

from __future__ import annotations

from dataclasses import dataclass, replace

from hupnu_spark._core.totals import LARGEST

NO_LIMIT = 2**31 - 1
LOWEST = -LARGEST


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

    def raised_to(self, utility: int, tie_length: int = NO_LIMIT) -> Goal:
        """The goal once enough itemsets are known that reach `utility` with at most `tie_length` items."""
        if (utility, -tie_length) <= (self.min_utility, -self.tie_length):
            return self
        return replace(self, min_utility=utility, tie_length=tie_length)

    @property
    def safe_expected(self) -> float:
        """The threshold for passes that add probabilities in another order than the search does."""
        return self.min_expected * (1 - 1e-10)
