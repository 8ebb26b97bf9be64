"""Learn how much each item of a basket speaks for each other item.

This is EASE (Steck, 2019): a ridge regression of each item on all the others, from one matrix inverse. Here large
baskets weigh less, and an offer counts by what it earns. docs/offers.md says how the settings were chosen.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hupnu_spark._core.chance.model import Chance
from hupnu_spark._core.chance.surprise import least_surprise, surprise, with_margin
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.buckets import bucket_of
from hupnu_spark._core.data.grouped import only
from hupnu_spark._core.items.scope import per_transaction
from hupnu_spark._core.items.statistics import ItemStats, positions_in
from hupnu_spark._core.offers.weights import Weights

MOST_ITEMS = 5000
MOST_LINES = 10_000_000
_SIZE_POWER, _RIDGE, _VALUE_POWER = 0.75, 75.0, 0.65
_CLIPPED = (1, 99)
"""A line's value counts as no less and no more than these percentiles."""
_KEPT = 300
"""An item keeps its weights for so many offers, and all its bans."""
_SURE = 3
"""Standard errors by which a pair must fall short, to be avoided."""
_SHUNNED, _OFTEN = 0.7, 5
"""A share of chance below which an item does not speak for another; and the losses after which it bans one."""
_ROUGH_MARGIN = 1.25
_STRIPE = 256


class Baskets(NamedTuple):
    """Some transactions, with only the lines of the items that are learned."""

    sizes: NDArray[Any]
    """With all their lines."""
    lengths: NDArray[Any]
    codes: NDArray[np.int16]
    utilities: NDArray[np.float32]
    probabilities: NDArray[np.float32]

    @classmethod
    def of(cls, items: pa.Array, one_in: int, block: Block) -> Baskets:
        """By a hash of the transaction's id, so that both engines take the same ones."""
        block = block if one_in == 1 else only(block, bucket_of(block.ids, one_in) == 0)
        codes = positions_in(block.items, items)[block.codes]
        known = codes >= 0
        probabilities = block.probabilities[known] if len(block.probabilities) else np.ones(np.count_nonzero(known))
        sizes, lengths = (one.astype(np.int32) for one in (np.diff(block.starts), per_transaction(block, known)))
        figures = (one.astype(np.float32) for one in (block.totals.real(block.utilities[known]), probabilities))
        return cls(sizes, lengths, codes[known].astype(np.int16), *figures)

    @classmethod
    def joined(cls, parts: Sequence[Baskets]) -> Baskets:
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))


class Learned(NamedTuple):
    weights: Weights
    findings: int
    """Roughly, the pairs that are beyond chance."""


def learn(items: ItemStats, offered: NDArray[np.bool_], baskets: Baskets, chance: Chance) -> Learned:
    """`items` and `chance` are of the whole input, and `baskets` may be a sample of it."""
    pairs, values = _Pairs(items, baskets, chance), _values(items, baskets) * offered
    weighted = np.empty((len(items), len(items)))
    for rows, sums in zip(pairs.stripes, pairs.weighted(), strict=True):
        weighted[rows] = sums
    inverse, parts, findings = _inverse(weighted), [], 0
    for rows in pairs.stripes:
        places = np.arange(len(items))
        own = np.where(places >= places[rows, None], inverse[rows], inverse[:, rows].T)
        speaks, bans, found = pairs.verdicts(rows)
        weights = (-own / np.diag(inverse) * values**_VALUE_POWER).astype(np.float32)
        weights[((weights > 0) & ~speaks) | (places == places[rows, None])] = 0
        if len(items) > _KEPT:
            weights[np.abs(weights) < np.partition(np.abs(weights), -_KEPT)[:, -_KEPT, None]] = 0
        weights[bans & (values > 0)] = -np.inf
        parts.append(weights)
        findings += found
    return Learned(Weights.from_stripes(items.items, parts), findings // 2)


def _values(items: ItemStats, baskets: Baskets) -> NDArray[np.float64]:
    """Each item's usual line, or 0 if it is expected to lose."""
    clipped = np.clip(baskets.utilities, *np.percentile(baskets.utilities, _CLIPPED)) * baskets.probabilities
    total, lines = (np.bincount(baskets.codes, each, len(items)) for each in (clipped, baskets.probabilities))
    return np.maximum(total, 0) / np.maximum(lines, 1e-12) * (items.stats["weighted"] > 0)


def _inverse(sums: NDArray[np.float64]) -> NDArray[np.float64]:
    """In place. Only the upper triangle is filled."""
    from scipy.linalg import lapack

    sums[np.diag_indices(len(sums))] += _RIDGE
    factor, _ = lapack.dpotrf(sums.T, lower=True, overwrite_a=True, clean=False)
    return lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T  # type: ignore[no-any-return]


class _Pairs:
    """Sums over the baskets that hold two items, a stripe of first items at a time."""

    def __init__(self, items: ItemStats, baskets: Baskets, chance: Chance) -> None:
        self._baskets, self._count, self._items = baskets, len(items), chance.items
        self.stripes = [slice(start, start + _STRIPE) for start in range(0, len(items), _STRIPE)]
        self._held = self._matrix(np.ones(len(baskets.codes)))
        self._holding, self._earned = self._held.T.tocsr(), self._matrix(baskets.utilities * baskets.probabilities)
        self._supports, self._loses = np.bincount(baskets.codes, minlength=len(items)), baskets.utilities.min() < 0
        weights, sampled = chance.weights(items.stats["support"]), len(baskets.sizes) / chance.transactions.sum()
        self._shares = np.array([chance.shares(band, weights) for band in range(len(chance.sizes))])
        variances = (self._shares * (1 - self._shares)).sum(axis=1) + chance.sizes - self._shares.sum(axis=1)
        self._bands = (chance.transactions * sampled, 1 / np.maximum(variances, 1))

    def _matrix(self, values: NDArray[Any]) -> Any:
        from scipy.sparse import csr_array

        starts = np.concatenate([[0], np.cumsum(self._baskets.lengths)]).astype(np.int32)
        return csr_array((values, self._baskets.codes.astype(np.int32), starts), (len(starts) - 1, self._count))

    def weighted(self) -> Iterator[NDArray[np.float64]]:
        """A line weighs 1 on average."""
        sizes, probabilities = self._baskets.sizes.astype(float), self._baskets.probabilities
        weights = sizes**-_SIZE_POWER * (sizes.sum() / (sizes ** (1 - _SIZE_POWER)).sum())
        lines = self._matrix(np.repeat(np.sqrt(weights), self._baskets.lengths) * probabilities)
        columns = lines.T.tocsr()
        return ((columns[rows] @ lines).toarray() for rows in self.stripes)

    def verdicts(self, rows: slice) -> tuple[NDArray[np.bool_], NDArray[np.bool_], int]:
        """Where the first item may speak for the second, where it bans it, and how many pairs are findings."""
        holding, supports, (transactions, squeeze) = self._holding[rows], self._supports, self._bands
        seen, plain = (holding @ self._held).toarray(), np.outer(supports[rows], supports / len(self._baskets.sizes))
        shares, spreads = self._shares, self._shares * (1 - self._shares)
        by_size = (shares[:, rows].T * transactions) @ shares - (spreads[:, rows].T * transactions * squeeze) @ spreads
        speaks = (seen > 0) & (seen >= plain * (1 - 1e-9)) & ~_far_below(seen, by_size, _SHUNNED)
        bans = _far_below(seen, plain, 1)
        if self._loses:
            loses = (holding @ self._earned).toarray() < 0
            speaks, bans = speaks & ~loses, bans | (loses & (seen >= _OFTEN))
        first, second = np.nonzero(seen > _ROUGH_MARGIN * by_size + 1)
        first, second = (one[first + rows.start != second] for one in (first, second))
        trials = np.minimum(supports[rows][first], supports[second])
        found = surprise(seen[first, second], trials, with_margin(by_size[first, second] / trials, _ROUGH_MARGIN))
        return speaks, bans, int(np.sum(found > least_surprise(self._items, 2)))


def _far_below(seen: NDArray[np.float64], expected: NDArray[np.float64], share: float) -> NDArray[np.bool_]:
    return (seen < share * expected) & ((expected - seen) ** 2 > _SURE**2 * expected)
