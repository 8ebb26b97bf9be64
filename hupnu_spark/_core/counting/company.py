"""What the transactions of a losing item bring, against transactions of the same size that lack it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import encode, from_numpy
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.sizes import LARGEST_IN_BAND, band_of
from hupnu_spark._core.items.scope import per_transaction

_BANDS = len(LARGEST_IN_BAND)


class Company(NamedTuple):
    """A cell is an item in a band of sizes. It has four sums over transactions: of 1, size, utility and utility²."""

    codes: NDArray[Any]
    bands: NDArray[Any]
    sums: NDArray[np.float64]
    totals: NDArray[np.float64]
    """The same sums, of each whole band."""

    @classmethod
    def of(cls, block: Block) -> Company:
        lengths, whole = np.diff(block.starts), per_transaction(block, block.utilities).astype(float)
        bands, terms = band_of(lengths), (np.ones(len(lengths)), lengths, whole, whole**2)
        places, cells = encode(from_numpy(block.codes.astype(np.int64) * _BANDS + np.repeat(bands, lengths)))
        sums = np.array([np.bincount(places, np.repeat(term, lengths), len(cells)) for term in terms], float)
        used = np.flatnonzero(sums[0])
        codes, own = np.divmod(cells.to_numpy()[used], _BANDS)
        return cls(codes, own, sums[:, used], np.array([np.bincount(bands, term, _BANDS) for term in terms]))

    def of_codes(self, codes: NDArray[Any], count: int) -> Company:
        """Some of `count` items, numbered anew."""
        numbers = np.full(count, -1)
        numbers[codes] = np.arange(len(codes))
        kept = np.flatnonzero(numbers[self.codes] >= 0)
        return Company(numbers[self.codes[kept]], self.bands[kept], self.sums[:, kept], self.totals)

    @classmethod
    def joined(cls, parts: Iterable[tuple[Company, NDArray[Any]]]) -> Company:
        """Each part comes with the new code of each of its items."""
        parts = list(parts)
        keys = np.concatenate([codes[one.codes].astype(np.int64) * _BANDS + one.bands for one, codes in parts])
        cells, places = np.unique(keys, return_inverse=True)
        sums = [np.bincount(places, row, len(cells)) for row in np.hstack([one.sums for one, _ in parts])]
        return cls(*np.divmod(cells, _BANDS), np.array(sums), np.sum([one.totals for one, _ in parts], axis=0))

    def compared(self, count: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """For each item, what is usual for transactions of its sizes, and its lead over that in standard errors.

        Where all of a band hold the item, the lines of other bands stand in. Its own spread counts in full, so one
        large transaction gives a lead of 1 at most. Both are NaN for an item that is in every transaction.
        """

        def by_item(values: NDArray[Any]) -> NDArray[np.float64]:
            return np.bincount(self.codes, values, count).astype(float)

        (held, lines, utility, squares), lacking = self.sums, self.totals[:, self.bands] - self.sums
        anywhere = self.totals.sum(axis=1)[:, None] - np.array([by_item(row)[self.codes] for row in self.sums])
        others, their_lines, their_utility, their_squares = np.where(lacking[0] > 0, lacking, anywhere)
        with np.errstate(divide="ignore", invalid="ignore"):
            scale, mean = lines / held * others / their_lines, their_utility / others
            usual = scale * mean
            spread = squares - 2 * usual * utility + held * usual**2
            spread += (held * scale) ** 2 * (their_squares / others - mean**2) / others
            lead = by_item(utility - held * usual) / np.sqrt(np.maximum(by_item(spread), 1))
        return by_item(held * usual), lead
