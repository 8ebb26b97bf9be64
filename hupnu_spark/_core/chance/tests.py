"""Which itemsets are beyond chance: as a whole, in each item, and in that they are not two findings that met."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hupnu_spark._core.chance.model import Chance, Floats
from hupnu_spark._core.chance.surprise import FALSE_ALARMS, MARGIN, least_surprise, surprise, with_margin

SPLITS_FROM = 4
"""So many items could be two findings."""
_MARGIN_TO_JOIN = 1.3
"""A third item must add more than a second, or every good pair would be listed again with each best-seller."""
_MOST_FOR_SIZE = 2.0
"""An item's taste for a size excuses up to so many times its chance, or a lift of 1. More may have made that size."""


class Part(NamedTuple):
    """Sums for the single items, and then for the longer parts of some itemsets."""

    rows: slice
    supports: NDArray[Any]
    """A row for each band."""
    expected: Floats
    likeliest: Floats
    """For each item, its highest probability."""
    alike: Floats
    """Over all pairs of lines in one transaction: their number, and the sums of their mean probability and product."""


@dataclass(frozen=True)
class Trial:
    chance: Chance
    uncertain: bool
    score: str = "utility"
    """The column whose excess is given."""
    closed: bool = False
    """An item that is in every transaction of the rest is there because the itemset is closed, and need not pass."""
    sifts: bool = True
    """Keep the rows that are beyond chance. Otherwise keep all, and say of each whether it is."""
    chosen_elsewhere: int | None = None
    """The number of itemsets, if they were found in other data. Fewer tries then need less proof."""

    def least(self, length: int) -> float:
        """The surprise that a finding must exceed. Other data may overlap this, so half is always asked."""
        least = least_surprise(self.chance.items, length)
        if self.chosen_elsewhere is None:
            return least
        return min(least, max(least / 2, math.log(self.chosen_elsewhere / FALSE_ALARMS)))

    def schema(self, given: pa.Schema) -> pa.Schema:
        added = [pa.field(name, pa.float64(), False) for name in ("chance", "excess_utility")]
        return pa.schema([*given, *added, *[pa.field("beyond_chance", pa.bool_(), False)] * (not self.sifts)])


class Tests:
    """Their arguments have a row for each of some itemsets of one length, and a column for each of its items."""

    def __init__(self, trial: Trial, sums: Part, pairs: NDArray[np.int64], pair_places: NDArray[Any]) -> None:
        self._pairs, self._pair_places = pairs, pair_places
        self._trial, self._sums, self._supports = trial, sums, sums.supports.sum(axis=0)
        self._expected = sums.expected if trial.uncertain else self._supports
        pairs, means, products = sums.alike
        self._likeness = max(products * pairs / means**2, 1) if means else 1
        """How much likelier any two lines are together for sharing a transaction, as in a window that is noisy."""
        self._means = self._expected / np.maximum(self._supports, 1)
        self._weights = trial.chance.weights(self._supports[: len(sums.likeliest)])

    def judge(self, codes: NDArray[Any], rests: NDArray[Any], support: Any, expected: Floats) -> tuple[Floats, Any]:
        """Each itemset's chance, and whether it is beyond that."""
        if codes.shape[1] == 1:
            return expected, False
        least, (chance, found) = self._trial.least(codes.shape[1]), self._as_a_whole(codes, support, expected)
        beyond = found > least
        codes, rests, support, expected = codes[beyond], rests[beyond], support[beyond, None], expected[beyond, None]
        rate, trials = self._rate_beside(codes, rests), self._supports[rests]
        mean = self._expected[rests] * rate * self._means[codes]
        each = (
            self._surprise(codes, support, expected, trials, rate, mean, self._likeness ** (codes.shape[1] - 1)) > least
        )
        each &= self._linked(codes, each.argmax(axis=1)) if codes.shape[1] >= SPLITS_FROM else True
        beyond[beyond] = (each | (self._trial.closed & (trials == support))).all(axis=1) & (each.sum(axis=1) >= 2)
        return chance, beyond

    def _as_a_whole(self, codes: NDArray[Any], support: Any, expected: Floats) -> tuple[Floats, Floats]:
        """Each itemset's chance, and its surprise."""
        plain, trials = self._trial.chance.of_itemsets(self._supports[codes]), self._supports[codes].min(axis=1).clip(1)
        chance = plain * self._means[codes].prod(axis=1)
        return chance, self._surprise(codes, support, expected, trials, with_margin(plain / trials), chance)

    @cached_property
    def _pair_surprises(self) -> Floats:
        codes, places = np.column_stack(np.divmod(self._pairs, len(self._weights))), self._pair_places
        return self._as_a_whole(codes, self._supports[places], self._expected[places])[1]

    def _linked(self, codes: NDArray[Any], firsts: NDArray[Any]) -> NDArray[np.bool_]:
        """The items that can be reached from one of them, by way of pairs that are commoner than chance."""
        length, reached = codes.shape[1], np.arange(codes.shape[1]) == firsts[:, None]
        surprises = self._pair_surprises[np.searchsorted(self._pairs, pairs_in(codes, len(self._weights)))]
        links, (one, other) = np.zeros((*codes.shape, length), bool), np.triu_indices(length, 1)
        links[:, one, other] = links[:, other, one] = surprises > self._trial.least(2) / 2
        while (further := (links & reached[:, None]).any(axis=2) & ~reached).any():
            reached |= further
        return reached  # type: ignore[no-any-return]

    def _surprise(
        self, codes: NDArray[Any], support: Any, expected: Any, trials: Any, rate: Any, mean: Any, excused: float = 1
    ) -> Any:
        """By the support, at this `rate`; or by the expected support, where chance gives this `mean`."""
        found = surprise(support, trials, rate)
        if not self._trial.uncertain:
            return found
        most = np.maximum(self._sums.likeliest[codes].prod(axis=1), 1e-300).reshape(support.shape)
        weighted = surprise(expected / most, trials, with_margin(excused * mean / most / trials))
        return (np.maximum(found, weighted) - math.log(2)) * (expected > mean)

    def _rate_beside(self, codes: NDArray[Any], rests: NDArray[Any]) -> Floats:
        """How often chance could put each item into the transactions that really hold its rest.

        One estimate goes by how common the item is overall, and one by how common it is in transactions of that size.
        Items that exclude each other, as a survey's answers do, take no room from the rest. So a lift of 1 is never a
        finding, unless most transactions have one item: there it only shows that the empty ones were left out.
        """
        chance, taken = self._trial.chance, codes.shape[1] - 1
        overall, by_size = np.zeros(codes.shape), np.zeros(codes.shape)
        for band, supports in enumerate(self._sums.supports):
            shares, held = chance.shares(band, self._weights)[codes], supports[rests]
            overall += held * chance.joining(band, shares, taken, _others(shares), _others(shares * (1 - shares)))
            shares = supports[codes] / chance.transactions[band]
            tries = chance.room(band, taken) / np.maximum(chance.sizes[band] - _others(shares), 1e-12)
            by_size += held * (1 - (1 - shares) ** np.minimum(tries, 1))
        overall, by_size = overall / self._supports[rests], by_size / self._supports[rests]
        margin = MARGIN if taken == 1 else _MARGIN_TO_JOIN
        plain = self._supports[codes] / chance.transactions.sum()
        rate = np.maximum(overall, np.minimum(by_size, np.maximum(with_margin(overall, _MOST_FOR_SIZE), plain)))
        return with_margin(
            np.maximum(rate, plain * (np.average(chance.sizes, weights=chance.transactions) >= 2)), margin
        )


def pairs_in(codes: NDArray[Any], items: int) -> NDArray[np.int64]:
    """A row for each itemset, with a number for each of its pairs."""
    ordered, (one, other) = np.sort(codes).astype(np.int64), np.triu_indices(codes.shape[1], 1)
    return ordered[:, one] * items + ordered[:, other]


def _others(values: Floats) -> Floats:
    return values.sum(axis=1, keepdims=True) - values
