"""The columns of a table of prices, which may be a whole list of products."""

from __future__ import annotations

from hupnu_spark._core.data.vectors import is_text
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import headers, unused, words
from hupnu_spark._input.columns.layout import ColumnMapping
from hupnu_spark._input.columns.sample import Sample, is_single_value, type_name
from hupnu_spark._input.values.numbers import holds_numbers
from hupnu_spark._options.reading import ReadOptions

_GENERIC_KEYS = ("id", "code", "key", "name", "title", "description")


def map_prices(sample: Sample, source: str, options: ReadOptions) -> ColumnMapping:
    """Every column that could name an item gets an `item` slot, since the input may use codes or names."""
    names = sample.names
    named = {
        role: found[0]
        for role in ("item", "unit_utility", "unit_cost", "label")
        if options.uses(role) and (found := headers.named(options.columns(role)[0], names))
    }
    if options.unit_utility_col is not None and "unit_utility" not in named:
        raise InputError(
            f"{source} has no column {options.unit_utility_col!r} for --unit-utility-col, only {sample.listed()}. "
            "If the input has that column, leave out --unit-utilities."
        )
    values = [named["unit_utility"]] if "unit_utility" in named else _values(names, named.get("unit_cost"))
    items = [named["item"]] if "item" in named else _keys(sample, values)
    if len(names) == 2 and not values and "unit_cost" not in named:
        values = [1 - items[0] if items else 1]
    items = [i for i in items if i not in values] or [i for i in range(len(names)) if i not in values][:1]
    if len(values) > 1:
        raise InputError(
            f"{source}: {sample.listed(values)} could each be the unit utility. Choose with --unit-utility-col."
        )
    if not values or not items:
        raise InputError(
            f"{source}: expected columns such as 'item' and 'unit_utility' or 'price', but found {sample.listed()}. "
            "Name the column of values with --unit-utility-col."
        )
    positions = {"item" + f" {n}" * (n > 1): i for n, i in enumerate(items, 1)} | {"unit_utility": values[0]}
    positions |= {role: named[role] for role in ("unit_cost", "label") if role in named}
    for slot, position in positions.items():
        kind = sample.fields[position].type
        if not is_single_value(kind) or (slot.startswith("unit") and not (holds_numbers(kind) or is_text(kind))):
            raise InputError(
                f"{source}: expected items and numbers, but the column {names[position]!r} has {type_name(kind)}."
            )
    free = [i for i in range(len(names)) if i not in positions.values()]
    notices = tuple(unused.revenue(sample, free, names[values[0]], options))
    return ColumnMapping(positions, {slot: names[i].strip() for slot, i in positions.items()}, notices=notices)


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
