"""Sort and rearrange tables that have columns of lists. Arrow cannot sort by those, and is slow to take from them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, kernel
from hupnu_spark._core.data.arrays import encode, from_numpy, to_numpy
from hupnu_spark._core.data.vectors import is_list, list_lengths, plain

_DIGIT = 11


def sorted_rows(table: pa.Table, keys: Sequence[tuple[str, str]]) -> NDArray[np.int64]:
    """The stable order by columns that are each "ascending" or "descending". Lists go by length, and then by items."""
    orders, words = np.empty((2, 2 * len(table)), np.int64)
    orders[: len(table)], counts = np.arange(len(table)), np.empty(1 << _DIGIT, np.int64)
    for name, direction in reversed(keys):
        for part, bits in _parts(plain(table[name])):
            _sort(part if direction == "ascending" else ~part, bits, orders, words, counts)
    return orders[: len(table)]


def _parts(column: pa.Array) -> Iterator[tuple[NDArray[np.int64], int]]:
    """Numbers whose lowest so many bits sort as the column does, the least significant first."""
    if pa.types.is_floating(column.type):
        words = np.add(to_numpy(column), 0.0, dtype=np.float64).view(np.int64)  # which makes 0 of -0
        yield words ^ (words >> 63 | np.int64(-(2**63))), 64
        return
    codes, values = encode(column.flatten() if is_list(column.type) else column)
    ranks, bits = to_numpy(pc.rank(values, tiebreaker="dense")).astype(np.int64) - 1, max(len(values), 1).bit_length()
    if not is_list(column.type):
        yield ranks[codes], bits
        return
    lengths = np.ascontiguousarray(list_lengths(column), np.int32)
    longest = int(lengths.max(initial=0))
    for first in reversed(range(0, longest, 63 // bits)):
        words, places = np.empty(len(column), np.int64), min(63 // bits, longest - first)
        _pack(lengths, np.ascontiguousarray(codes, np.int32), ranks, first, places, bits, words)
        yield words, places * bits
    yield lengths.astype(np.int64), longest.bit_length()


def taken(table: pa.Table, rows: NDArray[Any]) -> pa.Table:
    """As `table.take`, where no list is null."""
    columns = [plain(column) for column in table.columns]
    for number, column in enumerate(columns):
        if pa.types.is_list(column.type):
            offsets = to_numpy(column.offsets)
            columns[number] = lists_from(column.values, offsets[rows], np.diff(offsets)[rows], column.type)
        else:
            columns[number] = column.take(from_numpy(rows))
    return pa.Table.from_arrays(columns, schema=table.schema)


def lists_from(
    values: pa.Array, starts: NDArray[Any], lengths: NDArray[Any], kind: pa.DataType, gaps: NDArray[Any] | None = None
) -> pa.Array:
    """Lists of so many values from each start. Each passes over the value at its gap."""
    offsets = np.zeros(len(starts) + 1, np.int32)
    np.cumsum(lengths, out=offsets[1:])
    places, passed = np.empty(offsets[-1], np.int32), starts + lengths if gaps is None else gaps
    _list(np.ascontiguousarray(starts, np.int32), np.ascontiguousarray(passed, np.int32), offsets, places)
    elements = pc.take(values, from_numpy(places), boundscheck=False)
    return pa.ListArray.from_arrays(from_numpy(offsets), elements, type=kind)


@kernel
def _sort(
    part: NDArray[np.int64], bits: int, orders: NDArray[np.int64], words: NDArray[np.int64], counts: NDArray[np.int64]
) -> None:
    """A radix sort of the first half of `orders`, by the lowest bits of `part`. The other halves are spare."""
    rows, here, differing = len(part), 0, 0
    for place in range(rows):
        words[place] = part[at(orders[place])]
        differing |= words[place] ^ words[0]
    for shift in range(0, bits, _DIGIT):
        mask, there = (1 << min(_DIGIT, bits - shift)) - 1, rows - here
        if not differing >> shift & mask:
            continue
        for digit in range(mask + 1):
            counts[digit] = 0
        for place in range(here, here + rows):
            counts[at(words[at(place)] >> shift & mask)] += 1
        end = there
        for digit in range(mask + 1):
            counts[digit], end = end, end + counts[digit]
        for place in range(here, here + rows):
            word = words[at(place)]
            target = counts[at(word >> shift & mask)]
            words[at(target)], orders[at(target)], counts[at(word >> shift & mask)] = (
                word,
                orders[at(place)],
                target + 1,
            )
        here = there
    for place in range(here):
        orders[place] = orders[at(here + place)]


@kernel
def _list(
    starts: NDArray[np.int32], gaps: NDArray[np.int32], offsets: NDArray[np.int32], places: NDArray[np.int32]
) -> None:
    for row in range(len(starts)):
        place = starts[row]
        for element in range(offsets[row], offsets[row + 1]):
            place += place == gaps[row]
            places[at(element)] = place
            place += 1


@kernel
def _pack(
    lengths: NDArray[np.int32],
    codes: NDArray[np.int32],
    ranks: NDArray[np.int64],
    first: int,
    places: int,
    bits: int,
    words: NDArray[np.int64],
) -> None:
    """The ranks of each list's items from `first` on, in one word."""
    start = 0
    for row in range(len(lengths)):
        word, held = 0, max(min(lengths[row] - first, places), 0)
        for element in range(start + first, start + first + held):
            word = word << bits | ranks[at(codes[at(element)])]
        words[row], start = word << (places - held) * bits, start + lengths[row]
