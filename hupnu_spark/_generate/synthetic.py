"""Made-up baskets in which some items are popular and some go together."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hupnu_spark._generate.baskets import Baskets
from hupnu_spark._generate.noise import Integers, below, uniform

_GROUP_LENGTH = 4
_LINES_AT_ONCE = 500_000


@dataclass(frozen=True)
class Synthetic:
    """Transactions 1 to `transactions`, each filled with groups of items from a fixed pool of groups."""

    transactions: int
    items: int
    length: int
    """The mean number of items drawn for a transaction. An item drawn twice is kept once."""
    seed: int

    def baskets(self, first: int, last: int) -> Iterator[Baskets]:
        """The transactions from `first` to `last`, in pieces of bounded size."""
        step = max(1, _LINES_AT_ONCE // self.length)
        for start in range(first, last + 1, step):
            yield self._draw(np.arange(start, min(start + step, last + 1), dtype=np.int64))

    def _draw(self, ids: Integers) -> Baskets:
        lengths = 1 + below(2 * self.length - 1, uniform(self.seed, "length", ids))
        transactions = np.repeat(ids, lengths)
        places = np.arange(len(transactions)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        turns, members = np.divmod(places, _GROUP_LENGTH)
        # Squaring a uniform number favours the low groups and the low items.
        groups = below(2 * self.items, uniform(self.seed, "group", transactions, turns) ** 2)
        items = 1 + below(self.items, uniform(self.seed, "member", groups, members) ** 2)
        return Baskets.of(transactions, items)._replace(repeats=0)
