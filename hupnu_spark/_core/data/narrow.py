"""Columns in the smallest types that give every value back exactly, for shipping and holding."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import from_numpy, to_numpy
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.lines import Lines

_DENOMINATORS: dict[np.dtype[Any], float] = {
    np.dtype(np.uint8): 1e2,
    np.dtype(np.uint16): 1e4,
    np.dtype(np.uint32): 1e9,
}
"""Probabilities are mostly written with few decimals. The type of the numerators says how many."""
_INTEGERS = [
    (kind, np.iinfo(kind).min, np.iinfo(kind).max)
    for kind in (np.int8, np.uint8, np.int16, np.uint16, np.int32, np.uint32)
]


def narrow_integers(numbers: NDArray[Any]) -> NDArray[Any]:
    low, high = int(numbers.min(initial=0)), int(numbers.max(initial=0))
    for kind, least, most in _INTEGERS:
        if least <= low and high <= most:
            return numbers.astype(kind, copy=False)
    return numbers


def narrow_probabilities(values: NDArray[np.float64]) -> NDArray[Any]:
    def converted(some: NDArray[np.float64], kind: np.dtype[Any]) -> NDArray[Any] | None:
        narrow = (np.rint(some * _DENOMINATORS[kind]) if kind in _DENOMINATORS else some).astype(kind)
        return narrow if np.array_equal(wide_probabilities(narrow), some) else None

    kinds: list[np.dtype[Any]] = [*_DENOMINATORS, np.dtype(np.float32)]
    for kind in kinds:
        if converted(values[:256], kind) is not None and (narrow := converted(values, kind)) is not None:
            return narrow
    return values


def wide_probabilities(narrow: NDArray[Any]) -> NDArray[np.float64]:
    if narrow.dtype in _DENOMINATORS:
        return np.divide(narrow, _DENOMINATORS[narrow.dtype], dtype=np.float64)
    return narrow.astype(np.float64, copy=False)


def rounded_up(bounds: NDArray[np.float64]) -> NDArray[Any]:
    """Upper bounds that are not negative, as the high halves of 32-bit floats. They grow by less than 1%."""
    single = bounds.astype(np.float32)
    return ((single.view(np.uint32) + (single < bounds) + np.uint32(0xFFFF)) >> np.uint32(16)).astype(np.uint16)


def from_rounded(halves: NDArray[Any]) -> NDArray[np.float64]:
    return (halves.astype(np.uint32) << np.uint32(16)).view(np.float32).astype(np.float64)


@dataclass(frozen=True)
class _Names:
    """Ids or items."""

    values: pa.Array | NDArray[Any]
    type: pa.DataType

    @classmethod
    def of(cls, names: pa.Array) -> _Names:
        return cls(narrow_integers(to_numpy(names)) if pa.types.is_integer(names.type) else names, names.type)

    def wide(self) -> pa.Array:
        return from_numpy(self.values).cast(self.type) if isinstance(self.values, np.ndarray) else self.values


class NarrowLines:
    def __init__(self, lines: Lines) -> None:
        self._names = _Names.of(lines.transactions), _Names.of(lines.items)
        self._utilities, self._decimals = narrow_integers(lines.utilities), lines.decimals
        self._probabilities = None if lines.probabilities is None else narrow_probabilities(lines.probabilities)

    def wide(self) -> Lines:
        probabilities = None if self._probabilities is None else wide_probabilities(self._probabilities)
        transactions, items = (names.wide() for names in self._names)
        return Lines(transactions, items, self._utilities.astype(np.int64), self._decimals, probabilities)


class NarrowBlock:
    def __init__(self, block: Block) -> None:
        self._lengths, self._codes, self._utilities = map(
            narrow_integers, (np.diff(block.starts), block.codes, block.utilities)
        )
        self._probabilities = narrow_probabilities(block.probabilities)
        self._names, self._totals = (_Names.of(block.items), _Names.of(block.ids)), block.totals

    def wide(self) -> Block:
        starts = np.concatenate([[0], np.cumsum(self._lengths, dtype=np.int64)])
        columns = (
            self._codes.astype(np.int32),
            self._utilities.astype(np.int64),
            wide_probabilities(self._probabilities),
        )
        items, ids = (names.wide() for names in self._names)
        return Block(starts, *columns, items, ids, self._totals)
