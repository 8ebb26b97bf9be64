"""What to offer to baskets: the consequents of the best rules that they meet."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, kernel, step
from hupnu_spark._core.counting.trie import Coded, Matches, Trie, find_matches, grow, hold, let_go
from hupnu_spark._core.data.arrays import encode, from_numpy, to_numpy
from hupnu_spark._core.data.vectors import list_lengths, lists_of, plain
from hupnu_spark._core.items.statistics import positions_in

_CELLS = 1 << 22


def met_by(basket: pa.Array, rules: pa.Table) -> pa.Table:
    """The rules whose antecedent is in one basket, and whose consequent is not."""
    if not len(rules):
        return rules
    antecedents = plain(rules["antecedent"])
    lengths = list_lengths(antecedents)
    met = np.logical_and.reduceat(positions_in(antecedents.flatten(), basket) >= 0, np.cumsum(lengths) - lengths)
    new = positions_in(plain(rules["consequent"]).flatten(), basket) < 0
    return rules.take(from_numpy(np.flatnonzero(met & new)))


def leading_for_each_item(rules: pa.Table, by: str) -> pa.Table:
    """The rules that no other with their consequent beats in this column. That spares sorting the rest."""
    (codes, items), scores = encode(plain(rules["consequent"]).flatten()), to_numpy(plain(rules[by]))
    highest = np.full(len(items), -np.inf)
    np.maximum.at(highest, codes, scores)
    return rules.take(from_numpy(np.flatnonzero(scores == highest[codes])))


def first_for_each_item(rules: pa.Table, n: int) -> pa.Table:
    """Of ranked rules, the best one for each of the n best consequents."""
    items = plain(rules["consequent"]).flatten()
    return rules.take(from_numpy(positions_in(items.unique()[:n], items)))


class _Index(NamedTuple):
    """A rule's number is its rank, so a lower one is better."""

    starts: NDArray[np.int32]
    """The rules whose antecedent is node n are those from starts[n] to starts[n + 1] in `rules`, best first."""
    rules: NDArray[np.int32]
    consequents: NDArray[np.int32]


class Offers:
    """Rules, best first, arranged for very many baskets."""

    def __init__(self, rules: pa.Table) -> None:
        consequents = plain(rules["consequent"]).flatten()
        coded = Coded.of(plain(rules["antecedent"]), consequents)
        self._items, (self._trie, nodes, _) = coded.items, grow(coded)
        by_node = np.argsort(nodes, kind="stable")
        starts = np.searchsorted(nodes[by_node], np.arange(len(self._trie.codes) + 1))
        self._index = _Index(starts.astype(np.int32), by_node.astype(np.int32), coded.codes_of(consequents))

    def to(self, baskets: pa.Array, n: int) -> pa.Array:
        """For each basket, up to n items that it lacks, best first. A null basket is empty."""
        n = max(min(n, len(self._items)), 1)
        rows = max(_CELLS // n, 1)
        return pa.concat_arrays([self._to(baskets[i : i + rows], n) for i in range(0, max(len(baskets), 1), rows)])

    def _to(self, baskets: pa.Array, n: int) -> pa.Array:
        starts = np.concatenate([[0], np.cumsum(np.maximum(list_lengths(baskets), 0))])
        codes = positions_in(baskets.flatten(), self._items)
        index = _Index(*(np.ascontiguousarray(array, np.int32) for array in self._index))
        best, counts = np.empty((len(baskets), n), np.int32), np.zeros(len(baskets), np.int32)
        walk = Matches.of(self._trie, len(self._items))
        _offer(
            np.ascontiguousarray(starts, np.int64),
            np.ascontiguousarray(codes, np.int32),
            self._trie.frozen(),
            walk,
            index,
            n,
            best.ravel(),
            counts,
        )
        chosen = index.consequents[best[np.arange(n) < counts[:, None]]]
        return lists_of(self._items.take(from_numpy(chosen)), counts)


@kernel
def _offer(
    starts: NDArray[np.int64],
    codes: NDArray[np.int32],
    trie: Trie,
    walk: Matches,
    index: _Index,
    n: int,
    best: NDArray[np.int32],
    counts: NDArray[np.int32],
) -> None:
    for basket in range(len(starts) - 1):
        size, count, own = 0, 0, best[basket * n : basket * n + n]
        for line in range(starts[basket], starts[basket + 1]):
            size = hold(walk, size, codes[line])
        for place in range(find_matches(trie, walk, size)):
            node = walk.nodes[place]
            for position in range(index.starts[node], index.starts[node + 1]):
                rule = index.rules[position]
                if count == len(own) and rule > own[count - 1]:
                    break
                if not walk.held[at(index.consequents[rule])]:
                    count = _enter(own, count, rule, index.consequents)
        counts[basket] = count
        let_go(walk, size)


@step
def _enter(best: NDArray[np.int32], count: int, rule: int, consequents: NDArray[np.int32]) -> int:
    """Put a rule among the best so far, in place of a worse one for its item, or of the last. Returns their count."""
    place = 0
    while place < count and consequents[best[place]] != consequents[rule]:
        place += 1
    if place < count and best[place] < rule:
        return count
    place = min(place, len(best) - 1)
    count = max(count, place + 1)
    while place and best[place - 1] > rule:
        best[place] = best[place - 1]
        place -= 1
    best[place] = rule
    return count
