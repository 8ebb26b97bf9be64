"""Count a trie's itemsets in one block."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, frozen, kernel, step
from hupnu_spark._core.counting.trie import Coded, Trie, Walk, find_matches, hold, let_go
from hupnu_spark._core.data.blocks import Block

FIGURES = np.dtype([("utility", "i8"), ("support", "i8"), ("expected", "f8"), ("weighted", "f8")])
_VALUE = np.dtype([("utility", "i8"), ("probability", "f8")])


class _Shares(NamedTuple):
    """Each item's part of an itemset's weighted utility. The arrays are empty if that is not wanted."""

    itemsets: NDArray[np.int32]
    """For each node, which itemset it is, or -1."""
    starts: NDArray[np.int64]
    codes: NDArray[np.int32]
    sums: NDArray[np.float64]


def tally(
    block: Block, coded: Coded, trie: Trie, nodes: NDArray[np.int32] | None = None
) -> tuple[NDArray[Any], NDArray[np.float64]]:
    """Each node's figures. Given the `nodes` of distinct itemsets, also Σ p(X, t) × u({y}, t) for each entry y."""
    itemsets = np.full(0 if nodes is None else len(trie.codes), -1, np.int32)
    if nodes is not None:
        itemsets[nodes] = np.arange(len(nodes))
    sums = np.zeros(0 if nodes is None else len(coded.codes))
    shares = _Shares(itemsets, frozen(coded.starts, np.int64), frozen(coded.codes, np.int32), sums)
    figures, items = np.zeros(len(trie.codes), FIGURES), len(coded.items)
    starts, codes, utilities, probabilities = block.arrays()
    lines = starts, codes, utilities, probabilities, frozen(coded.codes_of(block.items), np.int32)
    _tally(
        *lines,
        trie.frozen(),
        Walk.of(trie, items),
        np.empty(items, _VALUE),
        np.empty(len(figures), _VALUE),
        figures,
        shares,
    )
    return figures, sums


@kernel
def _tally(
    starts: NDArray[np.int64],
    codes: NDArray[np.int32],
    utilities: NDArray[np.int64],
    probabilities: NDArray[np.float64],
    recoded: NDArray[np.int32],
    trie: Trie,
    walk: Walk,
    of_items: NDArray[Any],
    of_matches: NDArray[Any],
    figures: NDArray[Any],
    shares: _Shares,
) -> None:
    for transaction in range(len(starts) - 1):
        size = 0
        for line in range(at(starts[transaction]), at(starts[transaction + 1])):
            code = recoded[at(codes[line])]
            if code >= 0:
                size = hold(walk, size, code)
                of_items[at(code)]["utility"] = utilities[line]
                of_items[at(code)]["probability"] = probabilities[line] if len(probabilities) else 1.0
        for place in range(find_matches(trie, walk, size)):
            node = at(walk.nodes[place])
            last = of_items[at(trie.codes[node])]
            utility, probability = last["utility"], last["probability"]
            if place >= size:
                parent = of_matches[at(walk.parents[place])]
                utility, probability = utility + parent["utility"], probability * parent["probability"]
            match, total = of_matches[place], figures[node]
            match["utility"], match["probability"] = utility, probability
            total["utility"] += utility
            total["support"] += 1
            total["expected"] += probability
            total["weighted"] += probability * utility
            if len(shares.itemsets) and shares.itemsets[node] >= 0:
                _add_shares(shares, shares.itemsets[node], probability, of_items)
        let_go(walk, size)


@step
def _add_shares(shares: _Shares, itemset: int, probability: float, of_items: NDArray[Any]) -> None:
    for entry in range(at(shares.starts[at(itemset)]), at(shares.starts[at(itemset + 1)])):
        shares.sums[entry] += probability * of_items[at(shares.codes[entry])]["utility"]
