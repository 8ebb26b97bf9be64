"""What the search is asked for, in the kernel's units.

An itemset's *score* is what min_util and top-k go by: its utility, or its weighted utility. Both are in fixed point,
but the second is a float.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.data.reach import NO_LIMIT, Limits
from hupnu_spark._core.data.totals import LARGEST, Totals
from hupnu_spark._options.search import Query

__all__ = ["LOWEST", "NOISE", "NO_LIMIT", "TIE_TOLERANCE", "Goal", "for_ranking", "settled"]

LOWEST = -LARGEST
TIE_TOLERANCE = 1e-9
NOISE = 1e-12
"""Adding leaves an error in a weighted utility of less than this share of its *swing*: the sum of its terms' sizes."""
_RANKED_BITS = 32


def for_ranking(scores: NDArray[Any]) -> NDArray[Any]:
    """Weighted scores are ranked by their first ten digits or so, since the last depend on the order of adding."""
    if scores.dtype.kind != "f":
        return scores
    fractions, exponents = np.frexp(scores)
    return np.ldexp(np.rint(np.ldexp(fractions, _RANKED_BITS)), exponents - _RANKED_BITS)


def settled(weighted: Any, swing: Any) -> Any:
    """Weighted utilities, with 0 where gains and losses cancel and leave only the error of adding them."""
    return np.where(np.abs(weighted) <= NOISE * swing, 0.0, weighted)


def _lowered(value: float, share: float = TIE_TOLERANCE) -> float:
    return value - abs(value) * share


@dataclass(frozen=True)
class Goal:
    min_utility: float = LOWEST
    """The least score: an int, or if `weighted` a float with the allowance for ties already taken off."""
    min_expected: float = 0.0
    """The least expected support, with the allowance for ties already taken off."""
    min_length: int = 1
    max_length: int = NO_LIMIT
    tie_length: int = NO_LIMIT
    """An itemset longer than this must exceed `min_utility`, since it would lose a top-k tie."""
    min_support: int = 1
    min_all_confidence: float = 0.0
    weighted: bool = False
    closed: bool = False

    @classmethod
    def of(cls, query: Query, totals: Totals) -> Goal:
        least: float = LOWEST
        if query.least_utility:
            gains = Fraction(totals.weighted_gains if query.weighted and totals.uncertain else totals.gains)
            unit = gains / 100 if query.least_utility.percent else Fraction(10**totals.decimals)
            exact = min(max(Fraction(query.least_utility.value) * unit, Fraction(LOWEST)), Fraction(LARGEST + 1))
            least = _lowered(float(exact)) if query.weighted else math.ceil(exact)
        return cls(
            least,
            query.least_pro * totals.transactions * (1 - TIE_TOLERANCE),
            min(query.min_length, NO_LIMIT),
            min(query.max_length or NO_LIMIT, NO_LIMIT),
            min_support=min(query.least_support(totals.transactions), LARGEST),
            min_all_confidence=query.least_all_confidence,
            weighted=query.weighted,
            closed=query.closed,
        )

    @property
    def limits(self) -> Limits:
        return Limits(self.max_length, self.weighted, self.closed)

    def raised_to(self, score: float, tie_length: int = NO_LIMIT) -> Goal:
        """The goal once enough itemsets are known that reach `score` with at most `tie_length` items."""
        if self.weighted:
            score = _lowered(for_ranking(np.array([score], float)).item())
        if (score, -tie_length) <= (self.min_utility, -self.tie_length):
            return self
        return replace(self, min_utility=score, tie_length=tie_length)

    def least_score(self, length: int) -> float:
        """What an itemset of this length must reach."""
        if length <= self.tie_length:
            return self.min_utility
        if not self.weighted:
            return self.min_utility + 1
        just_past_the_tie = _lowered(self.min_utility, -TIE_TOLERANCE - 2.0 ** -(_RANKED_BITS + 3))
        return math.nextafter(just_past_the_tie, math.inf)

    def least_supports(self, overall: NDArray[np.int64]) -> NDArray[np.int64]:
        """For items with these supports in the whole input, the least support of an itemset that holds each."""
        cohesive = np.ceil(overall * (self.min_all_confidence * (1 - TIE_TOLERANCE))).astype(np.int64)
        return np.maximum(cohesive, self.min_support)

    @property
    def safe_utility(self) -> float:
        """The threshold for the bounds of other passes. It also spares whatever covers a wanted itemset."""
        return _lowered(self.min_utility, 2 * TIE_TOLERANCE) if self.weighted else self.min_utility

    @property
    def safe_expected(self) -> float:
        """The threshold for passes that add probabilities in another order than the search does."""
        return self.min_expected * (1 - 1e-10)

    @property
    def sure_expected(self) -> float:
        """What reaches this in such a pass is sure to qualify, even if it was shipped in single precision."""
        return self.min_expected * (1 + 1e-6)
