"""From the shapes that a row may have to one key, and to a list for each role."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import from_numpy, to_numpy
from hupnu_spark._core.data.keys import as_text
from hupnu_spark._core.data.vectors import (
    Mask,
    blank,
    filled,
    from_mask,
    is_list,
    list_lengths,
    lists_of,
    matches,
    plain,
    plain_integers,
    texts,
    to_mask,
    trimmed,
)
from hupnu_spark._input.columns import cell_lists
from hupnu_spark._input.columns.layout import NUMBER_ROLES, ColumnMapping, role_of
from hupnu_spark._input.values.cells import NO, YES
from hupnu_spark._input.values.numbers import read_numbers


def joined_key(parts: Sequence[pa.Array]) -> pa.Array:
    """`7 | mon`. A bar or a backslash within a part gets a backslash, so different parts never give one key."""
    return pc.binary_join_element_wise(*map(_escaped, parts), texts([" | "])[0])


def _escaped(part: pa.Array) -> pa.Array:
    encoded = part.dictionary_encode()
    return pc.replace_substring_regex(as_text(encoded.dictionary), r"[|\\]", r"\\\0").take(encoded.indices)


def as_lists(columns: dict[str, pa.Array], mapping: ColumnMapping) -> dict[str, pa.Array]:
    """The values of each line of each row. A wide table gives `item` and `cell`."""
    if (slots := mapping.slots("cell")) or mapping.packed:
        cells = [plain(columns[slot]) for slot in slots]
        if mapping.spread == "wide":
            names = texts([mapping.names[slot] for slot in slots])
            return _from_wide(cells, names, [plain(columns[slot]) for slot in mapping.slots("packed")])
        return {"item": _from_places(cells, mapping.padding)}
    lists = {
        role: column if is_list(column.type) else cell_lists.split(column, mapping.style, numbers=role in NUMBER_ROLES)
        for role, column in ((role, plain(column)) for role, column in columns.items())
        if role_of(role) != "transaction"
    }
    return _unpadded(lists)


def count_lines(columns: dict[str, pa.Array], mapping: ColumnMapping) -> int:
    if not mapping.lists:
        return len(columns["item"])
    wanted = {"item": columns["item"]} if "item" in columns else columns
    return int(np.maximum(list_lengths(as_lists(wanted, mapping)["item"]), 0).sum())


def _absent(values: pa.Array) -> Mask:
    if pa.types.is_floating(values.type):
        return np.isnan(filled(values, np.nan))
    return blank(values)


def _unpadded(lists: dict[str, pa.Array]) -> dict[str, pa.Array]:
    """Without the places at which every list has a null or a NaN."""
    items = plain(lists["item"].flatten())
    if not (items.null_count or pa.types.is_floating(items.type)):
        return lists
    lengths, padding = list_lengths(lists["item"]), _absent(items)
    if not all(np.array_equal(list_lengths(column), lengths) for column in lists.values()):
        return lists
    values = {role: plain(column.flatten()) for role, column in lists.items()}
    for column in values.values():
        padding &= _absent(column)
    starts = from_numpy(
        np.append(0, np.cumsum(~padding))[np.append(0, np.cumsum(np.maximum(lengths, 0)))].astype(np.int32)
    )
    kept, nulls = from_mask(~padding), from_mask(lengths < 0)
    return {role: pa.ListArray.from_arrays(starts, column.filter(kept), mask=nulls) for role, column in values.items()}


def _by_row(rows: Sequence[NDArray[Any]], count: int) -> tuple[pa.Array, NDArray[Any]]:
    """For values that were found column by column in these rows: their order row by row, and each row's number."""
    together = np.concatenate(rows)
    return from_numpy(np.argsort(together, kind="stable")), np.bincount(together, minlength=count)


def _of_one_type(values: list[pa.Array], numbers: pa.DataType) -> pa.Array:
    kind = pa.string() if any(pa.types.is_string(column.type) for column in values) else numbers
    return pa.concat_arrays([column.cast(kind) for column in values])


def _from_places(cells: list[pa.Array], padding: str) -> pa.Array:
    """Padding turns a column of integers into floats, and here they are turned back."""
    rows, values = [], []
    for column in cells:
        column = trimmed(column) if pa.types.is_string(column.type) else column
        absent = _absent(column)
        if padding and pa.types.is_string(column.type):
            absent |= to_mask(pc.equal(column, texts([padding])[0]))
        rows.append(np.flatnonzero(~absent))
        values.append(column.take(from_numpy(rows[-1])))
    order, lengths = _by_row(rows, len(cells[0]))
    return lists_of(_of_one_type(values, pa.int64()).take(order), lengths)


def _from_wide(cells: list[pa.Array], names: pa.Array, packed: list[pa.Array]) -> dict[str, pa.Array]:
    written = [i for i, column in enumerate(cells) if pa.types.is_string(column.type)]
    present = dict(zip(written, _present_texts([cells[i] for i in written]), strict=True))
    found = [present.get(i) or _present_numbers(column) for i, column in enumerate(cells)]
    rows, values = [own for own, _ in found], [amounts for _, amounts in found]
    columns = np.repeat(np.arange(len(cells), dtype=np.int32), [*map(len, rows)])
    if packed:
        (filled_cells, amounts), items = _present_numbers(packed[1].flatten()), packed[0].flatten()
        rows.append(np.repeat(np.arange(len(packed[0])), list_lengths(packed[0]))[filled_cells])
        values.append(amounts)
        columns = np.append(columns, len(cells) + to_numpy(items.indices)[filled_cells])
        names = pa.concat_arrays([names, items.dictionary])
    order, lengths = _by_row(rows, len((cells or packed)[0]))
    names = pc.replace_substring(names, "\u00a0", " ")
    codes = plain_integers(names)
    items = (names if codes is None else codes).take(from_numpy(columns).take(order))
    whole = all(pa.types.is_integer(column.type) for column in values)
    amounts = _of_one_type(values, pa.int64() if whole else pa.float64()).take(order)
    return {"item": lists_of(items, lengths), "cell": lists_of(amounts, lengths)}


def _present_numbers(column: pa.Array) -> tuple[NDArray[Any], pa.Array]:
    """The rows that have an item, and its amounts in them."""
    if pa.types.is_boolean(column.type):
        rows = np.flatnonzero(to_mask(column))
        return rows, from_numpy(np.ones(len(rows), np.int8))
    values = filled(column.cast(pa.float64()) if pa.types.is_decimal(column.type) else column, 0)
    rows = np.flatnonzero((values != 0) & ~np.isnan(values))
    return rows, from_numpy(read_numbers(column.take(from_numpy(rows))).values)


def _present_texts(cells: list[pa.Array]) -> list[tuple[NDArray[Any], pa.Array]]:
    """The same for all columns of text at once, since together they have few distinct values."""
    if not cells:
        return []
    encoded = pa.concat_arrays(cells).dictionary_encode(null_encoding="encode")
    distinct = trimmed(encoded.dictionary)
    words = pc.utf8_lower(distinct)
    yes, no = (to_mask(pc.is_in(words, value_set=texts(sorted(each)))) for each in (YES, NO))
    no |= blank(words) | matches(words, r"^[-+]?(0+[.,]?0*|[.,]0+)(e[-+]?\d+)?\s*%?$")
    distinct = pc.if_else(from_mask(yes), texts(["1"])[0], distinct)
    codes = to_numpy(encoded.indices).reshape(len(cells), -1)
    rows = [np.flatnonzero(~no[own]) for own in codes]
    return [(found, distinct.take(from_numpy(own[found]))) for own, found in zip(codes, rows, strict=True)]
