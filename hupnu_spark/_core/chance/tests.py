"""Which itemsets are beyond chance: as a whole, and in that each item comes with the rest more often than by chance."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hupnu_spark._core.chance.model import Chance, Floats
from hupnu_spark._core.chance.surprise import least_surprise, surprise, with_margin

_MOST_FOR_SIZE = 2.0
"""An item's taste for a size excuses up to so many times its chance. More may well be what made that size."""


class Part(NamedTuple):
    """Sums for the single items, and then for the longer rests of some itemsets."""

    rows: slice
    supports: NDArray[Any]
    """A row for each band."""
    expected: Floats
    likeliest: Floats
    """For each item, its highest probability."""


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

    def schema(self, given: pa.Schema) -> pa.Schema:
        added = [pa.field(name, pa.float64(), False) for name in ("chance", "excess_utility")]
        return pa.schema([*given, *added, *[pa.field("beyond_chance", pa.bool_(), False)] * (not self.sifts)])


class Tests:
    """Their arguments have a row for each of some itemsets of one length, and a column for each of its items."""

    def __init__(self, trial: Trial, sums: Part) -> None:
        self._trial, self._sums, self._supports = trial, sums, sums.supports.sum(axis=0)
        self._expected = sums.expected if trial.uncertain else self._supports
        self._means = self._expected / np.maximum(self._supports, 1)
        self._weights = trial.chance.weights(self._supports[: len(sums.likeliest)])

    def judge(self, codes: NDArray[Any], rests: NDArray[Any], support: Any, expected: Floats) -> tuple[Floats, Any]:
        """Each itemset's chance, and whether it is beyond that."""
        plain_chance = self._trial.chance.of_itemsets(self._supports[codes])
        chance = plain_chance * self._means[codes].prod(axis=1)
        if codes.shape[1] == 1:
            return expected, False
        trials = np.maximum(self._supports[codes].min(axis=1), 1)
        beyond = self._passes(codes, support, expected, trials, with_margin(plain_chance / trials), chance)
        codes, rests, support, expected = codes[beyond], rests[beyond], support[beyond, None], expected[beyond, None]
        rate, trials = self._rate_beside(codes, rests), self._supports[rests]
        each = self._passes(codes, support, expected, trials, rate, self._expected[rests] * rate * self._means[codes])
        beyond[beyond] = (each | (self._trial.closed & (trials == support))).all(axis=1) & (each.sum(axis=1) >= 2)
        return chance, beyond

    def _passes(self, codes: NDArray[Any], support: Any, expected: Any, trials: Any, rate: Any, mean: Any) -> Any:
        """By the support, at this `rate`; or by the expected support, where chance gives this `mean`."""
        least, found = least_surprise(self._trial.chance.items, codes.shape[1]), surprise(support, trials, rate)
        if not self._trial.uncertain:
            return found > least
        most = np.maximum(self._sums.likeliest[codes].prod(axis=1), 1e-300).reshape(support.shape)
        weighted = surprise(expected / most, trials, with_margin(mean / most / trials))
        return (np.maximum(found, weighted) > least + math.log(2)) & (expected > mean)

    def _rate_beside(self, codes: NDArray[Any], rests: NDArray[Any]) -> Floats:
        """How often chance could put each item into the transactions that really hold its rest.

        One estimate goes by how common the item is overall, and one by how common it is in transactions of that size.
        """
        chance, weights, taken = self._trial.chance, self._weights[codes], codes.shape[1] - 1
        overall, by_size = np.zeros(codes.shape), np.zeros(codes.shape)
        for band, supports in enumerate(self._sums.supports):
            shares, held = chance.shares(band, self._weights)[codes], supports[rests]
            overall += held * chance.joining(band, weights, taken, _others(shares), _others(shares * (1 - shares)))
            shares = supports[codes] / chance.transactions[band]
            tries = chance.room(band, taken) / np.maximum(chance.sizes[band] - _others(shares), 1e-12)
            by_size += held * (1 - (1 - shares) ** np.minimum(tries, 1))
        overall, by_size = overall / self._supports[rests], by_size / self._supports[rests]
        return np.minimum(with_margin(np.maximum(overall, by_size)), with_margin(overall, _MOST_FOR_SIZE))


def _others(values: Floats) -> Floats:
    return values.sum(axis=1, keepdims=True) - values
