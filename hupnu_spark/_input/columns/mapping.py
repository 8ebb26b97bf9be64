"""From a table's header and first rows to what each of its columns holds."""

from __future__ import annotations

from hupnu_spark._core.data.vectors import is_list
from hupnu_spark._errors import TRY, InputError
from hupnu_spark._input.columns import headers, words
from hupnu_spark._input.columns.conditions import with_conditions
from hupnu_spark._input.columns.layout import ColumnMapping
from hupnu_spark._input.columns.open_roles import refusal
from hupnu_spark._input.columns.roles import RoleChoice
from hupnu_spark._input.columns.sample import PACKED, Sample
from hupnu_spark._input.columns.spread import Spread, names_places, numbered
from hupnu_spark._input.columns.watched import with_watched
from hupnu_spark._input.values.cells import rough_number
from hupnu_spark._options.reading import ReadOptions


def map_columns(sample: Sample, options: ReadOptions) -> ColumnMapping:
    return with_conditions(_mapping(sample, options), sample, options)


def _mapping(sample: Sample, options: ReadOptions) -> ColumnMapping:
    """Columns with roles come first. Only a table that lacks them is tried as one with its items spread."""
    if options.format == "wide" or any(PACKED in (field.metadata or {}) for field in sample.fields):
        return Spread(sample, options).wide()
    if options.format == "baskets" and not any(is_list(field.type) for field in sample.fields):
        return Spread(sample, options).baskets()
    choice, error = RoleChoice(sample, options), None
    try:
        if mapping := choice.mapping():
            return with_watched(mapping, sample, options)
    except InputError as raised:
        error = raised
    if headers.asks_for_lines(options):
        raise error or refusal(choice)
    spread = Spread(sample, options)
    if mapping := spread.detected():
        return mapping
    error = error or refusal(choice)
    priced = words.suggesting("unit_utility", sample.names) and TRY in str(error)
    if priced or "item" in headers.roles_in(sample.names, options) or not _is_header(sample.names):
        raise error
    stem, places = numbered(sample.names)
    hints = []
    if spread.could_be_wide():
        hints.append("If each row is a transaction and each column an item, give --format wide.")
    if places and names_places(stem):
        hints.append("If each row is a basket of items, give --format baskets.")
    raise type(error)(" ".join([str(error).partition(TRY)[0], *hints])) if hints else error


def _is_header(names: list[str]) -> bool:
    """A row of data in its place repeats a value, or mixes words and numbers."""
    numbers = [rough_number(name.strip()) is not None for name in names]
    return len(set(names)) == len(names) and len(set(numbers[1:])) == 1 and numbers[0] <= numbers[1]
