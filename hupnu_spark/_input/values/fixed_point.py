"""Quantity × unit utility, less any costs, as exact fixed-point integers.

Each line is the true product of its decimal factors, rounded half to even at the sixth decimal. Doubles give that
wherever their error cannot reach a rounding boundary; Arrow's 256-bit decimals do the remaining lines.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import from_numpy, to_numpy
from hupnu_spark._core.data.lines import MAX_DECIMALS
from hupnu_spark._core.data.vectors import from_mask, text_offsets, to_mask
from hupnu_spark._input.values.numbers import Numbers

_MICRO = 10**MAX_DECIMALS
_LARGEST = 2.0**63 * (1 - 1e-12)
_RELATIVE_ERROR = 2e-15  # covers parsing two factors and two multiplications, several times over
_FACTOR = pa.decimal256(37, 18)
_TERM = pa.decimal256(75, 36)
_LONGEST_TEXT = 48


class TooLargeError(Exception):
    """The line at `position` does not fit in 64 bits with the `decimals` that its batch needs."""

    def __init__(self, position: int, decimals: int) -> None:
        self.position, self.decimals = position, decimals


@dataclass(frozen=True)
class Fixed:
    values: NDArray[np.int64]
    decimals: int = 0
    rounded: int = 0
    """How many lines had finer digits."""


def product(factors: Sequence[Numbers]) -> Fixed:
    """Multiply one or two columns of finite numbers."""
    columns = [factor.values for factor in factors]
    if all(column.dtype.kind in "iu" for column in columns) and math.prod(map(_bound, columns)) < 2**63:
        if len(columns) == 1:
            return Fixed(columns[0].astype(np.int64, copy=False))
        return Fixed(np.multiply(columns[0], columns[1], dtype=np.int64, casting="unsafe"))
    with np.errstate(over="ignore"):
        approximate = reduce(np.multiply, (column.astype(np.float64, copy=False) for column in columns))
    _check_fit(approximate, 0)
    scaled = approximate * _MICRO
    nearest = np.rint(scaled)
    miss, error = np.abs(scaled - nearest), np.abs(scaled) * _RELATIVE_ERROR
    unsure = np.flatnonzero(miss + error >= 0.5)
    nearest[unsure] = miss[unsure] = 0
    micros, rounded = nearest.astype(np.int64), int(np.count_nonzero(miss > error))
    if not len(unsure):
        return Fixed(*_fewest_decimals(micros), rounded)
    for column in columns:
        _check_fit(column[unsure].astype(np.float64), 0, unsure)
    wholes, micros[unsure], finer = _split(_exact_product([factor.take(unsure) for factor in factors]))
    values, decimals = _fewest_decimals(micros)
    _check_fit(approximate, decimals)
    values[unsure] += wholes * 10**decimals
    return Fixed(values, decimals, rounded + finer)


def net(gain: Sequence[Numbers], costs: Sequence[Sequence[Numbers]]) -> Fixed:
    """One product less some others, rounded once."""
    terms = [product(factors) for factors in (gain, *costs)]
    if not costs:
        return terms[0]
    approximate = reduce(np.subtract, (term.values / 10**term.decimals for term in terms))
    decimals, rounded = max(term.decimals for term in terms), 0
    if any(term.rounded for term in terms):
        _check_fit(approximate, 0)
        exact = _exact_product(gain)
        for factors in costs:
            exact = pc.subtract(exact.cast(_TERM), _exact_product(factors).cast(_TERM))
        wholes, micros, rounded = _split(exact)
        parts, decimals = _fewest_decimals(micros)
    else:  # a term may wrap around, but the difference is right wherever it fits
        _check_fit(approximate, decimals)
        scaled = reduce(np.subtract, (term.values * 10 ** (decimals - term.decimals) for term in terms))
        wholes, rest = np.divmod(scaled, 10**decimals)
        parts, decimals = _fewest_decimals(rest * 10 ** (MAX_DECIMALS - decimals))
    _check_fit(approximate, decimals)
    return Fixed(wholes * 10**decimals + parts, decimals, rounded)


def _bound(column: NDArray[np.integer]) -> int:
    if column.dtype.itemsize <= 4:
        return max(-int(np.iinfo(column.dtype).min), int(np.iinfo(column.dtype).max))
    return max(-int(column.min(initial=0)), int(column.max(initial=0)))


def _check_fit(values: NDArray[np.float64], decimals: int, positions: NDArray[np.intp] | None = None) -> None:
    limit = _LARGEST / 10**decimals
    if max(values.max(initial=0), -values.min(initial=0)) >= limit:
        first = int(np.argmax(np.abs(values) >= limit))
        raise TooLargeError(first if positions is None else int(positions[first]), decimals)


def _fewest_decimals(micros: NDArray[np.int64]) -> tuple[NDArray[np.int64], int]:
    for decimals in range(MAX_DECIMALS):
        step = 10 ** (MAX_DECIMALS - decimals)
        if not np.any(micros[:256] % step):
            values = micros // step
            if np.array_equal(values * step, micros):
                return values, decimals
    return micros, MAX_DECIMALS


def _exact_product(factors: Sequence[Numbers]) -> pa.Array:
    return reduce(pc.multiply, map(_as_decimal, factors))


def _split(exact: pa.Array) -> tuple[NDArray[np.int64], NDArray[np.int64], int]:
    """Each number's whole part and its millionths, and how many were rounded."""
    nearest = pc.round(exact, MAX_DECIMALS, round_mode="half_to_even")
    wholes = to_numpy(nearest.cast(pa.int64(), safe=False))
    scaled = nearest.cast(pa.decimal256(76, MAX_DECIMALS))
    low_words = np.frombuffer(scaled.buffers()[1], np.int64, 4 * len(scaled))[::4]
    # Both sides may wrap around, but their difference is below a million, so it comes out right.
    return wholes, low_words - wholes * _MICRO, int(to_mask(pc.not_equal(exact, nearest)).sum())


def _as_decimal(numbers: Numbers) -> pa.Array:
    written = numbers.exact.cast(pa.string())
    endless = np.diff(text_offsets(written)) > _LONGEST_TEXT
    if endless.any():  # so many digits would overflow Arrow's parser
        written = pc.if_else(from_mask(endless), from_numpy(numbers.values).cast(pa.string()), written)
    return written.cast(_FACTOR, safe=False)
