"""Counts and exact sums over a whole input."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import kernel
from hupnu_spark._core.data.sizes import Sizes, added
from hupnu_spark._errors import InputError

LARGEST = 2**63 - 3
"""No sum may pass this. The values beyond it are left for thresholds that nothing meets, and for markers."""


@dataclass(frozen=True)
class Totals:
    """Totals of some blocks. Adding them gives the totals of all."""

    transactions: int = 0
    lines: int = 0
    merged_lines: int = 0
    decimals: int = 0
    gains: int = 0
    """The sum of the positive utilities, in fixed point. With `losses`, it bounds every sum that mining makes."""
    losses: int = 0
    uncertain: bool = False
    longest: tuple[int, str] = (0, "")
    """The number of items in the longest transaction, and its id."""
    pairs: int = 0
    """How many pairs of lines share a transaction."""
    weighted_gains: float = 0.0
    """The sum of the positive utilities, each times its probability."""
    least: int = LARGEST + 1
    """This and the next are of a line's utility."""
    most: int = -LARGEST - 1
    sizes: Sizes = ()

    def __add__(self, other: Totals) -> Totals:
        decimals = max(self.decimals, other.decimals)
        mine, theirs = 10 ** (decimals - self.decimals), 10 ** (decimals - other.decimals)
        return Totals(
            self.transactions + other.transactions,
            self.lines + other.lines,
            self.merged_lines + other.merged_lines,
            decimals,
            self.gains * mine + other.gains * theirs,
            self.losses * mine + other.losses * theirs,
            self.uncertain or other.uncertain,
            max(self.longest, other.longest),
            self.pairs + other.pairs,
            self.weighted_gains * mine + other.weighted_gains * theirs,
            min(self.least * mine, other.least * theirs),
            max(self.most * mine, other.most * theirs),
            added(self.sizes, other.sizes),
        )

    @property
    def fits(self) -> bool:
        return max(self.gains, -self.losses) <= LARGEST

    def require_fit(self, source: str) -> None:
        if not self.fits:
            kind, total = ("positive", self.gains) if self.gains > LARGEST else ("negative", self.losses)
            raise InputError(
                f"{source}: the {kind} utilities add up to {self.exact(total):.4g}, which does not fit 64 bits "
                f"with {self.decimals} decimals (the limit is {self.exact(LARGEST):.4g}). "
                "Round the utilities to fewer decimals, or give them in a larger unit."
            )

    def exact(self, fixed: float) -> Decimal:
        if isinstance(fixed, float):  # a weighted utility
            return Decimal(f"{fixed:.15g}").scaleb(-self.decimals)
        return Decimal(f"{int(fixed)}e-{self.decimals}")

    def real(self, fixed: Any) -> Any:
        """Fixed-point utilities as floats."""
        return fixed / float(10**self.decimals)


def rescaled(utilities: NDArray[np.int64], decimals: int, wanted: int) -> NDArray[np.int64]:
    return utilities if decimals == wanted else utilities * 10 ** (wanted - decimals)


def signed_sums(utilities: NDArray[np.int64]) -> dict[str, Any]:
    """The exact gains and losses, however large, and the extremes."""
    gain_high, gain_low, all_high, all_low, least, most = _half_sums(np.ascontiguousarray(utilities, np.int64))
    gains = (int(gain_high) << 32) + int(gain_low)
    losses = (int(all_high) << 32) + int(all_low) - gains
    return {"gains": gains, "losses": losses, "least": int(least), "most": int(most)}


def weighted_gains(utilities: NDArray[np.int64], probabilities: NDArray[np.float64]) -> float:
    """For `Totals`. `probabilities` is empty where all are 1."""
    return float(
        _weighted_gains(np.ascontiguousarray(utilities, np.int64), np.ascontiguousarray(probabilities, np.float64))
    )


@kernel
def _weighted_gains(utilities: NDArray[np.int64], probabilities: NDArray[np.float64]) -> float:
    total = 0.0
    for line in range(len(utilities)):
        total += max(utilities[line], 0) * (probabilities[line] if len(probabilities) else 1.0)
    return total


@kernel
def _half_sums(utilities: NDArray[np.int64]) -> tuple[int, int, int, int, int, int]:
    """Sums of the high and low 32 bits, which cannot overflow below 2 ** 31 lines."""
    gain_high = gain_low = all_high = all_low = 0
    least, most = LARGEST + 1, -LARGEST - 1
    for line in range(len(utilities)):
        utility = utilities[line]
        gain = utility if utility > 0 else 0
        gain_high += gain >> 32
        gain_low += gain & 0xFFFFFFFF
        all_high += utility >> 32
        all_low += utility & 0xFFFFFFFF
        least, most = min(least, utility), max(most, utility)
    return gain_high, gain_low, all_high, all_low, least, most
