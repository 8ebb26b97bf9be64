"""A small stand-in for the database, on which costs and result counts are estimated. It never affects a result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.database import Database, Rows, arrange_rows
from hupnu_spark._core.data.grouped import only
from hupnu_spark._core.items.scope import per_transaction
from hupnu_spark._core.search.goal import Goal

_SAFE_EXPECTED = 4
"""From this threshold on either support, in the sample, a few transactions cannot blow the search up."""


@dataclass(frozen=True)
class Sampling:
    """Takes a `share` of the transactions, and more of those whose gains near `heavy`.

    A transaction's utilities are divided by its chance of being taken, so min_util holds for the sample as it is.
    The extra chance matters because a few rich transactions can hold most of a result. Each still adds a whole 1 to a
    support, so the thresholds on supports are scaled by the highest chance. Scaled by `share`, any few would pass them.
    """

    share: float
    heavy: float = np.inf
    highest: float = 0.0
    """The chance of the richest transactions, if that is more than `share`."""

    @classmethod
    def of(cls, share: float, most_share: float, transactions: int, gains: int, goal: Goal) -> Sampling:
        """It takes up to `most_share` if no transaction then needs an extra chance."""
        safe = _SAFE_EXPECTED / max(goal.min_expected, goal.min_support - 1, _SAFE_EXPECTED)
        if safe <= max(share, most_share):
            return cls(max(share, safe))
        return cls(share, max(goal.min_utility / 4, gains / max(share * transactions, 1), 1), safe)

    def scaled(self, goal: Goal) -> Goal:
        scale = max(self.share, self.highest)
        return replace(
            goal, min_expected=goal.min_expected * scale, min_support=max(round(goal.min_support * scale), 1)
        )

    def scaled_supports(self, supports: NDArray[np.int64], goal: Goal) -> NDArray[np.int64]:
        return np.maximum(np.rint(supports * self.share), self.scaled(goal).min_support).astype(np.int64)

    def take(self, block: Block, rank_of: NDArray[np.int32]) -> Rows:
        chances = np.full(len(block.ids), self.share)
        if self.heavy < np.inf:
            gains = per_transaction(block, np.maximum(block.utilities, 0))
            chances = np.clip(gains / self.heavy, self.share, self.highest)
        taken = np.random.default_rng(len(block.codes)).random(len(chances)) < chances
        block, chances = only(block, taken), chances[taken]
        ranks = rank_of[block.codes]
        keep = ranks >= 0
        lengths = per_transaction(block, keep)
        utilities = block.utilities[keep]
        if self.share < 1:
            utilities = np.clip(utilities / np.repeat(chances, lengths), -(2.0**62), 2.0**62).astype(np.int64)
        probabilities = block.probabilities[keep] if len(block.probabilities) else block.probabilities
        return Rows(lengths[lengths > 0], ranks[keep], utilities, probabilities)


class Samplings(NamedTuple):
    for_sizes: Sampling
    for_costs: Sampling
    for_guesses: Sampling

    def take(self, block: Block, rank_of: NDArray[np.int32]) -> list[Rows]:
        """Those that are alike are one object, which travels once."""
        taken = {sampling: sampling.take(block, rank_of).narrowed() for sampling in set(self)}
        return [taken[sampling] for sampling in self]


@dataclass
class Sample:
    """A `share` of the transactions, each as likely as any other."""

    rows: Sequence[Rows]
    ranks: int
    share: float

    @cached_property
    def db(self) -> Database:
        return arrange_rows(self.rows, self.ranks)
