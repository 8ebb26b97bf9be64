"""What to offer to baskets: the consequents of the best rules that they meet."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, kernel, lowest_bit, signed, step
from hupnu_spark._core.counting.coded import Coded, plant
from hupnu_spark._core.counting.tiles import WORDS, Tile, advance, begin, begin_group, fill, leads_on, routes
from hupnu_spark._core.data.arrays import encode, from_numpy, to_numpy
from hupnu_spark._core.data.database import Database, Rows, arrange_rows
from hupnu_spark._core.data.reach import NO_LIMIT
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


class ByRules:
    """Rules, best first, arranged for very many baskets."""

    def __init__(self, rules: pa.Table) -> None:
        consequents = plain(rules["consequent"]).flatten()
        coded = Coded.of(plain(rules["antecedent"]), consequents)
        self._items, (tree, nodes, *_) = coded.items, plant(coded)
        self._nodes = routes(tree, np.bincount(nodes, minlength=tree.size) > 0, nodes[:0])
        self._depth = int(tree.lengths.max(initial=0))
        by_node = np.argsort(nodes, kind="stable")
        starts = np.searchsorted(nodes[by_node], np.arange(tree.size + 1))
        self._index = _Index(starts.astype(np.int32), by_node.astype(np.int32), coded.codes_of(consequents))

    def to(self, baskets: pa.Array, n: int) -> pa.Array:
        """For each basket, up to n items that it lacks, best first. A null basket is empty."""
        n = max(min(n, len(self._items)), 1)
        rows = max(_CELLS // n, 1)
        return pa.concat_arrays([self._to(baskets[i : i + rows], n) for i in range(0, max(len(baskets), 1), rows)])

    def _to(self, baskets: pa.Array, n: int) -> pa.Array:
        ranks, codes = len(self._items), positions_in(baskets.flatten(), self._items)
        owners = np.repeat(np.arange(len(baskets)), np.maximum(list_lengths(baskets), 0))
        keys = np.sort((owners * ranks + codes)[codes >= 0])
        owners, codes = np.divmod(keys[np.diff(keys, prepend=-1) > 0], max(ranks, 1))
        db = arrange_rows([Rows(np.bincount(owners, minlength=len(baskets)), codes, owners, np.empty(0))], ranks)
        index = _Index(*(np.ascontiguousarray(array, np.int32) for array in self._index))
        best, counts = np.empty((len(baskets), n), np.int32), np.zeros(len(baskets), np.int32)
        tile = Tile.of(self._nodes, ranks, self._depth + 2, values=False)
        _offer(db, tile, np.arange(ranks, dtype=np.int32), index, n, best.ravel(), counts)
        chosen = index.consequents[best[np.arange(n) < counts[:, None]]]
        return lists_of(self._items.take(from_numpy(chosen)), counts)


@kernel
def _offer(
    db: Database,
    tile: Tile,
    firsts: NDArray[np.int32],
    index: _Index,
    n: int,
    best: NDArray[np.int32],
    counts: NDArray[np.int32],
) -> None:
    """Each line has the number of its basket in place of a utility."""
    tile.state[0]["high"] = NO_LIMIT
    for rank in range(len(firsts)):
        if not leads_on(tile, rank) or db.firsts[rank] == db.firsts[rank + 1]:
            continue
        begin_group(tile, firsts[rank : rank + 1], True, db.firsts[rank], db.firsts[rank + 1])
        while fill(db, tile, False):
            depth = begin(tile, rank)
            while depth:
                node = tile.frames[at(depth)]["node"]
                rules = index.rules[index.starts[at(node)] : index.starts[at(node + 1)]]
                for word in range(tile.state[0]["words"] if len(rules) else 0):
                    held = tile.bits[at(WORDS * depth + word)]
                    while held:
                        row, held = 64 * word + lowest_bit(held), held & (held - 1)
                        basket = db.entries.utilities[tile.entries[at(tile.tops[at(row)])]]
                        own = best[basket * n : basket * n + n]
                        counts[basket] = _consider(db, basket, rules, index.consequents, own, signed(counts[basket]))
                depth = advance(tile, depth)


@step
def _consider(
    db: Database,
    basket: int,
    rules: NDArray[np.int32],
    consequents: NDArray[np.int32],
    best: NDArray[np.int32],
    count: int,
) -> int:
    """Enter those of the rules, which the basket meets, whose consequent it lacks. Returns the count of the best."""
    for number in range(len(rules)):
        rule, entry = rules[number], signed(db.edges[at(basket)])
        if count == len(best) and rule > best[count - 1]:
            break
        left = signed(db.edges[at(basket + 1)]) - entry
        while left > 1:
            entry += left >> 1 if db.entries.items[at(entry + (left >> 1))] <= consequents[rule] else 0
            left -= left >> 1
        if db.entries.items[at(entry)] != consequents[rule]:
            count = _enter(best, count, rule, consequents)
    return count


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
