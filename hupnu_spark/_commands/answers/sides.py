"""The gains and the losses behind a few itemsets' utilities. A result holds only their sum, so this takes a pass."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hupnu_spark._commands.inputs.dataset import Dataset
from hupnu_spark._commands.inputs.opening import started
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.items.scope import as_items, own_lines
from hupnu_spark._engines.choice import as_path
from hupnu_spark._errors import HupnuError, InputError
from hupnu_spark._options.calls import Read
from hupnu_spark._ui.progress import Silence


@dataclass(frozen=True)
class Provenance:
    """The input that a result came from, for as long as someone else keeps it."""

    call: Read
    data: Callable[[], Any]

    @classmethod
    def of(cls, call: Read, engine: str) -> Provenance | None:
        """None where going back would mean reading an input on Spark again."""
        if engine != "local" and not isinstance(call.data, Dataset):
            return None
        try:
            data = partial(str, path) if (path := as_path(call.data)) else weakref.ref(call.data)
        except TypeError:  # a list
            return None
        return cls(replace(call, data=None), data)

    def again(self) -> Read | None:
        return None if (data := self.data()) is None else replace(self.call, data=data)


def gains_and_losses(
    provenance: Provenance | None, data: Any, summary: Mapping[str, Any], itemsets: pa.Table, score: str
) -> NDArray[np.float64] | None:
    """A row for each itemset: its gains, and its losses as a negative number. None if the input is out of reach."""
    net = itemsets[score].to_numpy()
    if not summary["negative_utility"]:
        return np.column_stack([net, np.zeros(len(net))])
    if data is not None:
        if (sides := _checked(Read(data), itemsets, score)) is None:
            raise InputError("data gives other utilities than the result. Pass read() of the same input and options.")
        return sides
    with suppress(HupnuError, OSError):  # closed, moved or changed since
        return _checked(call, itemsets, score) if provenance and (call := provenance.again()) else None
    return None


def _checked(call: Read, itemsets: pa.Table, score: str) -> NDArray[np.float64] | None:
    sides = _sides(call, itemsets["items"].to_pylist(), score == "weighted_utility")
    gap = np.abs(sides.sum(axis=1) - itemsets[score].to_numpy())
    return sides if np.all(gap <= 1e-9 * np.abs(sides).sum(axis=1)) else None


def _sides(call: Read, itemsets: Sequence[Sequence[Any]], weighted: bool) -> NDArray[np.float64]:
    with started(call, progress=Silence()) as run:
        loaded = run.read()
        wanted = [as_items("The result", items, loaded.item_type) for items in itemsets]
        parts = run.engine.gather("splitting gains and losses", partial(_measure, wanted, weighted))
    return np.asarray(loaded.totals.real(np.sum(parts, axis=0)))


def _measure(itemsets: Sequence[pa.Array], weighted: bool, whole: Block) -> NDArray[np.float64]:
    sides = np.zeros((len(itemsets), 2))
    for row, items in zip(sides, itemsets, strict=True):
        utilities = own_lines(whole, items, weighted)
        row[:] = np.maximum(utilities, 0).sum(), np.minimum(utilities, 0).sum()
    return sides
