"""The steps that mining, inspecting and explaining share: start an engine, read the input, survey the items."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

from hupnu_spark._core.census import Census, ItemPass
from hupnu_spark._core.goal import Goal
from hupnu_spark._engines.base import Engine, Loaded
from hupnu_spark._engines.choice import as_path
from hupnu_spark._engines.options import EngineOptions
from hupnu_spark._errors import InputError
from hupnu_spark._io.limits import MAX_ITEMS_PER_TRANSACTION
from hupnu_spark._io.options import ReadOptions
from hupnu_spark._progress import Progress
from hupnu_spark._text import count


def split_options(function: str, options: dict[str, Any]) -> tuple[ReadOptions, EngineOptions]:
    reading, running = ({field.name for field in fields(kind)} for kind in (ReadOptions, EngineOptions))
    if unknown := sorted(options.keys() - reading - running):
        raise TypeError(f"{function}() got an unexpected keyword argument {unknown[0]!r}")
    return (
        ReadOptions(**{name: options[name] for name in options.keys() & reading}),
        EngineOptions(**{name: options[name] for name in options.keys() & running}),
    )


def read_input(engine: Engine, data: Any, reading: ReadOptions, progress: Progress, announce: bool = True) -> Loaded:
    loaded = engine.load(data, reading)
    source, totals = as_path(data) or "The data", loaded.totals
    if announce:
        progress.say(loaded.report.headline)
    for notice in loaded.report.notices:
        progress.notice(notice)
    totals.require_fit(source)
    if totals.longest[0] > MAX_ITEMS_PER_TRANSACTION:
        raise InputError(
            f"{source}: the transaction {totals.longest[1]!r} has {totals.longest[0]:,} items, and the limit is "
            f"{MAX_ITEMS_PER_TRANSACTION:,}. Is --transaction-col the right column?"
        )
    if not totals.lines:
        raise InputError(f"{source} has no {'usable ' if loaded.report.skipped else ''}lines to mine.")
    if totals.merged_lines:
        progress.notice(
            f"{count(totals.merged_lines, 'line')} repeated an item within a transaction. "
            "Such lines are merged: utilities add, and the largest probability counts."
        )
    return loaded


def survey_items(engine: Engine, item_pass: ItemPass, progress: Progress) -> tuple[Census, Goal]:
    census, goal = item_pass.conclude(engine.reduce("counting items", item_pass.split, item_pass.merge))
    if census.case_twins:
        examples = "; ".join(" and ".join(map(repr, twins[:3])) for twins in census.case_twins[:3])
        progress.notice(f"Some items differ only in case, and are kept apart: {examples}.")
    for option, items in (("--contains", item_pass.scope.required), ("--exclude", item_pass.scope.excluded)):
        for item in items.to_pylist():
            if item not in census.named:
                progress.notice(f"The item {item!r} of {option} is not in the input.")
    return census, goal
