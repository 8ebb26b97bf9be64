"""Between items and what people call them: the names of `--label-col`, and near misses."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hupnu_spark._core.data.arrays import from_numpy
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.keys import as_text
from hupnu_spark._core.data.vectors import is_text, plain
from hupnu_spark._core.items.scope import as_items
from hupnu_spark._engines.base import Engine, Loaded
from hupnu_spark._errors import InputError

_SUGGESTED = 3


def names_of(items: pa.Array, loaded: Loaded) -> pa.Array | None:
    """None without `--label-col`. An item with no name stands for itself."""
    if (labels := loaded.report.labels) is None:
        return None
    places = pc.index_in(items, value_set=plain(labels["item"]).cast(items.type))
    return pc.coalesce(plain(labels["label"]).take(places), as_text(items))


def items_named(option: str, values: Sequence[Any], loaded: Loaded) -> pa.Array:
    """The items that a user means. With `--label-col`, a name will do for an item."""
    if values and (labels := loaded.report.labels) is not None:
        values = [_item_called(option, value, labels, loaded.item_type) for value in values]
    return as_items(option, values, loaded.item_type)


def _item_called(option: str, value: Any, labels: pa.Table, kind: pa.DataType) -> Any:
    text = str(value).strip()
    if pc.any(pc.equal(as_text(plain(labels["item"])), text)).as_py():
        return value
    items = sorted(labels.filter(pc.equal(labels["label"], text))["item"].to_pylist())
    if len(items) > 1:
        some = ", ".join(map(repr, items[:5]))
        raise InputError(f"{option}: {text!r} is the name of {len(items):,} items, such as {some}. Give the item.")
    try:
        return items[0] if items else as_items(option, [value], kind)[0].as_py()
    except InputError:
        near = suggestion(text, labels["label"].to_pylist())
        raise InputError(f"{option}: {text!r} is neither an item nor the name of one.{near}") from None


def did_you_mean(engine: Engine, loaded: Loaded, missing: Any) -> str:
    """A sentence, after a space, with the items or names nearest to one that is not in the input; or nothing."""
    known: list[str] = []
    if is_text(loaded.item_type):
        known += [item for part in engine.gather("looking for items", partial(_near_in, missing)) for item in part]
    if loaded.report.labels is not None:
        known += loaded.report.labels["label"].to_pylist()
    return suggestion(missing, known)


def suggestion(missing: Any, known: Iterable[str]) -> str:
    near = _nearest(str(missing), known)
    return f" Did you mean {' or '.join(map(repr, near))}?" if near else ""


def _near_in(missing: Any, block: Block) -> list[str]:
    return _nearest(str(missing), block.items.take(from_numpy(np.unique(block.codes))).to_pylist())


def _nearest(text: str, known: Iterable[str]) -> list[str]:
    """Those that differ only in case or, failing that, those that are spelled most alike."""
    spellings: dict[str, list[str]] = {}
    for name in sorted(set(known)):
        spellings.setdefault(name.casefold(), []).append(name)
    folded = text.casefold()
    alike = [folded] if folded in spellings else difflib.get_close_matches(folded, spellings, _SUGGESTED, 0.8)
    return [name for spelling in alike for name in spellings[spelling]][:_SUGGESTED]
