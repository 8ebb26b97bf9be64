"""The definition of a PHUI, computed by brute force, and the databases that it is compared on."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from functools import lru_cache
from typing import Any

import pyarrow as pa
from hypothesis import strategies as st

Transaction = dict[Any, tuple[int, float]]
"""item -> (utility, probability)"""
Database = list[Transaction]
Itemsets = dict[tuple[Any, ...], tuple[Any, ...]]
"""ascending items -> (utility, expected support, support), and the weighted utility where that is asked for"""

PAPER: Database = [
    {"a": (40, 0.6), "b": (15, 0.5), "d": (24, 0.9), "e": (28, 0.8)},
    {"c": (-2, 0.75), "d": (12, 0.9), "e": (14, 1.0)},
    {"a": (32, 1.0), "b": (15, 1.0), "c": (-4, 0.7), "e": (7, 0.75)},
    {"a": (24, 0.9), "c": (-2, 0.9)},
    {"b": (10, 1.0), "c": (-8, 0.95), "d": (60, 0.6), "e": (28, 1.0)},
]
"""The paper's running example, with quantities and unit utilities multiplied out."""

PAPER_PHUIS: Itemsets = {
    ("a",): (96, 2.5, 3),
    ("b",): (40, 2.5, 3),
    ("d",): (96, 2.4, 3),
    ("e",): (77, 3.55, 4),
    ("a", "b"): (102, 1.3, 2),
    ("a", "c"): (50, 1.51, 2),
    ("b", "e"): (103, 2.15, 3),
    ("c", "e"): (35, 2.225, 3),
    ("d", "e"): (166, 2.22, 3),
    ("b", "c", "e"): (48, 1.475, 2),
}
"""The paper's answer for min_util 20 and min_pro 0.25."""


def every_itemset(db: Database) -> Itemsets:
    """Enumerate every subset of every transaction, and add up its four figures. The result is shared."""
    return _enumerated(tuple(Counter(tuple(sorted(transaction.items())) for transaction in db).items()))


@lru_cache(maxsize=2)
def _enumerated(counted: tuple[Any, ...]) -> Itemsets:
    occurrences = defaultdict(list)
    for lines, copies in counted:
        subsets: list[Any] = [((), 0, 1.0)]
        for item, (utility, pro) in lines:
            subsets += [((*items, item), u + utility, p * pro) for items, u, p in subsets]
        for items, u, p in subsets[1:]:
            occurrences[items].append((copies * u, copies * p, copies, copies * u * p))
    columns = {items: list(zip(*rows, strict=True)) for items, rows in occurrences.items()}
    return {items: (sum(u), math.fsum(p), sum(n), math.fsum(w)) for items, (u, p, n, w) in columns.items()}


def meets(figure: float, threshold: float) -> bool:
    """For floats, with the allowance for ties."""
    return figure >= threshold - abs(threshold) * 1e-9


def brute_force(db: Database, min_util: float, min_pro: float) -> Itemsets:
    """The itemsets that meet both thresholds."""
    return {
        items: (utility, expected, support)
        for items, (utility, expected, support, _) in every_itemset(db).items()
        if utility >= min_util and meets(expected, min_pro * len(db))
    }


_UTILITIES = {
    "gains": st.integers(1, 30),
    "losses": st.integers(-30, -1),
    "both": st.integers(-20, 30),
    "ties": st.integers(-1, 2),
    "zero": st.just(0),
}
_SIGN_MIXES = [["gains", "gains", "losses", "both", "ties", "zero"], ["both"], ["gains", "losses"], ["gains"], ["ties"]]
_PROBABILITIES = [
    st.integers(0, 100).map(lambda percent: 1 - percent / 100),
    st.just(1.0),
    st.sampled_from([1.0, 0.5, 0.0]),
    st.sampled_from([1.0, 1.0, 0.9, 0.7]),
]


def _sizes(largest: int) -> st.SearchStrategy[int]:
    """From 1 to `largest`, each as likely as its square: left alone, Hypothesis would favour tiny databases."""
    return st.sampled_from([size for size in range(largest, 0, -1) for _ in range(size * size)])


@st.composite
def databases(draw: st.DrawFn, max_items: int = 8, max_transactions: int = 14) -> Database:
    """Databases of integer items: dense or sparse, certain or not, with any signs, and with repeated sets of items.

    There is at least one transaction, and none is empty.
    """
    count = draw(_sizes(max_items))
    items = draw(st.lists(st.integers(0, 5 * max_items), min_size=count, max_size=count, unique=True))
    signs = st.sampled_from(draw(st.sampled_from(_SIGN_MIXES)))
    utility = {item: _UTILITIES[draw(signs)] for item in items}
    probability = draw(st.sampled_from(_PROBABILITIES))
    tenths_present = draw(st.sampled_from([6, 9, 3]))

    db: Database = []
    for _ in range(draw(_sizes(max_transactions))):
        if db and draw(st.integers(0, 3)) == 3:
            basket = list(db[draw(st.integers(0, len(db) - 1))])
        else:
            basket = [item for item in items if draw(st.integers(0, 9)) < tenths_present]
        basket = basket or [draw(st.sampled_from(items))]
        db.append({item: (draw(utility[item]), draw(probability)) for item in basket})
    return db


@st.composite
def problems(draw: st.DrawFn, max_items: int = 8, max_transactions: int = 14) -> tuple[Database, int, float]:
    """A database with min_util and min_pro, which are most often the very values of an itemset in it."""
    db = draw(databases(max_items, max_transactions))
    measures = st.sampled_from(sorted(brute_force(db, -math.inf, 0).values(), reverse=True))
    utility, expected, _ = draw(measures)
    other_utility, other_expected, _ = draw(measures)
    min_util = draw(st.sampled_from([utility, utility, other_utility, utility + 1, 0, -abs(utility) - 1]))
    min_expected = draw(st.sampled_from([expected, 0.0, other_expected, expected / 2, 0.1 * len(db)]))
    return db, int(min_util), min_expected / len(db)


def as_table(db: Database) -> pa.Table:
    """One row per line, with the default column names."""
    rows = [
        {"transaction": tid, "item": item, "utility": utility, "probability": float(probability)}
        for tid, transaction in enumerate(db)
        for item, (utility, probability) in transaction.items()
    ]
    return pa.Table.from_pylist(rows)


def assert_same(got: Itemsets, want: Itemsets) -> None:
    """Itemsets, utilities and supports must be equal, and the other figures within a relative 1e-9."""
    missing = {items: want[items] for items in want.keys() - got.keys()}
    extra = {items: got[items] for items in got.keys() - want.keys()}
    assert not missing and not extra, f"missing: {missing}; extra: {extra}"
    for items, (utility, expected, support, *weighted) in want.items():
        got_utility, got_expected, got_support, *got_weighted = got[items]
        same = (got_utility, got_support) == (utility, support) and math.isclose(got_expected, expected, rel_tol=1e-9)
        same &= all(math.isclose(*pair, abs_tol=1e-12) for pair in zip(got_weighted, weighted, strict=True))
        assert same, f"{items}: {got[items]}, not {want[items]}"
