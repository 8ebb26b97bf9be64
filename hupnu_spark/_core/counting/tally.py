"""Count a trie's itemsets in one block."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, kernel
from hupnu_spark._core.counting.trie import Coded, Matches, Trie, find_matches, hold, let_go
from hupnu_spark._core.data.blocks import Block

FIGURES = np.dtype([("utility", "i8"), ("support", "i8"), ("expected", "f8"), ("weighted", "f8"), ("swing", "f8")])
_VALUE = np.dtype([("utility", "i8"), ("probability", "f8")])


class Members(NamedTuple):
    """The items of the nodes whose utility is wanted by item. They lie in the nodes' order, as walks read them."""

    starts: NDArray[np.int32]
    """Those of node n are from starts[n] to starts[n + 1]."""
    codes: NDArray[np.int32]


_NO_MEMBERS = Members(np.empty(0, np.int32), np.empty(0, np.int32))


def members_of(coded: Coded, trie: Trie, nodes: NDArray[np.int32]) -> tuple[Members, NDArray[np.int32]]:
    """For distinct itemsets at these nodes: their members, and each entry's place among those."""
    lengths, starts = np.diff(coded.starts), np.zeros(len(trie.codes) + 1, np.int32)
    starts[nodes + 1] = lengths
    np.cumsum(starts, out=starts)
    places = np.arange(len(coded.codes)) + np.repeat(starts[nodes] - coded.starts[:-1], lengths)
    codes = np.empty_like(coded.codes)
    codes[places] = coded.codes
    return Members(starts, codes), places.astype(np.int32)


def tally(
    block: Block, coded: Coded, trie: Trie, members: Members = _NO_MEMBERS
) -> tuple[NDArray[Any], NDArray[np.float64]]:
    """Each node's figures, and Σ p(X, t) × u({y}, t) for each member y of a node X."""
    figures, shares, items = np.zeros(len(trie.codes), FIGURES), np.zeros(len(members.codes)), len(coded.items)
    starts, codes, utilities, probabilities = block.arrays()
    lines = starts, codes, utilities, probabilities, np.ascontiguousarray(coded.codes_of(block.items), np.int32)
    room = Matches.of(trie, items), np.empty(items, _VALUE), np.empty(len(figures), _VALUE)
    members = Members(*(np.ascontiguousarray(array, np.int32) for array in members))
    _tally(*lines, trie.frozen(), members, *room, figures, shares)
    return figures, shares


@kernel
def _tally(
    starts: NDArray[np.int64],
    codes: NDArray[np.int32],
    utilities: NDArray[np.int64],
    probabilities: NDArray[np.float64],
    recoded: NDArray[np.int32],
    trie: Trie,
    members: Members,
    walk: Matches,
    of_items: Annotated[NDArray[Any], _VALUE],
    of_matches: Annotated[NDArray[Any], _VALUE],
    figures: Annotated[NDArray[Any], FIGURES],
    shares: NDArray[np.float64],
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
            total["swing"] += probability * abs(utility)
            if len(shares):
                for member in range(at(members.starts[node]), at(members.starts[node + at(1)])):
                    shares[member] += probability * of_items[at(members.codes[member])]["utility"]
        let_go(walk, size)
