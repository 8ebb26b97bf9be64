"""Divide lines into groups that hold whole transactions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import kernel
from hupnu_spark._core.data.arrays import encode, to_numpy
from hupnu_spark._core.data.blocks import order_by_code, select
from hupnu_spark._core.data.lines import Lines


def scatter(lines: Lines, buckets: int) -> Iterator[tuple[int, Lines]]:
    """Split a batch by a hash of the transaction. A transaction gets the same bucket in every batch and process."""
    order, starts = order_by_code(bucket_of(lines.transactions, buckets), buckets)
    for bucket in np.flatnonzero(np.diff(starts)).tolist():
        yield bucket, select(lines, order[starts[bucket] : starts[bucket + 1]])


def bucket_of(values: pa.Array, buckets: int) -> NDArray[np.int32]:
    return (mixed(hashes_of(values)) % np.uint64(buckets)).astype(np.int32)


def hashes_of(values: pa.Array) -> NDArray[np.uint64]:
    """64 bits for each value, the same in every process. An integer or a time stands for itself."""
    if not len(values):
        return np.empty(0, np.uint64)
    if pa.types.is_integer(values.type) or pa.types.is_temporal(values.type):
        return to_numpy(values).astype(np.uint64)
    codes, distinct = encode(values)
    text = distinct if pa.types.is_binary(distinct.type) else distinct.cast(pa.large_string())
    _, offsets, data = text.cast(pa.large_binary()).buffers()
    hashes = np.empty(len(distinct), np.uint64)
    _hash_bytes(
        np.ascontiguousarray(np.frombuffer(offsets, np.int64), np.int64),
        np.ascontiguousarray(np.frombuffer(data, "u1"), "u1"),
        hashes,
    )
    return hashes[codes]


def mixed(keys: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """32 well-spread bits of each key, by Fibonacci hashing."""
    return ((keys ^ (keys >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32)


def is_ascending(lines: Lines) -> bool:
    if not pa.types.is_signed_integer(lines.transactions.type):
        return False
    ids = to_numpy(lines.transactions)
    return not np.any(ids[1:] < ids[:-1])


def cut_in_place(batches: Sequence[Lines]) -> list[list[Lines]] | None:
    """Groups that need almost no copying, from batches that are each ascending. None if their ids overlap.

    Only a batch's first and last transaction can go on in a neighbour, so those are gathered into one more group.
    """
    ids = [to_numpy(lines.transactions) for lines in batches]
    ranges = sorted((int(own[0]), int(own[-1])) for own in ids)
    if any(before[1] > after[0] for before, after in pairwise(ranges)):
        return None
    if len(batches) == 1:
        return [list(batches)]
    groups, seams = [], []
    for lines, own in zip(batches, ids, strict=True):
        begin = int(np.searchsorted(own, own[0], "right"))
        end = max(begin, int(np.searchsorted(own, own[-1], "left")))
        seams += [select(lines, slice(0, begin)), select(lines, slice(end, len(own)))]
        if begin < end:
            groups.append([select(lines, slice(begin, end))])
    return [*groups, seams]


@kernel
def _hash_bytes(offsets: NDArray[np.int64], data: NDArray[np.uint8], hashes: NDArray[np.uint64]) -> None:
    """FNV-1a."""
    for value in range(len(hashes)):
        state = np.uint64(0xCBF29CE484222325)
        for place in range(offsets[value], offsets[value + 1]):
            state = (state ^ np.uint64(data[place])) * np.uint64(0x100000001B3)
        hashes[value] = state
