"""From the rows of a table of items to a catalogue. A bad row is never skipped, as it bears on many lines."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import to_numpy
from hupnu_spark._core.data.keys import as_words
from hupnu_spark._core.data.vectors import Mask, blank, from_mask, plain, plain_integers, texts, to_mask, trimmed
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import headers
from hupnu_spark._input.columns.catalogues import Needs
from hupnu_spark._input.columns.layout import ColumnMapping, role_of
from hupnu_spark._input.lines.checks import Checks, ParsedRows
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.final_report import raise_first_fault
from hupnu_spark._input.lines.findings import Findings, shown
from hupnu_spark._input.values.catalogue import LISTED_TWICE, Catalogue, Index
from hupnu_spark._input.values.cells import NULLS
from hupnu_spark._input.values.numbers import read_numbers
from hupnu_spark._options.reading import ROLES, ReadOptions

_NUMBERS = ("unit_utility", "unit_cost")
_TWO = {"unit_utility": "two unit utilities", "unit_cost": "two costs", "category": "two categories"}


def checked_catalogue(
    source: str,
    paths: tuple[str, ...],
    parts: Sequence[tuple[ParsedRows | None, Findings]],
    options: ReadOptions,
    needs: Needs,
) -> Catalogue:
    conventions = Conventions(ReadOptions(default_unit_utility=options.default_unit_utility), decimal=options.decimal)
    tables, mapping = [], ColumnMapping({}, {})
    for rows, findings in parts:
        if rows is not None and findings.layout is not None:
            tables.append(_checked(Checks(rows, findings.layout, conventions, findings), needs != "prices"))
            mapping = mapping if mapping.positions else findings.layout.mapping
        raise_first_fault(conventions.informed_by([findings]), [findings], skippable=False)
    if not sum(map(len, tables)):
        raise InputError(f"{source} has no {'unit utilities' if needs == 'prices' else 'rows'}.")
    if len({table.schema for table in tables}) > 1:
        raise InputError(f"The files of {source} do not have the same columns.")
    if options.unit_utility_col is not None and not mapping.names:
        raise InputError(
            f"{source} has no header, so it has no column {options.unit_utility_col!r} for --unit-utility-col."
        )
    table = pa.concat_tables(tables)
    columns = {slot: plain(table[slot]) for slot in table.column_names}
    keys = {headers.bare_key(mapping.names.get(slot, "")): columns.pop(slot) for slot in mapping.slots("item")}
    gaps = {role: blank(columns[role]) for role in _NUMBERS if role in columns}
    numbers = {role: read_numbers(pc.coalesce(columns.pop(role), texts(["0"])[0])) for role in gaps}
    if parts[0][1].layout and parts[0][1].layout.from_text and "category" in columns:
        columns["category"] = _integers_if_all(columns["category"])
    facts = {role: np.where(gaps[role], np.inf, each.values) for role, each in numbers.items()}
    facts |= {slot: _codes(cells) for slot, cells in columns.items() if slot != "label"}
    named = {role for role in ROLES if options.uses(role) and role in mapping.names}
    offers = {role for role in named if headers.named(options.columns(role)[0], [mapping.names[role]])}
    notices = [f"{source}: {notice}" for notice in mapping.notices]
    if defaulted := sum(findings.defaulted for _, findings in parts):
        notices.append(f"{source} has no price in {defaulted:,} of its rows. Those took the default unit utility.")
    catalogue = Catalogue(source, _indexes(source, keys, facts), numbers, columns, gaps)
    return replace(
        catalogue,
        decimal=conventions.informed_by([findings for _, findings in parts]).decimal,
        column=mapping.names.get("unit_utility", ""),
        offers=frozenset([*offers, *mapping.slots("condition")]),
        paths=paths,
        notices=tuple(notices),
    )


def _checked(checks: Checks, with_gaps: bool) -> pa.Table:
    """Keys as text, and numbers in their standard form. Of several columns of keys, any may be blank.

    Many products are never sold, so a list of them may leave a price or a cost empty.
    """
    mapping, columns = checks.layout.mapping, {}
    for slot in (slot for slot in mapping.positions if slot not in _NUMBERS):
        cells = checks.checked_keys(slot) if [slot] == mapping.slots("item") else checks.columns[slot]
        cells = as_words(cells) if role_of(slot) in ("item", "label") else cells
        if pa.types.is_string(cells.type):
            cells = trimmed(pc.replace_substring(cells, "\u00a0", " ") if checks.layout.from_text else cells)
        columns[slot] = _without(cells, blank(cells))
    gaps = {role: _is_gap(checks.columns[role]) for role in _NUMBERS if with_gaps and role in checks.columns}
    for role, gap in gaps.items():
        checks.columns[role] = pc.if_else(
            from_mask(gap), texts(["0"]).cast(checks.columns[role].type)[0], checks.columns[role]
        )
    for role, numbers in checks.numbers().items():
        written = numbers.exact.cast(pa.string())
        columns[role] = _without(written, gaps[role]) if role in gaps else written
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def _is_gap(cells: pa.Array) -> Mask:
    words = pc.utf8_lower(trimmed(cells.cast(pa.string())))
    return blank(words) | to_mask(pc.is_in(words, value_set=texts(sorted(NULLS))))


def _without(cells: pa.Array, which: Mask) -> pa.Array:
    return pc.if_else(from_mask(which), pa.nulls(len(cells), cells.type), cells)


def _integers_if_all(cells: pa.Array) -> pa.Array:
    return cells if plain_integers(cells.drop_null()) is None else cells.cast(pa.int64())


def _codes(cells: pa.Array) -> NDArray[Any]:
    return to_numpy(cells.dictionary_encode(null_encoding="encode").indices)


def _indexes(source: str, keys: dict[str, pa.Array], facts: dict[str, NDArray[Any]]) -> dict[str, Index]:
    """An input's item column is matched with the column of the same name, or else with all.

    Two columns of numbers are not mixed where a name decides between them, as a code of one could be in the other.
    """
    numeric = {header: plain_integers(column.drop_null()) is not None for header, column in keys.items()}
    indexes = {"": _index(list(keys.values()), facts)}
    for header, own in keys.items() if len(keys) > 1 else ():
        indexes[header] = _index([own, *(keys[other] for other in keys if numeric[other] != numeric[header])], facts)
    index = indexes[""]
    if len(keys) == 1 and len(twice := np.flatnonzero(index.rows == LISTED_TWICE)):
        item = index.items[int(twice[0])]
        rows = np.flatnonzero(to_mask(pc.equal(index.items, item)))
        slot, values = next((slot, each[rows]) for slot, each in facts.items() if len(set(each[rows])) > 1)
        problem = _TWO.get(slot, "two rows that differ")
        if slot == "unit_utility":
            problem += ", " + " and ".join(f"{value:.15g}" for value in list(dict.fromkeys(values.tolist()))[:2])
        raise InputError(f"{source}: the item {shown(item.as_py())} has {problem}.")
    return indexes


def _index(keys: list[pa.Array], facts: dict[str, NDArray[Any]]) -> Index:
    items, rows = pa.concat_arrays(keys), np.tile(np.arange(len(keys[0])), len(keys))
    firsts = to_numpy(pc.index_in(items, value_set=items))
    for values in facts.values():
        rows[firsts[np.tile(values, len(keys)) != np.tile(values, len(keys))[firsts]]] = LISTED_TWICE
    return Index(items, rows)
