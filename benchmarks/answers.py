"""A fingerprint of a set of itemsets, which depends neither on their order nor on the order of their items."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.dataset


class Answer(NamedTuple):
    itemsets: int
    digest: int
    """The sum of a 64-bit hash of each itemset with its utility."""


def of_result(folder: Path) -> Answer:
    batches = pyarrow.dataset.dataset(folder).to_batches(columns=["items", "utility"])
    return _fingerprint((batch["items"], batch["utility"]) for batch in batches)


def of_table(table: pa.Table) -> Answer:
    return _fingerprint((batch["items"], batch["utility"]) for batch in table.to_batches())


def of_spmf(path: Path) -> Answer:
    """Read lines such as `1 2 #UTIL: 30`, or `1 2 #SUP: 3 #UTIL: 30`."""
    return _fingerprint(_spmf_batches(path) if path.stat().st_size else [])


def _spmf_batches(path: Path) -> Iterator[tuple[pa.Array, pa.Array]]:
    with path.open() as text:
        figures = [part.partition(":")[0] for part in text.readline().split("#")[1:]]
    with pyarrow.csv.open_csv(
        path,
        pyarrow.csv.ReadOptions(column_names=["items", *figures], block_size=1 << 24),
        pyarrow.csv.ParseOptions(delimiter="#", quote_char=False),
        pyarrow.csv.ConvertOptions(column_types={"items": pa.string()}),
    ) as batches:
        for batch in batches:
            utilities = pc.ascii_trim(batch["UTIL"], "UTIL: ").cast(pa.float64())
            yield pc.ascii_split_whitespace(pc.ascii_trim_whitespace(batch["items"])), utilities


def _fingerprint(batches: Iterable[tuple[pa.Array, pa.Array]]) -> Answer:
    count = digest = 0
    for itemsets, utilities in batches:
        if not len(itemsets):
            continue
        items = pc.list_flatten(itemsets).dictionary_encode()
        codes = np.array([_code(item) for item in items.dictionary.to_pylist()], np.uint64)
        lengths = pc.list_value_length(itemsets).to_numpy()
        hashes = np.add.reduceat(codes[items.indices.to_numpy()], np.cumsum(lengths) - lengths)
        hashes += (utilities.to_numpy() + 0.0).view(np.uint64)
        for _ in range(3):  # a sum of sums would not notice an item that moved to another itemset
            hashes = (hashes ^ (hashes >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
        count += len(hashes)
        digest += int(hashes.sum())
    return Answer(count, digest % 2**64)


def _code(item: object) -> int:
    return int.from_bytes(hashlib.blake2b(str(item).encode(), digest_size=8).digest(), "little")
