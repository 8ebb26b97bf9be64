"""On the executors: lines to blocks, and steps over blocks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from hupnu_spark._core.data.arrays import narrowed
from hupnu_spark._core.data.blocks import Block, pack
from hupnu_spark._core.data.buckets import scatter
from hupnu_spark._core.data.lines import Lines
from hupnu_spark._core.data.totals import Totals
from hupnu_spark._engines.spark.transport.parcels import REPORT, Inbox, Keyed
from hupnu_spark._engines.spark.transport.stages import Batches
from hupnu_spark._errors import HupnuError


@dataclass(frozen=True)
class Packed:
    """What the driver learns of a block."""

    totals: Totals
    item_type: pa.DataType
    shuffled_bytes: int


def scatter_lines(parse: Callable[[Batches], Iterable[Any]], buckets: int, batches: Batches) -> Iterator[Keyed]:
    for parsed in parse(batches):
        if not isinstance(parsed, Lines):
            yield REPORT, parsed
        elif len(parsed):
            yield from scatter(replace(parsed, utilities=narrowed(parsed.utilities)), buckets)


def pack_bucket(inbox: Inbox) -> Iterator[Keyed]:
    batches, bucket = [], 0
    for key, content in inbox.in_order():
        if key == REPORT:
            yield REPORT, content
        else:
            batches.append(replace(content, utilities=content.utilities.astype(np.int64)))
            bucket = key
    if batches:
        block = pack(batches)
        batches.clear()
        yield REPORT, Packed(block.totals, block.items.type, inbox.bytes)
        yield bucket, replace(block, codes=narrowed(block.codes), utilities=narrowed(block.utilities))


def split_blocks(decimals: int, split: Callable[[Block], Iterable[Keyed]], inbox: Inbox) -> Iterator[Keyed]:
    for _, block in inbox:
        block = replace(block, codes=block.codes.astype(np.int32), utilities=block.utilities.astype(np.int64))
        yield from split(block.in_decimals(decimals))


def merge_parts(merge: Callable[[Iterable[Any]], Any], inbox: Inbox) -> Iterator[Keyed]:
    key, parts = one_key(inbox)
    if key is not None:
        yield REPORT, (merge(parts), inbox.bytes)


def one_key(inbox: Inbox) -> tuple[int | None, Iterator[Any]]:
    """The key that was routed to this task, or None, and its parcels."""
    arriving = iter(inbox)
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
