"""A small stand-in for the database, on which costs and result counts are estimated. It never affects a result."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.database import Rows
from hupnu_spark._core.items.scope import per_transaction
from hupnu_spark._core.search.goal import Goal

_SAFE_EXPECTED = 4
"""From this threshold on either support, in the sample, a few transactions cannot blow the search up."""


@dataclass(frozen=True)
class Sampling:
    """Takes a `share` of the transactions, and more of those whose gains near `heavy`.

    A transaction's utilities are divided by its chance of being taken, so min_util holds for the sample as it is.
    The extra chance matters because one rich transaction can hold most of a result.
    """

    share: float
    heavy: float

    @classmethod
    def of(cls, wanted_lines: int, lines: int, transactions: int, gains: int, goal: Goal) -> Sampling:
        share = min(1.0, wanted_lines / max(lines, 1))
        if max(goal.min_expected, goal.min_support - 1) * share >= _SAFE_EXPECTED or share == 1:
            return cls(share, np.inf)
        return cls(share, max(goal.min_utility / 4, gains / max(share * transactions, 1), 1))

    def scaled(self, goal: Goal) -> Goal:
        supports = max(round(goal.min_support * self.share), 1)
        return replace(goal, min_expected=goal.min_expected * self.share, min_support=supports)

    def scaled_supports(self, supports: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.maximum(np.rint(supports * self.share), 1).astype(np.int64)

    @property
    def even(self) -> Sampling:
        """The same share with no extra chances, for estimating sizes."""
        return replace(self, heavy=np.inf)

    def take(self, block: Block, rank_of: NDArray[np.int32]) -> Rows:
        ranks = rank_of[block.codes]
        gains = per_transaction(block, np.maximum(block.utilities, 0))
        chances = np.clip(gains / self.heavy, self.share, 1)
        taken = np.random.default_rng(len(ranks)).random(len(chances)) < chances
        keep = np.repeat(taken, np.diff(block.starts)) & (ranks >= 0)
        lengths = per_transaction(block, keep)
        utilities = block.utilities[keep]
        if self.share < 1:
            utilities = np.clip(utilities / np.repeat(chances, lengths), -(2.0**62), 2.0**62).astype(np.int64)
        probabilities = block.probabilities[keep] if len(block.probabilities) else block.probabilities
        return Rows(lengths[lengths > 0], ranks[keep], utilities, probabilities)
