"""What an engine needs to know of a pass over the transactions."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, Protocol

from hupnu_spark._core.counting.tree import Mask
from hupnu_spark._core.data.database import Database


class Pass(Protocol):
    """Sums over all transactions: `over` each part of them, then `add` the results. Those travel `packed`."""

    @property
    def size(self) -> int:
        """Of its packed sums, in bytes."""

    def firsts(self) -> Mask:
        """The ranks whose occurrences it reads."""

    def over(self, databases: Iterable[Database]) -> Any: ...

    @staticmethod
    def add(total: Any, part: Any, /) -> Any: ...

    @staticmethod
    def packed(sums: Any, /) -> Any: ...

    @staticmethod
    def unpacked(sums: Any, /) -> Any: ...


Summing = Callable[[Pass], Any]
