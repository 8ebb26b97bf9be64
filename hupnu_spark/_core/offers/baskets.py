"""Serve baskets that come in parts, with items of any type."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from hupnu_spark._core.data.arrays import from_numpy, to_numpy
from hupnu_spark._core.data.keys import as_keys, as_text
from hupnu_spark._core.data.vectors import is_text, list_lengths, lists_of, plain, trimmed
from hupnu_spark._core.items.statistics import positions_in
from hupnu_spark._core.offers.weights import Weights

_UNKNOWN = 6


class Served(NamedTuple):
    baskets: int
    served: int
    """Those that got an offer."""
    unknown: list[Any]
    """The first few of their items that nothing was learned of."""

    @classmethod
    def total(cls, parts: Sequence[Served]) -> Served:
        unknown = sorted({item for part in parts for item in part.unknown})[:_UNKNOWN]
        return cls(sum(part.baskets for part in parts), sum(part.served for part in parts), unknown)


class Offering(NamedTuple):
    weights: Weights
    n: int

    def serve(self, baskets: pa.Array, ids: pa.Array | None = None) -> tuple[pa.Table, Served]:
        """The baskets are numbered from 0."""
        given = plain(baskets.flatten())
        encoded = (trimmed(given) if is_text(given.type) else given).dictionary_encode()
        own = self._as_learned(encoded.dictionary)
        lists = lists_of(own.take(encoded.indices), np.maximum(list_lengths(baskets), 0))
        table = self.weights.offered(lists, self.n)
        table = table if ids is None else table.append_column("id", ids.take(plain(table["basket"])))
        unknown = encoded.dictionary.take(from_numpy(np.flatnonzero(positions_in(own, self.weights.items) < 0)))
        return table, Served(len(baskets), len(table["basket"].unique()), unknown.sort()[:_UNKNOWN].to_pylist())

    def _as_learned(self, items: pa.Array) -> pa.Array:
        """Null for one that cannot be of the input's type."""
        kind = self.weights.items.type
        if pa.types.is_floating(items.type) and pa.types.is_integer(kind):  # as pandas leaves them
            with suppress(pa.ArrowInvalid):
                return items.cast(kind)
        if items.type == kind or is_text(kind):
            return items if items.type == kind else as_text(items).cast(kind)
        own = [pa.nulls(0, kind)] + [pa.nulls(1, kind)] * len(items)
        for place, item in enumerate(items.to_pylist(), 1):
            with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
                own[place] = as_keys([item], kind)
        return pa.concat_arrays(own)


def numbered_from(first: int, offers: pa.Table) -> pa.Table:
    return offers.set_column(0, offers.field(0), from_numpy(to_numpy(plain(offers["basket"])) + first))
