"""Many itemsets as one tree of shared prefixes, and the walk that finds those that a transaction holds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, step
from hupnu_spark._core.counting.tabulation import itemset_type
from hupnu_spark._core.data.arrays import from_numpy
from hupnu_spark._core.data.vectors import list_lengths, lists_of, plain
from hupnu_spark._core.items.statistics import positions_in

_CHILDREN_PER_SEARCH = 8
"""Testing this many children in turn costs about as much as one binary search among them."""


@dataclass(frozen=True)
class Coded:
    """Itemsets as numbers. Itemset n is the entries from starts[n] to starts[n + 1], in the order of their items."""

    starts: NDArray[np.int64]
    codes: NDArray[np.int32]
    """Each entry's item, as a position in `items`."""
    items: pa.Array
    """Those in the fewest itemsets come first. They are most often the rarest, and so end a walk soonest."""

    @classmethod
    def of(cls, itemsets: pa.Array, more_items: pa.Array | None = None) -> Coded:
        """An item that is repeated in an itemset counts once."""
        given = itemsets.flatten()
        items = (given if more_items is None else pa.concat_arrays([given, more_items])).unique()
        items, count = items.take(pc.array_sort_indices(items)), max(len(items), 1)
        owners = np.repeat(np.arange(len(itemsets)), list_lengths(itemsets))
        keys = np.sort(owners * count + positions_in(given, items), kind="stable")
        owners, by_value = np.divmod(keys[np.diff(keys, prepend=-1) > 0], count)
        by_rarity = np.argsort(np.bincount(by_value, minlength=len(items)), kind="stable")
        starts = np.searchsorted(owners, np.arange(len(itemsets) + 1))
        return cls(starts, np.argsort(by_rarity).astype(np.int32)[by_value], items.take(from_numpy(by_rarity)))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def codes_of(self, items: pa.Array) -> NDArray[np.int32]:
        """-1 for an item that is in no itemset."""
        return positions_in(items.cast(self.items.type), self.items)

    def as_lists(self, entries: NDArray[Any], lengths: NDArray[Any]) -> pa.Array:
        values = self.items.take(from_numpy(self.codes[entries]))
        return lists_of(values, lengths).cast(itemset_type(self.items.type))

    def share(self, key: int, keys: int) -> slice:
        """The itemsets that a key stands for."""
        return slice(len(self) * key // keys, len(self) * (key + 1) // keys)


class Trie(NamedTuple):
    """Node n, for each code n, is that item alone. A node's children lie side by side, in the order of their codes."""

    codes: NDArray[np.int32]
    """The item that each node adds to its parent."""
    children: NDArray[np.int32]
    """Those of node n are the nodes from children[n] to children[n + 1]."""

    def frozen(self) -> Trie:
        return Trie(np.ascontiguousarray(self.codes, np.int32), np.ascontiguousarray(self.children, np.int32))


def grow(coded: Coded, subsets: bool = False) -> tuple[Trie, NDArray[np.int32], NDArray[np.int32]]:
    """The trie and each itemset's node. With `subsets`, also for each entry the node of its itemset without it."""
    count, lengths = len(coded.items), np.diff(coded.starts)
    owners = np.repeat(np.arange(len(coded)), lengths)
    order = np.argsort(owners * count + coded.codes)
    steps = coded.codes[order].astype(np.int64)

    # A path reads `steps` from its start, and passes over the one at its gap.
    starts, gaps = coded.starts[:-1], coded.starts[1:]
    if subsets:
        places = np.empty(len(order), np.int64)
        places[order] = np.arange(len(order))
        starts, gaps = np.concatenate([starts, starts[owners]]), np.concatenate([gaps, places])
        lengths = np.concatenate([lengths, lengths[owners] - 1])

    ends, paths = steps[starts + (starts >= gaps)], np.arange(len(starts))
    codes, parents, nodes = [np.arange(count)], [np.empty(0, np.int64)], count
    for depth in range(1, int(lengths.max(initial=0))):
        paths = paths[lengths[paths] > depth]
        place = starts[paths] + depth
        level, numbers = np.unique(ends[paths] * count + steps[place + (place >= gaps[paths])], return_inverse=True)
        ends[paths] = nodes + numbers
        nodes += len(level)
        parents.append(level // count)
        codes.append(level % count)
    children = count + np.searchsorted(np.concatenate(parents), np.arange(nodes + 1))
    trie = Trie(np.concatenate(codes).astype(np.int32), children.astype(np.int32))
    return trie, ends[: len(coded)].astype(np.int32), ends[len(coded) :].astype(np.int32)


class Matches(NamedTuple):
    """Room for one transaction's matches."""

    held: NDArray[np.uint8]
    """For each code, whether the transaction holds it."""
    nodes: NDArray[np.int32]
    """The nodes that match: first the transaction's own items, and each later one after its parent."""
    parents: NDArray[np.int32]
    """For each of those later ones, its parent's place in `nodes`."""

    @classmethod
    def of(cls, trie: Trie, items: int) -> Matches:
        room = len(trie.codes) + 1
        return cls(np.zeros(items, np.uint8), np.empty(room, np.int32), np.empty(room, np.int32))


@step
def hold(walk: Matches, size: int, code: int) -> int:
    """Add an item to the transaction, which has `size` so far. Returns its new size."""
    if code < 0 or walk.held[at(code)]:
        return size
    walk.held[at(code)], walk.nodes[at(size)] = 1, code
    return size + 1


@step
def let_go(walk: Matches, size: int) -> None:
    for place in range(size):
        walk.held[at(walk.nodes[place])] = 0


@step
def find_matches(trie: Trie, walk: Matches, size: int) -> int:
    """Extend `walk.nodes` to every node that the transaction holds. Returns how many there are."""
    done, found = 0, size
    while done < found:
        node = at(walk.nodes[at(done)])
        begin, end = trie.children[node], trie.children[node + at(1)]
        if end - begin <= _CHILDREN_PER_SEARCH * size:
            for child in range(begin, end):  # with no branch to mispredict: a miss is overwritten
                walk.nodes[at(found)], walk.parents[at(found)] = child, done
                found += int(walk.held[at(trie.codes[at(child)])] != 0)
        else:
            for place in range(size):
                code = walk.nodes[place]
                if code > trie.codes[node]:
                    child = _last_up_to(trie.codes, begin, end, code)
                    walk.nodes[at(found)], walk.parents[at(found)] = child, done
                    found += int(trie.codes[at(child)] == code)
        done += 1
    return found


@step
def _last_up_to(codes: NDArray[np.int32], begin: int, end: int, code: int) -> int:
    left = end - begin
    while left > 1:
        half = left >> 1
        begin += half if codes[at(begin + half)] <= code else 0
        left -= half
    return begin


def portions(tables: Iterable[pa.Table], limit: int, subsets: bool = False) -> Iterator[pa.Table]:
    """Regroup tables with a column `items`, so that the paths of each group's trie have about `limit` steps."""
    held: list[pa.Table] = []
    room = limit
    for table in filter(len, tables):
        lengths = list_lengths(plain(table["items"])).astype(np.int64)
        spent = np.cumsum(lengths * np.maximum(lengths, 8) if subsets else np.maximum(lengths, 8))
        begin = before = 0
        while (end := int(np.searchsorted(spent, before + room)) + 1) <= len(table):
            yield pa.concat_tables([*held, table.slice(begin, end - begin)])
            held, room, begin, before = [], limit, end, spent[end - 1]
        if begin < len(table):
            held.append(table.slice(begin))
            room -= spent[-1] - before
    if held:
        yield pa.concat_tables(held)
