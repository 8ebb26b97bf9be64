"""Vectors of 64 bytes: 16 lanes of 32 bits, or 8 of 64. LLVM maps them onto whatever the processor has.

`+`, `-` and `*` work lane by lane. `bits` has a bit for each lane, the lowest for the first, and may have more.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import instruction, signed

Lanes = Any


def _bits(flags: NDArray[np.bool_]) -> int:
    return signed(sum(1 << lane for lane in np.flatnonzero(flags).tolist()))  # type: ignore[no-any-return]


@instruction
def load(cells: NDArray[Any], place: int) -> Lanes:
    return cells[int(place) : int(place) + 64 // cells.itemsize].copy()


@instruction
def store(cells: NDArray[Any], place: int, lanes: Lanes) -> None:
    cells[int(place) : int(place) + len(lanes)] = lanes


@instruction
def filled(like: NDArray[Any], value: Any) -> Lanes:
    """Lanes of the array's type, each with the value."""
    return np.full(64 // like.itemsize, value).astype(like.dtype)


@instruction
def only(bits: int, lanes: Lanes) -> Lanes:
    """With 0 in the other lanes."""
    return np.where([int(bits) >> lane & 1 for lane in range(len(lanes))], lanes, 0).astype(lanes.dtype)


@instruction
def either(bits: int, chosen: Lanes, other: Lanes) -> Lanes:
    return np.where([int(bits) >> lane & 1 for lane in range(len(chosen))], chosen, other)


@instruction
def larger(one: Lanes, other: Lanes) -> Lanes:
    return np.maximum(one, other)


@instruction
def smaller(one: Lanes, other: Lanes) -> Lanes:
    return np.minimum(one, other)


@instruction
def at_least(one: Lanes, other: Lanes) -> int:
    """The bits of the lanes in which the first is no less."""
    return _bits(one >= other)


@instruction
def total(lanes: Lanes) -> Any:
    return lanes.sum(dtype=lanes.dtype).item()


@instruction
def from_each_on(lanes: Lanes) -> Lanes:
    """In each lane, its sum with all later ones."""
    return np.cumsum(lanes[::-1], dtype=lanes.dtype)[::-1]


@instruction
def first(lanes: Lanes) -> Any:
    return lanes[0].item()


@instruction
def as_reals(lanes: Lanes) -> Lanes:
    """From 64-bit integers."""
    return lanes.astype(np.float64)
