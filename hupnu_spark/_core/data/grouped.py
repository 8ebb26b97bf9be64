"""Make blocks of lines that come grouped by transaction, without moving them; and prove that they did."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import encode, from_numpy, to_numpy
from hupnu_spark._core.data.blocks import Block, run_starts, select
from hupnu_spark._core.data.lines import Lines

Range = tuple[Any, Any]
"""The least and the greatest id of a block."""


class ScatteredError(Exception):
    """The lines are so far from grouped that it is no use to go on."""


class Stretch(NamedTuple):
    batches: list[Lines]
    at_edge: bool
    """It is the stream's first or last transaction, which may go on in another stream."""


def stretches(batches: Iterable[Lines], most: int) -> Iterator[Stretch]:
    """Cut a stream into about `most` lines at a time, only where the transaction changes."""
    step, at_start = max(most // 4, 1), True
    body: list[Lines] = []
    last: list[Lines] = []
    for lines in batches:
        changes = _changes(lines.transactions)
        if last and not last[-1].transactions[-1].equals(lines.transactions[0]):
            changes = np.append(0, changes)
        for begin in range(0, len(lines), step):
            cuts = changes[slice(*np.searchsorted(changes, [begin, begin + step]))]
            if not len(cuts):
                last.append(select(lines, slice(begin, begin + step)))
                continue
            last.append(select(lines, slice(begin, cuts[0])))
            if at_start:
                yield Stretch([*filter(len, last)], True)
            body += filter(len, [*([] if at_start else last), select(lines, slice(cuts[0], cuts[-1]))])
            last, at_start = [select(lines, slice(cuts[-1], begin + step))], False
            if body and sum(map(len, body)) + step > most:
                yield Stretch(body, False)
                body = []
    yield from (Stretch(rest, rest is last) for rest in (body, last) if rest)


def _changes(transactions: pa.Array) -> NDArray[np.int64]:
    """The lines whose transaction differs from that of the line before."""
    keys = to_numpy(transactions) if pa.types.is_integer(transactions.type) else encode(transactions)[0]
    starts = run_starts(keys)[:-1]
    heads = keys[starts]
    if np.any(heads[1:] < heads[:-1]) and len(repeated(heads)) > 8 + len(heads) // 1000:
        raise ScatteredError
    return starts[1:]


def repeated(values: NDArray[Any]) -> NDArray[Any]:
    """In order, each value once for every time that it occurs again."""
    ordered = np.sort(values)
    return ordered[1:][ordered[1:] == ordered[:-1]]


def id_range(ids: pa.Array) -> Range | None:
    """None for a type that Arrow and Python might not order alike."""
    if pa.types.is_temporal(ids.type):
        ids = from_numpy(to_numpy(ids))
    kinds = (pa.types.is_integer, pa.types.is_string, pa.types.is_binary, pa.types.is_decimal)
    return tuple(pc.min_max(ids).as_py().values()) if len(ids) and any(kind(ids.type) for kind in kinds) else None


def lie_apart(bodies: list[Range | None], edges: list[Range | None]) -> bool:
    """Whether the ranges prove that no transaction of a body is in another block. Each edge is one transaction."""
    if len(bodies) + len(edges) <= 1:
        return True
    ranges = [*bodies, *set(edges)]
    return all(ranges) and all(before[1] < after[0] for before, after in pairwise(sorted(filter(None, ranges))))


def holds(block: Block, ids: pa.Array) -> NDArray[np.bool_]:
    """For each transaction, whether it is one of these."""
    own = block.ids
    if own.type != ids.type:
        own, ids = own.cast(pa.int64(), safe=False), ids.cast(pa.int64(), safe=False)
    return to_numpy(pc.is_in(own, value_set=ids).cast(pa.uint8())).view(bool)


def only(block: Block, transactions: NDArray[np.bool_]) -> Block:
    """Some of a block's transactions. Its totals stay those of all."""
    if transactions.all():
        return block
    lengths = np.diff(block.starts)
    lines = np.repeat(transactions, lengths)
    return replace(
        block,
        starts=np.concatenate([[0], np.cumsum(lengths[transactions])]),
        codes=block.codes[lines],
        utilities=block.utilities[lines],
        probabilities=block.probabilities[lines] if len(block.probabilities) else block.probabilities,
        ids=block.ids.take(from_numpy(np.flatnonzero(transactions))),
    )


def unpacked(block: Block) -> Lines:
    return Lines(
        block.ids.take(from_numpy(np.repeat(np.arange(len(block.ids)), np.diff(block.starts)))),
        block.items.take(from_numpy(block.codes)),
        block.utilities,
        block.totals.decimals,
        block.probabilities if len(block.probabilities) else None,
    )
