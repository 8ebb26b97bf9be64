"""The support that itemsets would have if the lines were dealt to the transactions at random.

Every item keeps its support, and every transaction its size. To keep both, each item and each band of sizes gets a
weight, and their sum is the log of how many of the item's lines fall to a transaction of the band.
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

_ROUNDS, _CLOSE_ENOUGH, _LONGEST_STEP = 200, 1e-6, 1.5
_GROUPS_PER_UNIT = 32
"""In fitting the bands, items whose weights are this close are taken together."""
_TINY = 1e-12


def of_each_length(starts: NDArray[Any]) -> Iterator[tuple[NDArray[np.intp], NDArray[np.int64]]]:
    """The itemsets of one length, and a row of entries for each of them."""
    lengths = np.diff(starts)
    for length in np.flatnonzero(np.bincount(lengths)):
        rows = np.flatnonzero(lengths == length)
        yield rows, starts[rows, None] + np.arange(length)


def _share(weights: Floats, bend: Any) -> Floats:
    """Of the transactions that get x of an item's lines on average, those that get any.

    With a bend near 0 that is 1 - exp(-x), which fits many lines of many items. With 1 it is x / (1 + x), which fits
    few lines or few items. The tests hold both ends to real shuffles.
    """
    return np.minimum(-np.expm1(-np.log1p(bend * np.exp(np.clip(weights, -40, 40))) / bend), 1 - _TINY)


def _step(weights: Floats, bend: Floats, counts: Floats, wanted: Floats) -> tuple[Floats, float]:
    """Newton's, toward the weight at which each row's shares add up to what is wanted; and the largest error."""
    shares = _share(weights, bend)
    slope, short = ((1 - shares) * (1 - (1 - shares) ** bend) / bend) @ counts, wanted - shares @ counts
    step = np.clip(short / np.maximum(slope, _TINY), -_LONGEST_STEP, _LONGEST_STEP)
    return step, np.max(np.abs(short) / np.maximum(wanted, 1), initial=0)


class Chance:
    """`supports` says how many items have each support."""

    def __init__(self, sizes: Sizes, supports: Mapping[int, int]) -> None:
        counts, lines = np.array(sizes, float).reshape(-1, 2).T
        self.bands = np.flatnonzero(counts)
        """Those that have transactions. A band is known here by its place among them."""
        self.transactions: Floats = counts[self.bands]
        self.sizes: Floats = lines[self.bands] / self.transactions
        self.items, self._supports = sum(supports.values()), dict(sorted(supports.items()))
        self._bends = np.minimum(0.05 + 1.2 / self.sizes + 10 / max(self.items, 1), 1)

    def _first_guess(self, supports: Floats) -> Floats:
        return np.log(-np.log1p(-np.clip(supports / self.transactions.sum(), 1e-17, 1 - _TINY)))

    @cached_property
    def _fitted(self) -> tuple[Floats, Floats]:
        """For each band, its weight, and the variance that its size would have if items came independently."""
        supports, many = (np.array([*column], float) for column in (self._supports, self._supports.values()))
        _, group = np.unique(np.rint(self._first_guess(supports) * _GROUPS_PER_UNIT), return_inverse=True)
        supports, many = (np.bincount(group, each).astype(float) for each in (supports * many, many))
        supports /= many
        items, bends = self._first_guess(supports), self._bends[:, None]
        bands: Floats = np.log(self.sizes / np.average(self.sizes, weights=self.transactions))
        for _ in range(_ROUNDS):
            step, error = _step(items[:, None] + bands, self._bends, self.transactions, supports)
            items += step
            bands += _step(bands[:, None] + items, bends, many, self.sizes)[0]
            if error < _CLOSE_ENOUGH:
                break
        shares = _share(bands[:, None] + items, bends)
        return bands, (shares * (1 - shares)) @ many

    def weights(self, supports: NDArray[Any]) -> Floats:
        """Of items with these supports."""
        distinct, places = np.unique(supports, return_inverse=True)
        weights = self._first_guess(wanted := distinct.astype(float))
        for _ in range(_ROUNDS):
            step, error = _step(weights[:, None] + self._fitted[0], self._bends, self.transactions, wanted)
            weights += step
            if error < _CLOSE_ENOUGH:
                break
        return weights[places].reshape(supports.shape)

    def shares(self, band: int, weights: Floats) -> Floats:
        """Of a band's transactions, those that hold an item."""
        return _share(weights + self._fitted[0][band], self._bends[band])

    def room(self, band: int, taken: Any) -> Any:
        """The lines that a transaction has left. The larger ones of a band may have some where its mean has none."""
        return np.maximum(self.sizes[band] - taken, 0.5 * (LARGEST_IN_BAND[self.bands[band]] > taken))

    def joining(self, band: int, own: Floats, taken: Any, shares: Floats, variances: Floats) -> Floats:
        """What becomes of an item's `own` share, in the transactions of a band that hold `taken` other items.

        Those fill more lines than the sum of their `shares`, so the odds of all the rest fall until the size is right.
        """
        room, usual = self.room(band, taken), np.maximum(self.sizes[band] - shares, _TINY)
        variance = np.maximum(self._fitted[1][band] - variances, own * (1 - own) + _TINY)
        kept = own * np.minimum(room / usual, 1) ** (usual / variance)
        return kept / (kept + 1 - own)  # type: ignore[no-any-return]

    def of_itemsets(self, supports: NDArray[Any]) -> Floats:
        """For itemsets of one length, given a row of their items' supports. They join in turn, the commonest first."""
        if supports.shape[1] == 1:
            return supports[:, 0].astype(float)
        distinct, places = np.unique(-np.sort(-supports), return_inverse=True)
        weights, places, total = self.weights(distinct), places.reshape(supports.shape), np.zeros(len(supports))
        for band, transactions in enumerate(self.transactions):
            shares = self.shares(band, weights)[places]
            before = (np.cumsum(one[:, :-1], axis=1) for one in (shares, shares * (1 - shares)))
            later = self.joining(band, shares[:, 1:], np.arange(1, supports.shape[1]), *before)
            total += transactions * shares[:, 0] * later.prod(axis=1)
        return np.minimum(total, supports.min(axis=1))

    def explains(self, support: NDArray[Any], supports: NDArray[Any], starts: NDArray[Any]) -> NDArray[np.bool_]:
        """Which itemsets it is enough to rule out. `supports` are those of their items, in Arrow's list layout."""
        explained = np.ones(len(support), bool)
        for rows, entries in of_each_length(starts):
            trials = supports[entries].min(axis=1)
            found = surprise(support[rows], trials, with_margin(self.of_itemsets(supports[entries]) / trials))
            explained[rows] = found <= least_surprise(self.items, entries.shape[1])
        return explained
