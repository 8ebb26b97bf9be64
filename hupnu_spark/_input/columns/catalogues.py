"""The columns of a table with a row per item."""

from __future__ import annotations

from typing import Literal

from hupnu_spark._core.data.vectors import is_text
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import headers, unused, words
from hupnu_spark._input.columns.layout import ColumnMapping
from hupnu_spark._input.columns.sample import Sample, is_single_value, type_name
from hupnu_spark._input.values.numbers import holds_numbers
from hupnu_spark._options.reading import ReadOptions

_GENERIC_KEYS = ("id", "code", "key", "name", "title", "description")
Needs = Literal["prices", "priced products", "products"]


def map_catalogue(sample: Sample, source: str, options: ReadOptions, needs: Needs) -> ColumnMapping:
    """Every column that could name an item gets an `item` slot, since the input may use codes or names."""
    names = sample.names
    roles = ("item", "unit_utility", "unit_cost", "label", "category")
    wanted = {role: options.columns(role)[0] for role in roles if options.uses(role)}
    wanted |= {slot: condition.column for slot, condition in options.conditions.items()}
    named = {slot: found[0] for slot, name in wanted.items() if (found := headers.named(name, names))}
    values = [] if needs == "products" else _prices(sample, source, named, options)
    items = [named["item"]] if "item" in named else _keys(sample, values)
    if needs == "prices" and len(names) == 2 and not values and "unit_cost" not in named:
        values = [1 - items[0] if items else 1]
    items = [i for i in items if i not in values] or [i for i in range(len(names)) if i not in values][:1]
    if not items or not (values or needs == "products"):
        raise InputError(
            f"{source}: expected columns such as 'item' and 'unit_utility' or 'price', but found {sample.listed()}. "
            "Name the column of values with --unit-utility-col."
        )
    positions = {"item" + f" {n}" * (n > 1): i for n, i in enumerate(items, 1)}
    positions |= {"unit_utility": values[0]} if values else {}
    positions |= {slot: i for slot, i in named.items() if slot not in ("item", "unit_utility")}
    for slot, position in positions.items():
        kind = sample.fields[position].type
        if not is_single_value(kind) or (slot.startswith("unit") and not (holds_numbers(kind) or is_text(kind))):
            raise InputError(
                f"{source}: expected items and numbers, but the column {names[position]!r} has {type_name(kind)}."
            )
    free = [i for i in range(len(names)) if i not in positions.values()]
    notices = tuple(unused.revenue(sample, free, values[0], options)) if values else ()
    return ColumnMapping(positions, {slot: names[i].strip() for slot, i in positions.items()}, notices=notices)


def _prices(sample: Sample, source: str, named: dict[str, int], options: ReadOptions) -> list[int]:
    """The column of prices, if there is one."""
    if options.unit_utility_col is not None and "unit_utility" not in named:
        raise InputError(
            f"{source} has no column {options.unit_utility_col!r} for --unit-utility-col, only {sample.listed()}. "
            "If the input has that column, leave out --unit-utilities."
        )
    values = [named["unit_utility"]] if "unit_utility" in named else _values(sample.names, named.get("unit_cost"))
    if len(values) > 1:
        raise InputError(
            f"{source}: {sample.listed(values)} could each be the unit utility. Choose with --unit-utility-col."
        )
    return values


def _values(names: list[str], cost: int | None) -> list[int]:
    free = ["" if i == cost else name for i, name in enumerate(names)]
    per_unit = headers.fitting("unit_utility", free)
    found = per_unit if per_unit and cost is not None else per_unit + headers.fitting("utility", free)
    own = [i for i in found if headers.bare_key(names[i]) == "unitutility"]
    margins = [i for i, name in enumerate(free) if headers.bare_key(name) == "margin"]
    return own or found or words.suggesting("unit_utility", free) or margins


def _keys(sample: Sample, values: list[int]) -> list[int]:
    free = ["" if i in values else name for i, name in enumerate(sample.names)]
    found = headers.fitting("item", free)
    if len(found) == 1 and headers.bare_key(free[found[0]]) == "item":
        return found
    found += [i for i in words.suggesting("item", free) if i not in found]
    kinds = {sample.numbers(i) is None for i in found}
    generic = [i for i, name in enumerate(free) if headers.bare_key(name) in _GENERIC_KEYS]
    return found + [i for i in generic if (sample.numbers(i) is None) not in kinds]
