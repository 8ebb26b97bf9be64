"""For `--closed`: the items that are in every transaction of an itemset, before or after its own in the ≻ order."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, kernel, signed, step
from hupnu_spark._core.counting.tree import Mask
from hupnu_spark._core.data.database import Database, count_at

COVER = np.dtype(
    [
        ("itemset", "i4"),
        ("item", "i4"),
        ("support", "i8"),  # this and the next four are of the itemset with the item
        ("utility", "i8"),
        ("expected", "f8"),
        ("weighted", "f8"),
        ("swing", "f8"),
        ("losing", "i8"),  # the transactions in which the item loses
        ("uncertain", "i8"),
    ]
)
Covers = Annotated[NDArray[Any], COVER]
_CHUNK = 1 << 15


@dataclass(frozen=True)
class Covering:
    """One pass. A cover holds for all transactions if its support comes out as the itemset's."""

    offsets: NDArray[np.int64]
    paths: NDArray[np.int32]
    """The itemsets' ranks, in Arrow's list layout."""
    ranks: int

    @property
    def size(self) -> int:
        return 4 * len(self.offsets) * COVER.itemsize

    def firsts(self) -> Mask:
        return np.bincount(self.paths[self.offsets[:-1]], minlength=self.ranks) > 0

    def over(self, databases: Iterable[Database]) -> Covers:
        total, out = np.zeros(0, COVER), np.zeros(_CHUNK + self.ranks, COVER)
        offsets, paths = np.array(self.offsets), np.array(self.paths)
        for db in databases:
            done, parts = 0, [total]
            while done < len(offsets) - 1:
                done, filled = _intersect(db, offsets, paths, done, out)
                parts.append(out[:filled].copy())
            total = self.add(*parts)
        return total

    @staticmethod
    def packed(covers: Covers) -> Covers:
        return covers

    @staticmethod
    def unpacked(covers: Covers) -> Covers:
        return covers

    @staticmethod
    def add(*parts: Covers) -> Covers:
        """An item that is in fewer of an itemset's transactions than another is not in all, and is dropped."""
        given = np.concatenate(parts)
        keys = (given["itemset"].astype(np.int64) << 32) + given["item"]
        _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
        total = np.zeros(len(firsts), COVER)
        total["itemset"], total["item"] = given["itemset"][firsts], given["item"][firsts]
        for name in (COVER.names or ())[2:]:
            np.add.at(total[name], which, given[name])
        most = np.zeros(total["itemset"].max(initial=0) + 1, np.int64)
        np.maximum.at(most, total["itemset"], total["support"])
        return total[total["support"] == most[total["itemset"]]]


@step
def _figures_in(db: Database, entry: int, end: int, path: NDArray[np.int32]) -> tuple[int, float]:
    """An itemset's utility and probability in a transaction. The probability is -1 if it is not there."""
    items, utilities, probabilities = db.entries
    utility, pro = 0, 1.0
    for number in range(len(path)):
        while entry < end and items[at(entry)] < path[number]:
            entry += 1
        if entry == end or items[at(entry)] != path[number]:
            return 0, -1.0
        utility += utilities[at(entry)]
        pro *= probabilities[at(entry)] if len(probabilities) else 1.0
    return utility, pro


@step
def _start(db: Database, begin: int, end: int, path: NDArray[np.int32], itemset: int, covers: Covers) -> int:
    """List the other items of an itemset's first transaction. Returns how many there are."""
    own = count = 0
    for entry in range(begin, end):
        if own < len(path) and db.entries.items[entry] == path[own]:
            own += 1
        else:
            cover = covers[count]
            cover["itemset"], cover["item"] = itemset, db.entries.items[entry]
            cover["support"] = cover["utility"] = cover["losing"] = cover["uncertain"] = 0
            cover["expected"] = cover["weighted"] = cover["swing"] = 0.0
            count += 1
    return count


@step
def _narrow(db: Database, entry: int, end: int, own: int, pro: float, covers: Covers) -> int:
    """Keep the covers that a transaction holds, and add it to them. Returns how many are left."""
    items, utilities, probabilities = db.entries
    kept, count = 0, count_at(db, entry)
    for number in range(len(covers)):
        old, new = covers[number], covers[kept]
        while entry < end and items[at(entry)] < old["item"]:
            entry += 1
        if entry < end and items[at(entry)] == old["item"]:
            utility, likelihood = utilities[at(entry)], probabilities[at(entry)] if len(probabilities) else 1.0
            new["item"], new["support"], new["utility"] = (
                old["item"],
                old["support"] + count,
                old["utility"] + own + utility,
            )
            new["expected"] = old["expected"] + pro * likelihood * count
            new["weighted"] = old["weighted"] + pro * likelihood * (own + utility)
            new["swing"] = old["swing"] + pro * likelihood * abs(own + utility)
            new["losing"], new["uncertain"] = old["losing"] + (utility < 0), old["uncertain"] + (likelihood < 1)
            kept += 1
    return kept


@kernel
def _intersect(
    db: Database, offsets: NDArray[np.int64], paths: NDArray[np.int32], first: int, out: Covers
) -> tuple[int, int]:
    """Go through the itemsets from `first` until `out` is full. Returns the next itemset, and the covers written."""
    top = 0
    for itemset in range(first, len(offsets) - 1):
        if top + len(db.firsts) > len(out):
            return itemset, top
        path, count = paths[offsets[itemset] : offsets[itemset + 1]], -1
        for number in range(db.firsts[path[0]], db.firsts[path[0] + 1]):
            begin, end = signed(db.starts[number]), signed(db.occurrences[number]["end"])
            utility, pro = _figures_in(db, signed(db.occurrences[number]["entry"]), end, path)
            if pro >= 0:
                count = _start(db, begin, end, path, itemset, out[top:]) if count < 0 else count
                count = _narrow(db, begin, end, utility, pro, out[top : top + count])
                if not count:
                    break
        top += count if count > 0 else 0
    return len(offsets) - 1, top
