"""Take the signs of one batch of lines."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import encode, from_numpy, to_numpy
from hupnu_spark._core.data.buckets import hashes_of
from hupnu_spark._core.data.keys import as_text
from hupnu_spark._core.data.lines import Lines
from hupnu_spark._core.data.vectors import Mask, blank, from_mask, matches, to_mask, trimmed
from hupnu_spark._input.columns import headers, words
from hupnu_spark._input.columns.layout import ColumnMapping, role_of
from hupnu_spark._input.lines.checks import Checks
from hupnu_spark._input.lines.signs import SKETCHED, Seen, Signs, Sketch
from hupnu_spark._input.values import spelling
from hupnu_spark._input.values.cells import NO, UNDONE, rough_amount
from hupnu_spark._input.values.numbers import Numbers, read_numbers
from hupnu_spark._input.values.times import days_of

_EXAMINED, _GLANCED = 1 << 15, 1 << 12
"""The lines that a test on items takes from a file's first batch, and from each later one."""
_RUNS = 16
_MOST_VALUES = 200


@dataclass
class _Keys:
    """What the tests of several columns share."""

    ids: pa.Array
    items: pa.Array
    examined: NDArray[np.intp]

    @cached_property
    def new_id(self) -> Mask:
        return _changes(self.ids)

    @cached_property
    def sketched_items(self) -> NDArray[np.intp]:
        return self.examined[_sketched(self.items.take(from_numpy(self.examined)))[0]]


def observe(checks: Checks, lines: Lines, numbers: dict[str, Numbers]) -> None:
    mapping, rows, items = checks.layout.mapping, checks.row_of_line, checks.columns["item"]
    watched = {slot: each if rows is None else each.take(from_numpy(rows)) for slot, each in checks.watched.items()}
    quantities = numbers["quantity"].values if "quantity" in numbers else None
    if "count" in watched:
        mark = checks.conventions.decimal or checks.findings.shown_mark or "."
        quantities = read_numbers(watched.pop("count"), mark).values
    returned, examined = None, _examined(checks, len(items))
    if quantities is not None:
        if not mapping.spread and not quantities.min() >= 0:
            returned = quantities < 0
            _note_returns(checks.signs, lines, returned)
            checks.signs.counts["returns", "gaining"] += int(np.sum(returned & _has_negative_price(mapping, numbers)))
        for role in _amounts(mapping):
            if not checks.signs.of("growth", role):
                amounts = numbers[role].values[examined]
                _note_growth(checks.signs, role, items.take(from_numpy(examined)), quantities[examined], amounts)
    if not mapping.lists:
        for role in _amounts(mapping):
            if headers.bare_key(mapping.names[role]) != "utility":
                _note_repeats(checks.signs, role, lines.transactions, items, numbers[role].values)
        _note_files(checks, lines.transactions, items)
    keys = _Keys(lines.transactions, items, examined)
    for slot, column in watched.items():
        kind, name = role_of(slot), mapping.names[slot]
        if kind in ("day", "shop", "steady"):
            _note_spans(checks.signs, kind, name, keys, column)
        else:
            _note_values(checks.signs, kind, name, column if returned is None else column.filter(from_mask(~returned)))
    for slot in mapping.constant:
        column = numbers[slot].exact if slot in numbers else checks.columns[slot]
        checks.signs.values[slot] = set(as_text(column.unique()[:2]).to_pylist())


def observe_before_conditions(checks: Checks) -> None:
    """A condition may leave too few quantities to show how the price grows. Bad cells are passed over."""
    mapping, columns = checks.layout.mapping, checks.columns
    if not mapping.lists and "quantity" in columns and "unit_utility" in _amounts(mapping):
        rows = from_numpy(_examined(checks, len(columns["item"])))
        items, quantities, prices = (columns[role].take(rows) for role in ("item", "quantity", "unit_utility"))
        proof = spelling.evidence(prices)[0] if pa.types.is_string(prices.type) else {}
        mark = checks.conventions.decimal or max(".,", key=lambda mark: proof.get(mark, 0))
        quantities, prices = (read_numbers(column, mark).values for column in (quantities, prices))
        usable = np.isfinite(quantities) & np.isfinite(prices) & ~blank(items)
        _note_growth(checks.signs, "unit_utility", items, np.where(usable, quantities, 0), prices)


def _examined(checks: Checks, lines: int) -> NDArray[np.intp]:
    """Runs of lines from all over the batch, since the input may be sorted by item or by quantity."""
    most = _EXAMINED if checks.findings.origin.lines_before < _GLANCED else _GLANCED
    if lines <= most:
        return np.arange(lines)
    run = most // _RUNS
    return (np.arange(_RUNS)[:, None] * (lines - run) // (_RUNS - 1) + np.arange(run)).ravel()


def _amounts(mapping: ColumnMapping) -> list[str]:
    """The roles of columns that could be other than they seem."""
    names = {role: mapping.names[role] for role in ("unit_utility", "utility") if role in mapping.names}
    return [role for role, name in names.items() if headers.bare_key(name) not in ("unitutility", "unitutilities")]


def _has_negative_price(mapping: ColumnMapping, numbers: dict[str, Numbers]) -> Any:
    """An item with a negative profit does gain by its return."""
    return not words.has_profit(mapping.names.get("unit_utility", "profit")) and numbers["unit_utility"].values < 0


def _note_repeats(signs: Signs, role: str, ids: pa.Array, items: pa.Array, amounts: NDArray[Any]) -> None:
    """Whether the lines of a transaction have one amount, though an item's differs from one to the next."""
    ids, items, amounts = ids[:_GLANCED], items[:_GLANCED], amounts[:_GLANCED]
    together = ~_changes(ids)[1:] & _changes(items)[1:]
    signs.counts["repeats", role, "all"] += int(together.sum())
    same = int(np.sum(together & (amounts[1:] == amounts[:-1])))
    if same and same == together.sum():
        codes = encode(items)[0]
        if len({*zip(codes.tolist(), amounts.tolist(), strict=True)}) > 1.5 * len(np.unique(codes)):
            signs.counts["repeats", role, "same"] += same


def _note_files(checks: Checks, ids: pa.Array, items: pa.Array) -> None:
    """Numbers that start again in each file meet at its start. Parquet is cut up with no regard for transactions."""
    origin, layout = checks.findings.origin, checks.layout
    if layout.mapping.guessed_key and layout.from_text and not (origin.split or origin.lines_before > _GLANCED):
        files, most = checks.files(), len(ids) if origin.joined else _GLANCED
        files = (files if checks.row_of_line is None else files.take(from_numpy(checks.row_of_line)))[:most]
        for name, keys in (("transaction", ids), ("item", items)):
            checks.signs.sketches["file", name] = _sketch(keys[:most], files, False)


def _note_returns(signs: Signs, lines: Lines, returned: Mask) -> None:
    if (returned := returned & (lines.utilities < 0)).any():
        codes, items = encode(lines.items.filter(from_mask(returned)))
        sums = np.bincount(codes, lines.utilities[returned] / 10**lines.decimals, len(items))
        table = pa.Table.from_arrays([items, from_numpy(sums)], ["item", "utility"])
        signs.returns.append(table.filter(from_mask(sums < 0)))
        signs.counts["returns", "lines"] += int(returned.sum())


def _note_growth(signs: Signs, role: str, items: pa.Array, quantities: NDArray[Any], amounts: NDArray[Any]) -> None:
    """How an item's amount grows with its quantity, from its lines with the smallest one: as the power 0, or 1."""
    usable = np.flatnonzero((quantities > 0) & (amounts != 0))
    codes, distinct = encode(items.take(from_numpy(usable)))
    sizes, values = np.log(quantities[usable].astype(float)), np.log(np.abs(amounts[usable].astype(float)))
    least = np.full(len(distinct), np.inf)
    np.minimum.at(least, codes, sizes)
    steps = sizes - least[codes]
    base, larger = steps == 0, steps > 0.3
    usual = np.bincount(codes[base], values[base], len(distinct)) / np.maximum(
        np.bincount(codes[base], None, len(distinct)), 1
    )
    powers = (values - usual[codes])[larger] / steps[larger]
    signs.counts["growth", role, "all"] += len(powers)
    for trend, power in (("flat", 0), ("proportional", 1)):
        signs.counts["growth", role, trend] += int(np.sum(np.abs(powers - power) < 0.01))
        signs.counts["growth", role, f"about {trend}"] += int(np.sum(np.abs(powers - power) < 0.25))


def _note_spans(signs: Signs, kind: str, name: str, keys: _Keys, column: pa.Array) -> None:
    filled = ~blank(column)  # some exports fill such a column in an order's first row only
    if not filled.any():
        return
    heads = from_numpy(np.flatnonzero(filled & (keys.new_id | _changes(column) | np.append(True, ~filled[:-1]))))
    ids, values = keys.ids.take(heads), column.take(heads)
    new_id, new_value = _changes(ids), _changes(values)
    signs.sketches[kind, name] = _sketch(ids, values, kind == "day")
    signs.counts["runs", name, "all"] += int(new_id.sum())
    signs.counts["runs", name, "broken"] += int(np.sum(new_value & ~new_id))
    if kind == "day":
        signs.counts["clocked", name] += int(matches(as_text(values[:1]), r"\d:\d\d").sum())
    if kind != "day":
        rows = from_numpy(keys.sketched_items[filled[keys.sketched_items]])
        signs.sketches["item", name] = (
            _sketch(keys.items.take(rows), column.take(rows), False) if len(rows) else Sketch()
        )


def _changes(column: pa.Array) -> Mask:
    return np.append(True, to_mask(pc.not_equal(column[1:], column[:-1])))


def _sketched(keys: pa.Array) -> tuple[NDArray[np.intp], NDArray[np.uint64]]:
    """The rows of the keys with the smallest hashes, and every row's hash."""
    hashes = hashes_of(keys) + np.uint64(0x9E3779B97F4A7C15)
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # SplitMix64
        hashes = (hashes ^ (hashes >> np.uint64(29))) * np.uint64(factor)
    distinct = to_numpy(from_numpy(hashes).unique())
    last = min(SKETCHED, len(distinct)) - 1
    return np.flatnonzero(hashes <= np.partition(distinct, last)[last]), hashes


def _sketch(keys: pa.Array, values: pa.Array, by_day: bool) -> Sketch:
    rows, hashes = _sketched(keys)
    chosen = values.take(from_numpy(rows))
    codes, written = encode(days_of(chosen) if by_day else trimmed(as_text(chosen)))
    _, groups = np.unique(hashes[rows], return_inverse=True)
    pairs, firsts = np.unique(groups.astype(np.int64) * len(written) + codes, return_index=True)
    firsts = firsts[np.arange(len(pairs)) - np.searchsorted(groups[firsts], groups[firsts]) < 2]
    names, cells = as_text(keys.take(from_numpy(rows[firsts]))), written.take(from_numpy(codes[firsts]))
    sketch = Sketch()
    for hashed, key, cell in zip(hashes[rows[firsts]].tolist(), names.to_pylist(), cells.to_pylist(), strict=True):
        sketch[hashed] = Seen(key, (*(sketch[hashed].values if hashed in sketch else ()), cell))
    return sketch


def _note_values(signs: Signs, kind: str, name: str, column: pa.Array) -> None:
    """Count the lines of each currency, or those that a status or a flag marks as undone."""
    distinct, counts = column.value_counts().flatten()
    if kind != "flag" and len(distinct) > _MOST_VALUES:
        return
    for cell, count in zip(as_text(distinct).to_pylist(), counts.to_pylist(), strict=True):
        cell = (cell or "").strip()
        if kind == "flag":
            signs.counts["valued", name] += count
            if cell.casefold() not in NO and rough_amount(cell) != 0:
                size = rough_amount(cell) if any(map(str.isdigit, cell)) and not re.search(r"\d[-/:]", cell) else None
                mark = cell if rough_amount(cell) == 1 else "" if size is None else "> 0" if size > 0 else "< 0"
                signs.counts["undone", name, mark] += count
        elif cell.casefold() not in NO:
            signs.counts["valued", name] += count
            if kind == "currency":
                signs.counts["currency", name, cell] += count
            elif re.fullmatch(UNDONE, cell):
                signs.counts["undone", name, cell] += count
