"""Which items each transaction holds, before they are given values."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hupnu_spark._generate.noise import Integers


class Baskets(NamedTuple):
    """One row per line, sorted by transaction and then by item."""

    transactions: Integers
    items: Integers
    repeats: int
    """How many lines were left out because their transaction already had the item."""

    @classmethod
    def of(cls, transactions: Integers, items: Integers) -> Baskets:
        order = np.lexsort((items, transactions))
        transactions, items = transactions[order], items[order]
        new = np.ones(len(items), bool)
        new[1:] = (transactions[1:] != transactions[:-1]) | (items[1:] != items[:-1])
        return cls(transactions[new], items[new], len(items) - int(new.sum()))

    @property
    def transaction_count(self) -> int:
        return len(np.unique(self.transactions))


class Written(NamedTuple):
    """What a run wrote."""

    transactions: int
    lines: int
    repeats: int
    """Items that a line of the FIMI file gave more than once."""
