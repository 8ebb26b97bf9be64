"""Narrow blocks to the items that a query requires or excludes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import from_numpy
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.keys import as_keys, kind_of_keys
from hupnu_spark._core.items.statistics import positions_in
from hupnu_spark._errors import InputError


def as_items(option: str, values: Sequence[Any], item_type: pa.DataType) -> pa.Array:
    """Items that a user named, in the type that the data's items have."""
    items = [pa.nulls(0, item_type)]
    for value in values:
        try:
            items.append(as_keys([value], item_type))
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            kind = kind_of_keys(item_type)
            raise InputError(f"{option} names the item {value!r}, but the input's items are {kind}.") from None
    return pa.concat_arrays(items).unique()


@dataclass(frozen=True)
class Scope:
    required: pa.Array
    excluded: pa.Array

    def apply(self, block: Block) -> Block:
        """The transactions that hold every required item, without the lines of excluded items."""
        if not len(self.required) and not len(self.excluded):
            return block
        holds_all = per_transaction(block, lines_of(block, self.required)) == len(self.required)
        keep = np.repeat(holds_all, np.diff(block.starts)) & ~lines_of(block, self.excluded)
        lengths = per_transaction(block, keep)
        return replace(
            block,
            starts=np.concatenate([[0], np.cumsum(lengths[lengths > 0])]),
            codes=block.codes[keep],
            utilities=block.utilities[keep],
            probabilities=block.probabilities[keep] if len(block.probabilities) else block.probabilities,
            ids=block.ids.take(from_numpy(np.flatnonzero(lengths))),
        )

    def seen_in(self, block: Block) -> set[Any]:
        """Which of the named items occur."""
        named = pa.concat_arrays([self.required, self.excluded])
        if not len(named):
            return set()
        return set(block.items.take(from_numpy(np.unique(block.codes[lines_of(block, named)]))).to_pylist())


def lines_of(block: Block, items: pa.Array) -> NDArray[np.bool_]:
    return (positions_in(block.items, items) >= 0)[block.codes]


def per_transaction(block: Block, values: NDArray[Any]) -> NDArray[np.int64]:
    """The sum of a value per line over each transaction."""
    return np.add.reduceat(values, block.starts[:-1], dtype=np.int64)


def own_lines(whole: Block, items: pa.Array, weighted: bool) -> NDArray[np.float64]:
    """For each transaction that holds an itemset, a row of its items' utilities, perhaps times its probability."""
    held = lines_of(whole, items)
    held &= np.repeat(per_transaction(whole, held) == len(items), np.diff(whole.starts))
    utilities = whole.utilities[held].reshape(-1, len(items)).astype(np.float64)
    if weighted and len(whole.probabilities):
        utilities *= whole.probabilities[held].reshape(-1, len(items)).prod(axis=1, keepdims=True)
    return utilities
