"""Which row groups of a Parquet file hold no row that --where keeps, going by their statistics or their folder."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hupnu_spark._core.data.vectors import Mask, plain, plain_type, to_mask
from hupnu_spark._input.columns.layout import Layout
from hupnu_spark._input.columns.leaves import Leaf
from hupnu_spark._input.formats.tables import UsedColumns
from hupnu_spark._input.lines.findings import Findings, Origin
from hupnu_spark._input.report import WHERE, WHERE_ROWS
from hupnu_spark._input.values.comparing import judge, kind_of, time_of
from hupnu_spark._input.values.spelling import has_marks
from hupnu_spark._input.values.times import holds_times
from hupnu_spark._options.conditions import Condition
from hupnu_spark._options.reading import ReadOptions


def pushed_down(used: UsedColumns, options: ReadOptions) -> Iterator[tuple[Condition, Leaf]]:
    """The conditions by which rows may go unread. None may where any row could drop its transaction."""
    mapping = used.layout.mapping
    for slot, condition in options.conditions.items() if not options.drops else ():
        leaf = used.leaves.get(mapping.aliases.get(slot, slot))
        split = mapping.lists and mapping.aliases.get(slot, "transaction").split()[0] not in (
            "transaction",
            "time",
            "cell",
        )
        hides = mapping.aliases.get(slot) == "quantity" and "unit_utility" in mapping.names  # how the price grows
        if leaf and not split and not hides and not pa.types.is_nested(leaf.field.type):
            yield condition, leaf


def unread(origin: Origin, layout: Layout, rows: int, options: ReadOptions) -> Findings:
    """For rows that a condition ruled out. Where there are several, any one of them may have been met."""
    met = {slot for slot, condition in options.conditions.items() if len(options.conditions) > 1 or condition.negated}
    left_out = Counter({WHERE_ROWS if layout.mapping.lists else WHERE: rows})
    return Findings(origin, layout, rows, left_out=left_out, met=met)


def surely_fail(condition: Condition, cells: pa.Array, options: ReadOptions) -> Mask:
    """Not those whose meaning depends on the rest of the input."""
    cells = plain(cells)
    verdict = judge(condition, cells, options.decimal or ".", options.date_order)
    if verdict.times and (verdict.times.doubtful is not None or (verdict.times.proof and not options.date_order)):
        return np.zeros(len(cells), bool)
    if verdict.kind == "number" and pa.types.is_string(cells.type) and has_marks(cells) and not options.decimal:
        return np.zeros(len(cells), bool)
    return ~verdict.met & ~verdict.unreadable


def ruled_out(condition: Condition, field: pa.Field, metadata: Any, options: ReadOptions) -> Mask:
    groups = [metadata.row_group(number) for number in range(metadata.num_row_groups)]
    places = [i for i in range(len(metadata.schema)) if metadata.schema.column(i).path == field.name]
    found = [group.column(places[0]).statistics for group in groups] if len(places) == 1 else []
    known = np.array([bool(each and each.has_min_max and each.has_null_count) for each in found], bool)
    if not known.any():
        return np.zeros(len(groups), bool)
    try:
        kind = plain_type(field.type)
        least, most = (
            pa.array([getattr(s, end) if ok else None for s, ok in zip(found, known, strict=True)], kind)
            for end in ("min", "max")
        )
    except (pa.ArrowException, ValueError, OverflowError):  # such as a year that Python lacks
        return np.zeros(len(groups), bool)
    if _is_a_range(condition, kind, options):
        bounds = {"=": [("<=", least), (">=", most)]}.get(condition.operator) or [
            (condition.operator, least if "<" in condition.operator else most)
        ]
        fails = [surely_fail(replace(condition, operator=operator), ends, options) for operator, ends in bounds]
        return known & np.any(fails, axis=0)
    full = np.array([ok and not each.null_count for each, ok in zip(found, known, strict=True)], bool)
    constant = full & to_mask(pc.equal(least, most)) & (not pa.types.is_floating(kind))  # statistics pass over NaN
    return constant & surely_fail(condition, least, options)


def _is_a_range(condition: Condition, kind: pa.DataType, options: ReadOptions) -> bool:
    if condition.negated or pa.types.is_string(kind):
        return False
    compared = kind_of(condition, kind)
    time = time_of(condition, options.date_order) if compared == "date" else None
    return compared == "number" or bool(time and time.dated[0] and holds_times(kind))
