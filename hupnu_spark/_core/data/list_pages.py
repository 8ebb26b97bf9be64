"""Lists of labels as Parquet's pages hold them: a bit for each that does not start a list, and dictionary indexes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, kernel


class Indexed(NamedTuple):
    used: NDArray[np.int32]
    """The labels that occur, ascending."""
    indexes: NDArray[Any]
    """Each one's place among those, in the fewest whole bytes, with zeros up to a multiple of eight."""


def continuing(offsets: NDArray[np.int32]) -> NDArray[np.uint8]:
    bits = np.full((offsets[-1] + 7) // 8, 255, np.uint8)
    _clear(offsets[:-1], bits)
    return bits


def indexed(labels: NDArray[np.int32], count: int) -> Indexed:
    """All labels are below `count`."""
    seen, places = np.zeros(count, np.bool_), np.empty(count, np.int32)
    _mark(labels, seen)
    used = np.flatnonzero(seen).astype(np.int32)
    places[used] = np.arange(len(used))
    indexes = np.empty(-(-len(labels) // 8) * 8, np.min_scalar_type(len(used) - 1))
    indexes[len(labels) :] = 0
    by_width: list[Any] = [indexes if indexes.dtype == kind else np.empty(0, kind) for kind in ("u1", "u2", "u4")]
    _look_up(labels, places, *by_width)
    return Indexed(used, indexes)


@kernel
def _clear(places: NDArray[np.int32], bits: NDArray[np.uint8]) -> None:
    for number in range(len(places)):
        bits[at(places[number] >> 3)] ^= 1 << (places[number] & 7)


@kernel
def _mark(labels: NDArray[np.int32], seen: NDArray[np.bool_]) -> None:
    for number in range(len(labels)):
        seen[at(labels[number])] = True


@kernel
def _look_up(
    labels: NDArray[np.int32],
    places: NDArray[np.int32],
    short: NDArray[np.uint8],
    middle: NDArray[np.uint16],
    long: NDArray[np.uint32],
) -> None:
    """Into the one that is not empty."""
    for number in range(min(len(labels), len(short))):
        short[number] = places[at(labels[number])]
    for number in range(min(len(labels), len(middle))):
        middle[number] = places[at(labels[number])]
    for number in range(min(len(labels), len(long))):
        long[number] = places[at(labels[number])]
