"""HUPNU as its paper writes it, in plain Python: slow, and meant to be read beside the paper.

Gan, Lin, Chao, Vasilakos and Yu, *Utility-driven Data Analytics on Uncertain Data*. `hupnu` is its main procedure,
`_Miner.search` its search procedure and `_Miner.construct` its construction procedure. `docs/paper.md` lists where
the paper needs correcting. The engines share no code with this module.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import combinations
from typing import Any, NamedTuple

from hupnu_spark._errors import InputError

__all__ = ["Measures", "Outcome", "Strategy", "hupnu"]

_Transaction = Mapping[Any, tuple[int, float]]
_TIE = 1e-9  # an expected support this close to the threshold, relatively, meets it


class Strategy(IntEnum):
    """The six pruning strategies, numbered as the paper's text introduces them."""

    PU_PRUNE = 1
    """Give up a join once the transactions that are left cannot meet a threshold."""
    ITEMS = 2
    """Drop the items whose RTWU (the gains of all transactions that hold them) or probability is too low."""
    PROBABILITY = 3
    """Do not extend an itemset whose probability is too low."""
    UTILITY = 4
    """Do not extend an itemset whose own and remaining gains are too low."""
    LISTS = 5
    """Drop a list that has just been built, if it is empty or its probability is too low."""
    EUCP = 6
    """Do not join two items whose RTWU as a pair, kept in the EUCS, is too low."""


class Measures(NamedTuple):
    utility: int
    expected_support: float
    support: int


class Outcome(NamedTuple):
    phuis: dict[tuple[Any, ...], Measures]
    """The potential high-utility itemsets, by their items in ascending order."""
    visited: int
    """The nodes of the tree that the search procedure looked at."""
    joins: int
    """The calls of the construction procedure, finished or not."""


def hupnu(
    database: Sequence[_Transaction], min_util: float, min_pro: float = 0.0, *, strategies: Iterable[int] = Strategy
) -> Outcome:
    """Find every itemset that occurs and has u(X) ≥ min_util and Pro(X) ≥ min_pro × |D|.

    A transaction maps each of its items to (utility, probability). Utilities are whole numbers of any sign, so that
    sums are exact: count money in cents. `strategies` are those to use, and change only the work done.

    >>> database = [{"a": (40, 0.5), "c": (-2, 1.0)}, {"a": (24, 1.0)}]
    >>> hupnu(database, min_util=30, min_pro=0.25).phuis["a", "c"]
    Measures(utility=38, expected_support=0.5, support=1)
    """
    chosen = frozenset(strategies)
    _check(database, min_util, min_pro, chosen)
    database = [transaction for transaction in database if transaction]
    miner = _Miner(min_util, min_pro * len(database) * (1 - _TIE), chosen)

    # Line 1: the first scan.
    rtwu: dict[Any, int] = defaultdict(int)
    pro: dict[Any, float] = defaultdict(float)
    gaining = set()
    for transaction in database:
        rtu = _rtu(transaction.values())
        for item, (utility, probability) in transaction.items():
            rtwu[item] += rtu
            pro[item] += probability
            if utility > 0:
                gaining.add(item)

    # Lines 2 and 3: the promising items I*, in the ≻ order.
    items = list(rtwu)
    if Strategy.ITEMS in chosen:
        items = [item for item in items if pro[item] >= miner.min_expected and rtwu[item] >= min_util]
    items.sort(key=lambda item: (item not in gaining, rtwu[item], item))
    rank = {item: position for position, item in enumerate(items)}

    # Line 4: the second scan builds each item's PU±-list, and the EUCS.
    lists = {item: _List((item,)) for item in items}
    for tid, transaction in enumerate(database):
        revised = sorted(transaction.keys() & rank.keys(), key=rank.__getitem__)
        rpu = rtu = _rtu(transaction[item] for item in revised)
        for item in revised:
            utility, probability = transaction[item]
            pu, nu = max(utility, 0), min(utility, 0)
            rpu -= pu
            lists[item].append(tid, _Entry(probability, pu, nu, rpu))
        if Strategy.EUCP in chosen:
            for pair in combinations(revised, 2):
                miner.eucs[pair] = miner.eucs.get(pair, 0) + rtu

    # Line 5.
    miner.search(_List(()), list(lists.values()))
    return Outcome(miner.phuis, miner.visited, miner.joins)


class _Entry(NamedTuple):
    """An itemset in one transaction."""

    pro: float
    """The product of its items' probabilities."""
    pu: int
    """Its gains."""
    nu: int
    """Its losses, zero or less."""
    rpu: int
    """The gains of the items that follow it in the ≻ order."""


@dataclass
class _List:
    """A PU±-list: an itemset's entries by tid, and the paper's SUM of each field."""

    items: tuple[Any, ...]
    entries: dict[int, _Entry] = field(default_factory=dict)
    pro: float = 0.0
    pu: int = 0
    nu: int = 0
    rpu: int = 0

    def append(self, tid: int, entry: _Entry) -> None:
        self.entries[tid] = entry
        self.pro += entry.pro
        self.pu += entry.pu
        self.nu += entry.nu
        self.rpu += entry.rpu


@dataclass
class _Miner:
    min_util: float
    min_expected: float
    """minPro × |D|, less the allowance for ties."""
    strategies: frozenset[int]
    eucs: dict[tuple[Any, Any], int] = field(default_factory=dict)
    phuis: dict[tuple[Any, ...], Measures] = field(default_factory=dict)
    visited: int = 0
    joins: int = 0

    def search(self, p: _List, extensions_of_p: list[_List]) -> None:
        """The search procedure. Every test prunes on strictly less, so that ties are kept."""
        for position, py in enumerate(extensions_of_p):
            self.visited += 1
            if py.entries and py.pro >= self.min_expected and py.pu + py.nu >= self.min_util:
                self.phuis[tuple(sorted(py.items))] = Measures(py.pu + py.nu, py.pro, len(py.entries))
            if Strategy.PROBABILITY in self.strategies and py.pro < self.min_expected:
                continue
            if Strategy.UTILITY in self.strategies and py.pu + py.rpu < self.min_util:
                continue

            extensions_of_py = []
            for pz in extensions_of_p[position + 1 :]:
                if Strategy.EUCP in self.strategies and self.eucs.get((py.items[-1], pz.items[-1]), 0) < self.min_util:
                    continue
                pyz = self.construct(p, py, pz)
                if pyz is None:
                    continue
                if Strategy.LISTS in self.strategies and (not pyz.entries or pyz.pro < self.min_expected):
                    continue
                extensions_of_py.append(pyz)
            self.search(py, extensions_of_py)  # the paper has Pyz here

    def construct(self, p: _List, py: _List, pz: _List) -> _List | None:
        """The construction procedure: join the lists of Py and Pz, or return None if PU-Prune gives up."""
        self.joins += 1
        pyz = _List(py.items + pz.items[-1:])
        probability, utility = py.pro, py.pu + py.rpu
        for tid, ey in py.entries.items():
            ez = pz.entries.get(tid)
            if ez is not None and p.entries:
                e = p.entries[tid]
                pro = ey.pro * (ez.pro / e.pro) if e.pro else 0.0  # the paper divides even by 0
                pyz.append(tid, _Entry(pro, ey.pu + ez.pu - e.pu, ey.nu + ez.nu - e.nu, ez.rpu))
            elif ez is not None:
                pyz.append(tid, _Entry(ey.pro * ez.pro, ey.pu + ez.pu, ey.nu + ez.nu, ez.rpu))
            elif Strategy.PU_PRUNE in self.strategies:
                probability -= ey.pro
                utility -= ey.pu + ey.rpu
                # Subtracting leaves a rounding error in proportion to the whole sum, however little remains of it.
                if probability + _TIE * py.pro < self.min_expected or utility < self.min_util:
                    return None
        return pyz


def _rtu(lines: Iterable[tuple[int, float]]) -> int:
    """The redefined transaction utility: the gains alone."""
    return sum(utility for utility, _ in lines if utility > 0)


def _check(database: Sequence[_Transaction], min_util: float, min_pro: float, strategies: frozenset[int]) -> None:
    if not math.isfinite(min_util):
        raise InputError(f"min_util is {min_util}, which is not a finite number.")
    if not 0 <= min_pro <= 1:
        raise InputError(f"min_pro is {min_pro}, which is not between 0 and 1.")
    if unknown := strategies.difference(Strategy):
        raise InputError(f"There is no strategy {next(iter(unknown))!r}: they are numbered 1 to 6.")
    for tid, transaction in enumerate(database):
        for item, (utility, probability) in transaction.items():
            if not math.isfinite(utility) or utility != int(utility):
                raise InputError(f"Transaction {tid}, item {item!r}: the utility {utility} is not a whole number.")
            if not 0 <= probability <= 1:
                raise InputError(f"Transaction {tid}, item {item!r}: the probability {probability} is not in [0, 1].")
