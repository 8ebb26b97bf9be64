"""What the API needs from an engine."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import pyarrow as pa

from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.totals import Totals
from hupnu_spark._core.items.census import Census, ItemPass
from hupnu_spark._core.task import Task
from hupnu_spark._input.report import ReadReport
from hupnu_spark._options.reading import ReadOptions
from hupnu_spark._output.file_systems import Files
from hupnu_spark._output.itemsets import Itemsets
from hupnu_spark._ui.progress import Progress

Part = TypeVar("Part")
Merged = TypeVar("Merged")


@dataclass(frozen=True)
class Loaded:
    totals: Totals
    item_type: pa.DataType
    report: ReadReport


@dataclass(frozen=True)
class Outcome:
    count: int
    preview: pa.Table
    last_utility: int | float | None
    """Of a top-k result, in fixed point. It is the weighted utility if the search went by that."""
    details: dict[str, Any]
    """For the summary."""
    itemsets: Itemsets | None
    """None if they were written, or not kept."""


class Engine(Protocol):
    """Holds one input as blocks, and runs steps over them."""

    name: str

    def keep_input(self) -> None:
        """Hold the input past the end of this run and of every search, until `close`."""

    def detach(self) -> None:
        """Share no memory with the caller's frame, which the caller may go on to change."""

    def serving(self, progress: Progress) -> AbstractContextManager[None]:
        """One more run on an input that is kept."""

    def close(self) -> None: ...

    def load(self, data: Any, options: ReadOptions) -> Loaded: ...

    def gather(self, phase: str, measure: Callable[[Block], Part]) -> list[Part]:
        """A small result from each block."""

    def reduce(
        self,
        phase: str,
        split: Callable[[Block, int], Iterable[tuple[int, Part]]],
        merge: Callable[[Iterable[Part]], Merged],
        keys: int | None = None,
    ) -> list[Merged]:
        """Split each block into parts with keys below `keys`, which the engine may choose, and merge by key."""

    def count_items(self, item_pass: ItemPass) -> list[Census]:
        """The merged parts of the item pass."""

    def search(self, task: Task, folder: str | None, keep: bool) -> Outcome:
        """Mine into Parquet parts in `folder`; or else into `Outcome.itemsets`, unless `keep` is false.

        Given both, an engine may return a small result in `Outcome.itemsets` and write nothing.
        """

    def files_for(self, path: str) -> Files: ...

    def open_stored(self, folder: str, schema: pa.Schema | None = None) -> Itemsets:
        """`schema` is what the itemsets had before they were stored."""
