"""Move whole Python objects through DataFrames.

Spark is slow with many small rows and quick with bytes. So blocks, counts and results travel pickled, as parcels
with an integer key. A parcel is cut into pieces of a few kilobytes, because Spark 3.5 fills an Arrow batch by rows
whatever their size. Pieces may arrive in any order.

A task that is run again must send the very same bytes: Spark 4 compares checksums, and gives up a job if they differ.
"""

from __future__ import annotations

import pickle
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyspark import TaskContext

from hupnu_spark._core.data.arrays import from_numpy, to_numpy
from hupnu_spark._errors import HupnuError

SCHEMA = "key int, parcel long, piece int, size long, data binary"
REPORT = -1
"""The key of parcels that are meant for the driver."""

_PIECE = 4096
_SMALLEST_BATCH, _LARGEST_BATCH = 64 * _PIECE, 2048 * _PIECE

Keyed = tuple[int, Any]


class _Stretch(NamedTuple):
    """Consecutive pieces of one parcel."""

    key: int
    parcel: int
    first_piece: int
    size: int
    data: memoryview


def send(objects: Iterable[Keyed]) -> Iterator[pa.RecordBatch]:
    """Small parcels share a batch, since Spark takes long over each."""
    task, held, size = TaskContext.get(), list[_Stretch](), 0
    for parcel, (key, value) in enumerate(objects, task.partitionId() << 32 if task else 0):
        data = memoryview(pickle.dumps(value, protocol=5))
        del value
        for begin in range(0, len(data), _LARGEST_BATCH):
            held.append(_Stretch(key, parcel, begin // _PIECE, len(data), data[begin : begin + _LARGEST_BATCH]))
            if (size := size + len(held[-1].data)) >= _SMALLEST_BATCH:
                yield _batch(held)
                held, size = [], 0
    if held:
        yield _batch(held)
    pa.default_memory_pool().release_unused()  # the worker is reused, and its next task needs the room


def _batch(stretches: list[_Stretch]) -> pa.RecordBatch:
    keys, parcels, firsts, sizes, parts = zip(*stretches, strict=True)
    lengths = np.array([*map(len, parts)])
    counts = -(-lengths // _PIECE)
    owners = np.repeat(np.arange(len(parts)), counts)
    places = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
    offsets = np.append((np.cumsum(lengths) - lengths)[owners] + places * _PIECE, lengths.sum()).astype(np.int32)
    data = parts[0] if len(parts) == 1 else b"".join(parts)
    columns = {
        "key": from_numpy(np.array(keys, np.int32)[owners]),
        "parcel": from_numpy(np.array(parcels, np.int64)[owners]),
        "piece": from_numpy((np.array(firsts)[owners] + places).astype(np.int32)),
        "size": from_numpy(np.array(sizes, np.int64)[owners]),
        "data": pa.Array.from_buffers(pa.binary(), len(owners), [None, pa.py_buffer(offsets), pa.py_buffer(data)]),
    }
    return pa.RecordBatch.from_pydict(columns)


class Inbox:
    """The objects in one task's batches, each as soon as it is whole."""

    def __init__(self, batches: Iterable[pa.RecordBatch]) -> None:
        self._batches = batches
        self.bytes = 0

    def __iter__(self) -> Iterator[Keyed]:
        return (keyed for _, keyed in self.numbered())

    def in_order(self) -> list[Keyed]:
        """All of them, in an order that does not depend on how Spark fetched them."""
        return [keyed for _, keyed in sorted(self.numbered(), key=lambda numbered: numbered[0])]

    def numbered(self) -> Iterator[tuple[int, Keyed]]:
        """As they arrive, each with a number that says who sent it, and when."""
        buffers: dict[int, Any] = {}
        filled: dict[int, int] = defaultdict(int)
        for batch in filter(len, self._batches):
            keys, parcels, pieces, sizes = (to_numpy(batch[name]) for name in ("key", "parcel", "piece", "size"))
            column = batch["data"]
            kind = np.int64 if pa.types.is_large_binary(column.type) else np.int32
            offsets = np.frombuffer(column.buffers()[1], kind)[column.offset :]
            data = np.frombuffer(column.buffers()[2], np.uint8)
            breaks = np.flatnonzero((np.diff(parcels) != 0) | (np.diff(pieces) != 1)) + 1
            for begin, end in pairwise([0, *breaks, len(batch)]):  # runs of consecutive pieces
                parcel, place = int(parcels[begin]), int(pieces[begin]) * _PIECE
                run = data[offsets[begin] : offsets[end]]
                if parcel not in buffers:
                    buffers[parcel] = np.empty(sizes[begin], np.uint8)
                buffers[parcel][place : place + len(run)] = run
                filled[parcel] += len(run)
                if filled[parcel] == sizes[begin]:
                    self.bytes += filled.pop(parcel)
                    yield parcel, (int(keys[begin]), pickle.loads(buffers.pop(parcel)))
        if buffers:
            raise HupnuError("Spark delivered only part of a block to a task. Please report this.")


class _OneKey(Inbox):
    def __init__(self, whole: Inbox, parcels: Iterator[tuple[int, Keyed]]) -> None:
        self._whole, self._parcels, self.bytes = whole, parcels, 0

    def numbered(self) -> Iterator[tuple[int, Keyed]]:
        for numbered in self._parcels:
            self.bytes, self._whole.bytes = self.bytes + self._whole.bytes, 0
            yield numbered


def by_key(inbox: Inbox) -> Iterator[Inbox]:
    """For parcels that arrive in the order of their keys."""
    return (_OneKey(inbox, parcels) for _, parcels in groupby(inbox.numbered(), lambda numbered: numbered[1][0]))


def one_key(parcels: Iterable[Keyed]) -> tuple[int | None, Iterator[Any]]:
    """The key that was routed to this task, or None, and the contents of its parcels."""
    arriving = iter(parcels)
    first = next(arriving, None)
    if first is None:
        return None, iter(())
    own_key, rest = first[0], chain([first], arriving)

    def contents() -> Iterator[Any]:
        for key, content in rest:
            if key != own_key:
                raise HupnuError("This Spark does not partition by hash as Apache Spark does. Please report this.")
            yield content

    return own_key, contents()


def opened(rows: Iterable[Any]) -> Iterator[Any]:
    """The objects in rows that were fetched to the driver."""
    pieces: dict[int, dict[int, bytes]] = defaultdict(dict)
    for _, parcel, piece, size, data in rows:
        pieces[parcel][piece] = data
        if len(pieces[parcel]) * _PIECE >= size:
            yield pickle.loads(b"".join(data for _, data in sorted(pieces.pop(parcel).items())))
    if pieces:
        raise HupnuError("Spark delivered only part of a block to the driver. Please report this.")
