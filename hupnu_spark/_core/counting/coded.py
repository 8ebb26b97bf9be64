"""Given itemsets as numbers, and as a tree."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, kernel, signed, step
from hupnu_spark._core.counting.sums import Rules, nowhere
from hupnu_spark._core.counting.tabulation import itemset_type
from hupnu_spark._core.counting.tally import Counter, Tuning
from hupnu_spark._core.counting.tree import Nodes, Tree
from hupnu_spark._core.data.arrays import from_numpy
from hupnu_spark._core.data.blocks import Block, order_by_code
from hupnu_spark._core.data.database import Database, arrange
from hupnu_spark._core.data.narrow import narrow_integers
from hupnu_spark._core.data.vectors import list_lengths, lists_of, plain
from hupnu_spark._core.items.statistics import positions_in


@dataclass(frozen=True)
class Coded:
    """Itemsets as numbers. Itemset n is the entries from starts[n] to starts[n + 1], in the order of their items."""

    starts: NDArray[np.int64]
    codes: NDArray[Any]
    """Each entry's item, as a position in `items`, in a narrow type."""
    items: pa.Array
    """Those in the fewest itemsets come first. They are most often the rarest, and so have the fewest rows."""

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
        return cls(starts, narrow_integers(np.argsort(by_rarity))[by_value], items.take(from_numpy(by_rarity)))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def codes_of(self, items: pa.Array) -> NDArray[np.int32]:
        """-1 for an item that is in no itemset."""
        return positions_in(items.cast(self.items.type), self.items)

    def arranged(self, block: Block) -> Database:
        codes = self.codes_of(block.items)
        return arrange([block], lambda _: codes, len(self.items))

    def as_lists(self, entries: NDArray[Any], lengths: NDArray[Any]) -> pa.Array:
        values = self.items.take(from_numpy(self.codes[entries]))
        return lists_of(values, lengths).cast(itemset_type(self.items.type))

    def share(self, key: int, keys: int) -> slice:
        """The itemsets that a key stands for."""
        return slice(len(self) * key // keys, len(self) * (key + 1) // keys)


class Planted(NamedTuple):
    tree: Tree
    nodes: NDArray[np.int32]
    """Each itemset's."""
    depths: NDArray[np.int32]
    """For each entry, how many of its itemset's items come before it in the tree."""
    subsets: NDArray[np.int32]
    """If they were asked for: for each entry, the node of its itemset without it."""


def plant(coded: Coded, subsets: bool = False) -> Planted:
    """The tree of the itemsets, in which an item's rank is its code."""
    count, entries, lengths = len(coded.items), len(coded.codes), np.diff(coded.starts)
    longest, starts = int(lengths.max(initial=0)), np.ascontiguousarray(coded.starts, np.int64)
    most = count + (entries + int(lengths @ lengths) // 2 if subsets else entries)
    parents, items, sizes, nodes, depths, without, path = (
        np.empty(length, np.int32) for length in (most, most, most, len(coded), entries, entries * subsets, 2 * longest)
    )
    parents[:count], items[:count], sizes[:count] = -1, np.arange(count), 1
    size, done, bits = count, 0, (2 * len(coded) + longest**2 + 1).bit_length()
    while done < len(coded):
        nursery = _Nursery(parents, items, sizes, np.full(2 << bits, -1, np.int32), bits + 1)
        done, size = _plant(starts, coded.codes.astype(np.int32), nursery, size, done, path, nodes, depths, without)
        bits += 2
    order, _ = order_by_code(parents[:size] + 1, size + 1)
    numbers = np.full(size + 1, -1, np.int32)
    numbers[order] = np.arange(size)
    tree = Tree(numbers[parents[order]], items[order], np.empty(0, np.int32), sizes[order], np.ones(size, bool))
    return Planted(tree, numbers[nodes], depths, numbers[without])


def counter_of(tree: Tree, nodes: Nodes, shares: NDArray[Any] | None = None, tuning: Tuning | None = None) -> Counter:
    """For these nodes, but for single items. Figures go to a node's number, and shares from its place in `shares`."""
    places, wanted = nowhere(tree.size), np.zeros(tree.size + 1, bool)
    wanted[tree.parents[nodes]] = True
    places["figures"] = np.where(wanted[tree.parents] & (tree.lengths > 1), np.arange(tree.size), -1)
    if shares is not None:
        places["shares"][nodes] = shares
    return Counter(tree, places, Rules(), tuning)


class _Nursery(NamedTuple):
    """Nodes in the order in which they were met, and a hash table of them."""

    parents: NDArray[np.int32]
    items: NDArray[np.int32]
    lengths: NDArray[np.int32]
    table: NDArray[np.int32]
    bits: int


@step
def _slot(nursery: _Nursery, parent: int, item: int) -> int:
    """That of this node, or else the free one for it."""
    slot = signed(at(signed(parent) << 32 | item) * at(0x9E3779B97F4A7C15) >> at(64 - nursery.bits))
    node = nursery.table[at(slot)]
    while node >= 0 and (nursery.parents[at(node)] != parent or nursery.items[at(node)] != item):
        slot = (slot + 1) & (len(nursery.table) - 1)
        node = nursery.table[at(slot)]
    return slot  # type: ignore[no-any-return]


@step
def _child(nursery: _Nursery, size: int, parent: int, item: int) -> tuple[int, int]:
    """Returns it, and the number of nodes, which grows if it is new."""
    if parent < 0:
        return signed(item), size
    slot = at(_slot(nursery, parent, item))
    if nursery.table[slot] < 0:
        nursery.table[slot], nursery.parents[size], nursery.items[size] = size, parent, item
        nursery.lengths[size] = nursery.lengths[at(parent)] + 1
        size += 1
    return signed(nursery.table[slot]), size


@kernel
def _plant(
    starts: NDArray[np.int64],
    codes: NDArray[np.int32],
    nursery: _Nursery,
    size: int,
    done: int,
    path: NDArray[np.int32],
    nodes: NDArray[np.int32],
    depths: NDArray[np.int32],
    without: NDArray[np.int32],
) -> tuple[int, int]:
    """Go on from itemset `done` until the table is half full. Returns the next itemset, and the number of nodes."""
    hashed, order, gapped = 0, path[: len(path) // 2], path[len(path) // 2 :]
    for node in range(size):
        if nursery.parents[node] >= 0:
            nursery.table[at(_slot(nursery, nursery.parents[node], nursery.items[node]))] = node
            hashed += 1
    singles = size - hashed
    for itemset in range(done, len(nodes)):
        begin, length, node = starts[itemset], starts[itemset + 1] - starts[itemset], -1
        if 2 * (size - singles + length * (length if len(without) else 1)) > len(nursery.table):
            return itemset, size
        for entry in range(begin, begin + length):
            depth = 0
            for other in range(begin, begin + length):
                depth += codes[at(other)] < codes[at(entry)]
            depths[at(entry)], order[at(depth)] = depth, codes[at(entry)]
        for depth in range(length):
            for gap in range(depth if len(without) else 0):  # the paths that pass over one item each
                gapped[gap], size = _child(nursery, size, signed(gapped[gap]), order[depth])
            gapped[depth] = node
            node, size = _child(nursery, size, node, order[depth])
        nodes[itemset] = node
        for entry in range(begin, begin + length if len(without) else begin):
            without[at(entry)] = gapped[at(depths[at(entry)])]
    return len(nodes), size


def portions(tables: Iterable[pa.Table], limit: int, subsets: bool = False) -> Iterator[pa.Table]:
    """Regroup tables with a column `items`, so that the paths of each group's tree have about `limit` steps."""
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
