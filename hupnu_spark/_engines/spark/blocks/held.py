"""Blocks that Spark holds, and a pass over them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.grouped import holds, only
from hupnu_spark._core.data.narrow import NarrowBlock
from hupnu_spark._core.data.totals import Totals
from hupnu_spark._core.items.statistics import ItemStats
from hupnu_spark._engines.spark.blocks.packing import Seal
from hupnu_spark._engines.spark.transport.flow import Flow
from hupnu_spark._engines.spark.transport.parcels import REPORT, Inbox, Keyed
from hupnu_spark._engines.spark.transport.storage import Held
from hupnu_spark._errors import InputError

Scan = Callable[[Iterator[Block]], Iterable[Keyed]]

_CHANGED = (
    "Spark lost part of what it held, read the input again, and got other rows or values. If the input has changed, "
    "read it again. If it differs each time that it is computed, store it first, or give --scratch."
)


@dataclass(frozen=True)
class HeldBlocks:
    held: Held
    tasks: int
    count: int
    totals: Totals
    items: ItemStats | None = None
    """Measured while packing, if they are few enough."""
    seals: dict[int, Seal] = field(default_factory=dict)
    seam: NarrowBlock | None = None
    """The transactions that may lie in several blocks, made whole. A pass takes them from here instead."""

    def scan(self, work: Scan) -> Flow:
        """`work` gets all the blocks of a task, one at a time."""
        opened = partial(_scan, work, self.totals.decimals, self.seals, self.seam)
        return Flow.opening(self.held.cargo_in(self.tasks), opened, self.tasks)

    def restore(self) -> None:
        """A plan that is made anew may have fewer tasks, whose seals would never be missed."""
        cache, of_each_task = self.held.cache, f"key = {REPORT} and piece = 0"
        if cache and cache.restore() and cache.frame.where(of_each_task).count() != len(self.seals):
            cache.frame.unpersist()
            raise InputError(_CHANGED)


def _scan(work: Scan, decimals: int, seals: dict[int, Seal], seam: NarrowBlock | None, inbox: Inbox) -> Iterable[Keyed]:
    blocks = _blocks(seals, seam.wide() if seam else None, inbox)
    return work(map(partial(Block.in_decimals, decimals=decimals), blocks))


def _blocks(seals: dict[int, Seal], seam: Block | None, inbox: Inbox) -> Iterator[Block]:
    for origin, content in inbox:
        if not isinstance(content, Seal):
            block = content.wide()
            del content
            if len((block := only(block, ~holds(block, seam.ids)) if seam else block).ids):
                yield block
            del block
        elif content != seals.get(origin):
            raise InputError(_CHANGED)
        elif seam and origin == min(seals):
            yield seam
