"""The name to show for each item: the one that most of its lines give it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import encode, from_numpy, to_numpy
from hupnu_spark._core.data.keys import as_words
from hupnu_spark._core.data.vectors import blank, from_mask, plain, trimmed
from hupnu_spark._input.lines.findings import UNDECODABLE


def counted(items: pa.Array, labels: pa.Array, lines: NDArray[Any]) -> pa.Table:
    """A row for each distinct item and label, with the sum of its `lines`. Blank labels are left out."""
    labels = trimmed(as_words(labels))
    named = ~blank(labels)
    (item_codes, items), (label_codes, labels) = (encode(each.filter(from_mask(named))) for each in (items, labels))
    width = max(len(labels), 1)
    pairs, pair_of_line = np.unique(item_codes.astype(np.int64) * width + label_codes, return_inverse=True)
    labels = pc.replace_substring(labels, UNDECODABLE, "\ufffd")
    sums = np.bincount(pair_of_line, lines[named], len(pairs)).astype(np.int64)
    columns = [items.take(from_numpy(pairs // width)), labels.take(from_numpy(pairs % width)), from_numpy(sums)]
    return pa.Table.from_arrays(columns, ["item", "label", "lines"])


def distinct(counts: Sequence[pa.Table]) -> pa.Table:
    columns = [[plain(table[name]) for table in counts] for name in ("item", "label", "lines")]
    if len(kinds := {column.type for column in columns[0]}) > 1:
        kind = pa.int64() if all(map(pa.types.is_integer, kinds)) else pa.string()
        columns[0] = [column.cast(kind, safe=False) for column in columns[0]]
    items, labels, lines = map(pa.concat_arrays, columns)
    return counted(items, labels, to_numpy(lines))


def commonest(counts: Sequence[pa.Table]) -> pa.Table:
    """`item` and `label`, in the order of the items. Of equally common labels, the smallest."""
    ranked = distinct(counts)
    ranked = ranked.take(
        pc.sort_indices(ranked, [("item", "ascending"), ("lines", "descending"), ("label", "ascending")])
    )
    firsts = np.flatnonzero(np.diff(encode(plain(ranked["item"]))[0], prepend=-1))
    return ranked.select(["item", "label"]).take(from_numpy(firsts))
