"""Read the input into blocks, with no shuffle if it comes grouped by transaction.

Each reading task packs its own lines. That is right only if no transaction lies in two blocks, so it is proved: by
the ranges of the blocks' ids, or else by a shuffle of the ids alone. The few transactions that do lie in several, as
at the edges of splits, are made whole on the driver. If they are many, all lines are shuffled after all.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyspark.sql import DataFrame

from hupnu_spark._core.data.blocks import Block, pack
from hupnu_spark._core.data.buckets import hashes_of, mixed, scatter
from hupnu_spark._core.data.grouped import id_range, lie_apart, only, repeated, unpacked
from hupnu_spark._core.data.narrow import NarrowBlock, NarrowLines
from hupnu_spark._engines.spark.blocks import packing
from hupnu_spark._engines.spark.blocks.held import HeldBlocks
from hupnu_spark._engines.spark.blocks.packing import Packed
from hupnu_spark._engines.spark.reading.source import SparkInput
from hupnu_spark._engines.spark.transport import parcels, stages
from hupnu_spark._engines.spark.transport.flow import summed
from hupnu_spark._engines.spark.transport.parcels import REPORT, Inbox, Keyed
from hupnu_spark._engines.spark.transport.storage import Held, keyed_by_task
from hupnu_spark._input.report import ReadReport

_BYTES_PER_LINE = 100
"""A worker's peak while it packs a block or passes over one. Packing shuffled lines takes half as much again."""
_LARGEST_BLOCK = 1 << 20
_LEAST_PER_TASK, _USUAL_PER_TASK, _MOST_PER_TASK = 250_000, 1 << 22, 1 << 26
"""In lines. With fewer than the least, another task costs more than it saves."""
_BYTES_PER_ID = 32
_REPORT_BYTES = 4 << 20


@dataclass
class Loader:
    hold: Callable[[DataFrame, int], Held]
    cores: int
    data_bytes: int
    item_type: pa.DataType | None = None
    shuffled_bytes: int = 0
    grouped: bool = True
    """Whether the lines stay where they are read. To drop a transaction, its lines must first be brought together."""

    def load(self, source: SparkInput) -> tuple[HeldBlocks, ReadReport]:
        with ExitStack() as self._cleanup:
            state: SparkInput | ReadReport = source
            while isinstance(state, SparkInput):
                self._cleanup.close()
                held, packed = self._in_place(state) if self.grouped else self._shuffled_from(state)
                self.grouped &= not packed.scattered
                state = state if packed.scattered else state.conclude(packed.findings)
            blocks = self._proved(held, packed) if self.grouped else self._as_blocks(held, packed)
            state.left_out += packed.left_out
            self._cleanup.pop_all()
        return blocks, state

    @property
    def _block_lines(self) -> int:
        return max(min(self.data_bytes // _BYTES_PER_LINE, _LARGEST_BLOCK), 1)

    def _tasks_for(self, lines: int) -> int:
        usual = math.ceil(lines / _USUAL_PER_TASK / self.cores) * self.cores
        return max(min(usual, lines // _LEAST_PER_TASK), 1)

    def _in_place(self, source: SparkInput) -> tuple[Held, Packed]:
        blocks = stages.start(source.frame, partial(packing.pack_in_place, source.parse, self._block_lines))
        return self._held(blocks, source.tasks or self._tasks_for(source.estimated_lines))

    def _shuffled_from(self, source: SparkInput) -> tuple[Held, Packed]:
        def scattered(buckets: int) -> DataFrame:
            return stages.start(source.frame, partial(packing.scatter_lines, source.parse, buckets))

        return self._shuffled(scattered, source.estimated_lines)

    def _shuffled(self, scattered: Callable[[int], DataFrame], lines: int) -> tuple[Held, Packed]:
        tasks = self._tasks_for(lines)
        buckets = math.ceil(max(1.5 * lines / self._block_lines, 1) / tasks) * tasks
        routed = stages.route(scattered(buckets), tasks, ordered=buckets > tasks)
        return self._held(stages.stage(routed, packing.pack_buckets), tasks)

    def _held(self, frame: DataFrame, tasks: int) -> tuple[Held, Packed]:
        held = self.hold(keyed_by_task(frame), tasks)
        self._cleanup.callback(held.release)
        packed = summed(held.frame.where(f"key = {REPORT}"), tasks, Packed.sum, _REPORT_BYTES) or Packed()
        self.shuffled_bytes += packed.shuffled_bytes
        self.item_type = packed.edges[0].items.type if packed.edges else packed.item_type
        return held, packed

    def _as_blocks(self, held: Held, packed: Packed, seam: Block | None = None) -> HeldBlocks:
        """Tasks that read too little are joined in every later pass."""
        count, tasks = max(len(packed.ranges), 1), max(len(packed.seals), 1)
        packed = Packed().add(packed).add(Packed.of(seam) if seam else Packed())
        wanted = self._tasks_for(packed.totals.lines)
        tasks = wanted if wanted == 1 or tasks > 4 * wanted else tasks
        items = packed.items[0] if packed.items else None
        return HeldBlocks(held, tasks, count, packed.totals, items, packed.seals, NarrowBlock(seam) if seam else None)

    def _proved(self, held: Held, packed: Packed) -> HeldBlocks:
        totals = sum((edge.totals for edge in packed.edges), packed.totals)
        raw = replace(self._as_blocks(held, packed), totals=totals)
        if not totals.fits or not totals.lines:  # either is refused
            return raw
        busiest = max(seal.lines for seal in packed.seals.values())
        blocks = None
        if busiest <= min(max(1.5 * totals.lines / self.cores, 4 * _LEAST_PER_TASK), _MOST_PER_TASK):
            blocks = self._mended(raw, packed)
        if blocks is None:
            self.grouped = False
            blocks = self._as_blocks(*self._shuffled(lambda n: raw.scan(partial(_scatter, n)).parcels(), totals.lines))
            held.release()
        distinct = blocks.totals.lines - blocks.totals.merged_lines  # lines that were merged at first count too
        return replace(blocks, totals=replace(blocks.totals, lines=totals.lines, merged_lines=totals.lines - distinct))

    def _mended(self, raw: HeldBlocks, packed: Packed) -> HeldBlocks | None:
        """The blocks with a seam, or None if that would be more than a small block."""
        most, pieces = max(self._block_lines // 4, 1), packed.edges
        if not lie_apart(packed.ranges, [id_range(edge.ids) for edge in pieces]):
            strays = self._strays(raw, most // 8)
            if strays is None:
                return None
            if not np.array_equal(strays, repeated(np.concatenate([hashes_of(edge.ids) for edge in pieces]))):
                allowance = most // raw.tasks * 4
                rest = summed(raw.scan(partial(_set_aside, strays, allowance)).parcels(), raw.tasks, Packed.sum, most)
                if rest.scattered:
                    return None
                packed, pieces = replace(rest, seals=packed.seals), rest.edges
        if sum(len(piece.codes) for piece in pieces) > most:
            return None
        return self._as_blocks(raw.held, packed, pack([*map(unpacked, pieces)]))

    def _strays(self, raw: HeldBlocks, most: int) -> NDArray[np.uint64] | None:
        """The hash of each id, once for every further block that it is in. None if they are more than `most`."""
        keys = math.ceil(raw.totals.transactions * _BYTES_PER_ID / self.data_bytes)
        found = raw.scan(partial(_ids_by_key, keys)).then(partial(_repeated_ids, most + 2 * len(raw.seals)), keys)
        parts, sizes = zip(*found.collect(), strict=True)
        self.shuffled_bytes += sum(sizes)
        return None if any(part is None for part in parts) else np.sort(np.concatenate(parts))


def _ids_by_key(keys: int, blocks: Iterator[Block]) -> Iterator[Keyed]:
    for block in blocks:
        hashes = hashes_of(block.ids)
        key_of = mixed(hashes) % np.uint64(keys)
        order = np.argsort(key_of, kind="stable")
        present, starts = np.unique(key_of[order], return_index=True)
        yield from zip(present.tolist(), np.split(hashes[order], starts[1:]), strict=True)


def _repeated_ids(most: int, inbox: Inbox) -> Iterator[Keyed]:
    key, parts = parcels.one_key(inbox)
    if key is not None:
        again = repeated(np.concatenate(list(parts)))
        yield REPORT, (again if len(again) <= most else None, inbox.bytes)


def _set_aside(strays: NDArray[np.uint64], most: int, blocks: Iterable[Block]) -> Iterator[Keyed]:
    """Report the strays' lines as edges, and the rest as if it had been packed without them."""
    packed = Packed()
    for block in blocks:
        strayed = np.isin(hashes_of(block.ids), strays)
        if not strayed.all():
            packed.add(Packed.of(pack([unpacked(only(block, ~strayed))])))
        if strayed.any():
            packed.edges.append(pack([unpacked(only(block, strayed))]))
        if sum(len(edge.codes) for edge in packed.edges) > most:
            packed = Packed(scattered=True)
            break
    yield REPORT, packed


def _scatter(buckets: int, blocks: Iterator[Block]) -> Iterator[Keyed]:
    for block in blocks:
        yield from ((bucket, NarrowLines(part)) for bucket, part in scatter(unpacked(block), buckets))
