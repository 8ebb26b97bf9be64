"""The support that itemsets would have if the lines were dealt to the transactions at random.

Every item keeps its support, and every transaction its size. The most even way to keep both gives each item a weight
and each band of sizes a weight, whose sum is the log odds that a transaction of the band holds the item.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.chance.surprise import least_surprise, surprise, with_margin
from hupnu_spark._core.data.sizes import LARGEST_IN_BAND, Sizes

Floats = NDArray[np.float64]

_ROUNDS, _CLOSE_ENOUGH, _LONGEST_STEP = 200, 1e-6, 2.0
_GROUPS_PER_UNIT = 16
"""In fitting the bands, items whose log odds are this close are taken together."""
_TINY = 1e-12


def share_of(log_odds: Floats) -> Floats:
    return 1 / (1 + np.exp(-np.clip(log_odds, -40, 40)))


def of_each_length(starts: NDArray[Any]) -> Iterator[tuple[NDArray[np.intp], NDArray[np.int64]]]:
    """The itemsets of one length, and a row of entries for each of them."""
    lengths = np.diff(starts)
    for length in np.flatnonzero(np.bincount(lengths)):
        rows = np.flatnonzero(lengths == length)
        yield rows, starts[rows, None] + np.arange(length)


class Chance:
    """`supports` says how many items have each support."""

    def __init__(self, sizes: Sizes, supports: Mapping[int, int]) -> None:
        counts, lines = np.array(sizes, float).reshape(-1, 2).T
        self.bands = np.flatnonzero(counts)
        """Those that have transactions. A band is known here by its place among them."""
        self.transactions: Floats = counts[self.bands]
        self.sizes: Floats = lines[self.bands] / self.transactions
        self.items, self._supports = sum(supports.values()), dict(sorted(supports.items()))

    def _log_odds(self, supports: Floats) -> Floats:
        return np.log((supports + _TINY) / np.maximum(self.transactions.sum() - supports, _TINY))

    @cached_property
    def _fitted(self) -> tuple[Floats, Floats]:
        """For each band, its weight, and the variance that its size would have if items came independently."""
        supports, many = (np.array([*column], float) for column in (self._supports, self._supports.values()))
        _, group = np.unique(np.rint(self._log_odds(supports) * _GROUPS_PER_UNIT), return_inverse=True)
        supports, many = (np.bincount(group, each).astype(float) for each in (supports * many, many))
        supports /= many
        items = self._log_odds(supports)
        bands: Floats = np.log(self.sizes / np.average(self.sizes, weights=self.transactions))
        for _ in range(_ROUNDS):
            items += _step(share_of(items[:, None] + bands), self.transactions, supports)
            shares = share_of(bands[:, None] + items)
            bands += _step(shares, many, self.sizes)
            if np.abs(shares @ many / self.sizes - 1).max() < _CLOSE_ENOUGH:
                break
        return bands, (shares * (1 - shares)) @ many

    def weights(self, supports: NDArray[Any]) -> Floats:
        """Of items with these supports."""
        distinct, places = np.unique(supports, return_inverse=True)
        weights = self._log_odds(wanted := distinct.astype(float))
        for _ in range(_ROUNDS):
            shares = share_of(weights[:, None] + self._fitted[0])
            if np.all(np.abs(shares @ self.transactions - wanted) <= _CLOSE_ENOUGH * (wanted + _CLOSE_ENOUGH)):
                break
            weights += _step(shares, self.transactions, wanted)
        return weights[places].reshape(supports.shape)

    def shares(self, band: int, weights: Floats) -> Floats:
        """Of a band's transactions, those that hold an item."""
        return share_of(weights + self._fitted[0][band])

    def room(self, band: int, taken: Any) -> Any:
        """The lines that a transaction has left. The larger ones of a band may have some where its mean has none."""
        return np.maximum(self.sizes[band] - taken, 0.5 * (LARGEST_IN_BAND[self.bands[band]] > taken))

    def joining(self, band: int, weights: Floats, taken: Any, shares: Floats, variances: Floats) -> Floats:
        """The share that hold an item, of a band's transactions that hold `taken` other items.

        Those fill more lines than the sum of their `shares`, so the odds of all the rest fall until the size is right.
        """
        room, usual = self.room(band, taken), np.maximum(self.sizes[band] - shares, _TINY)
        fall = np.log(np.clip(room / usual, _TINY, 1)) * usual / np.maximum(self._fitted[1][band] - variances, _TINY)
        return self.shares(band, weights + fall) * (room > 0)  # type: ignore[no-any-return]

    def of_itemsets(self, supports: NDArray[Any]) -> Floats:
        """For itemsets of one length, given a row of their items' supports. They join in turn, the commonest first."""
        if supports.shape[1] == 1:
            return supports[:, 0].astype(float)
        weights, total = -np.sort(-self.weights(supports)), np.zeros(len(supports))
        for band, transactions in enumerate(self.transactions):
            shares = self.shares(band, weights[:, :-1])
            before = (np.cumsum(one, axis=1) for one in (shares, shares * (1 - shares)))
            later = self.joining(band, weights[:, 1:], np.arange(1, weights.shape[1]), *before)
            total += transactions * shares[:, 0] * later.prod(axis=1)
        return total * supports.all(axis=1)  # type: ignore[no-any-return]

    def explains(self, support: NDArray[Any], supports: NDArray[Any], starts: NDArray[Any]) -> NDArray[np.bool_]:
        """Which itemsets it is enough to rule out. `supports` are those of their items, in Arrow's list layout."""
        explained = np.ones(len(support), bool)
        for rows, entries in of_each_length(starts):
            trials = supports[entries].min(axis=1)
            found = surprise(support[rows], trials, with_margin(self.of_itemsets(supports[entries]) / trials))
            explained[rows] = found <= least_surprise(self.items, entries.shape[1])
        return explained


def _step(shares: Floats, counts: Floats, wanted: Floats) -> Floats:
    """Newton's, toward the weight at which each row of shares adds up to what is wanted."""
    slope = np.maximum((shares * (1 - shares)) @ counts, _TINY)
    return np.clip((wanted - shares @ counts) / slope, -_LONGEST_STEP, _LONGEST_STEP)
