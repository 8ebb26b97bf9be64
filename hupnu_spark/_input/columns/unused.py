"""Notices about columns that are not used, though they would change the result."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pyarrow as pa

from hupnu_spark._core.data.vectors import is_list, is_text, plain
from hupnu_spark._input.columns import headers, words
from hupnu_spark._input.columns.sample import Sample
from hupnu_spark._input.values.numbers import holds_numbers, read_numbers
from hupnu_spark._input.values.units import units_of
from hupnu_spark._options.reading import ReadOptions

_LARGEST_USUAL_QUANTITY = 10_000


def notices(sample: Sample, positions: dict[str, int], options: ReadOptions) -> Iterator[str]:
    free = [i for i in range(len(sample.names)) if i not in positions.values()]
    if "probability" not in positions and options.probability_col is None:
        for i in free:
            if _like_probabilities(sample.fields[i], partial(sample.glimpse, i)):
                yield (
                    f"The column {sample.listed([i])} looks like probabilities but is not used: every probability is "
                    "1. Give --probability-col to use it, or --probability-col none to say so."
                )
    per_unit = "utility" not in positions or options.uses("unit_cost")
    if per_unit and "quantity" not in positions and options.quantity_col is None:
        yield from _no_quantity(sample, free, positions.get("unit_utility", positions.get("unit_cost")))
    gain, units = positions.get("utility", positions.get("unit_utility")), units_of(options)
    name = sample.names[gain] if gain is not None else units.column if units else ""
    yield from revenue(sample, free, name, options)
    for cost in (positions[role] for role in ("unit_cost", "cost") if role in positions):
        if (values := sample.numbers(cost)) and max(values) <= 0 and min(values) < 0:
            yield f"The first values of {sample.listed([cost])} are negative, so subtracting them adds to the utility."
        elif re.search("profit|gewinn", words.words(name)):
            yield f"{sample.listed([cost])} is subtracted from {name!r}, which may be net of costs already."


def _no_quantity(sample: Sample, free: list[int], per_unit: int | None) -> Iterator[str]:
    likely = [i for i in free if words.has_quantity(sample.names[i]) and sample.numbers(i) is not None]
    likely += sorted(
        (i for i in free if i not in likely and _like_quantities(sample, i)), key=lambda i: _fractional(sample, i)
    )
    start = "No quantity column was recognised, so each line counts as one unit"
    start += "." if per_unit is None else f" at its {sample.listed([per_unit])}."
    if likely:
        yield (
            f"{start} {sample.listed(likely)} could be the quantity: give --quantity-col "
            f"{sample.names[likely[0]].strip()!r}, or --quantity-col none to say that there is none."
        )
    elif per_unit is not None:
        yield f"{start} Give --quantity-col none to say that this is right."


def _like_quantities(sample: Sample, position: int) -> bool:
    name = sample.names[position]
    if not name.strip() or words.has_id(name) or words.has_time(name) or words.has_money(name):
        return False
    values = None if headers.hints_at_probability(name) else sample.numbers(position)
    return bool(
        values and 0 < sorted(values)[len(values) // 2] < _LARGEST_USUAL_QUANTITY and 3 * values.count(0) < len(values)
    )


def _fractional(sample: Sample, position: int) -> bool:
    return not all(value.is_integer() for value in sample.numbers(position) or ())


def revenue(sample: Sample, free: list[int], gain: str, options: ReadOptions) -> Iterator[str]:
    """`gain` is the header of the column that utilities come from."""
    if not gain or words.has_profit(gain) or options.declines("cost") or options.declines("unit_cost"):
        return

    def found(test: Callable[[str], bool]) -> list[int]:
        return [i for i in free if test(sample.names[i]) and sample.numbers(i) is not None]

    subtracts = options.uses("cost") or options.uses("unit_cost")
    if not subtracts and (costs := found(words.has_cost)):
        first = repr(sample.names[costs[0]].strip())
        yield (
            f"Utilities come from {gain.strip()!r} without {sample.listed(costs)}, so they are revenue, not profit. "
            f"Give --unit-cost-col {first} for a cost per unit, --cost-col {first} for one per line, "
            "or --cost-col none to keep revenue."
        )
    if discounts := found(words.has_discount):
        yield (
            f"The discount in {sample.listed(discounts)} is not applied: utilities are revenue as {gain.strip()!r} "
            "gives it. --cost-col subtracts an amount per line, and --unit-cost-col one per unit. "
            "For a rate, give a column of net prices."
        )


def _like_probabilities(column: pa.Field, sample: Callable[[], pa.Array]) -> bool:
    if headers.hints_at_probability(column.name):
        return True
    kind = column.type.value_type if is_list(column.type) else column.type
    if (
        re.search("discount|tax", headers.key(column.name))
        or words.has_cost(column.name)
        or words.has_discount(column.name)
        or pa.types.is_integer(kind)
    ):
        return False
    if not (holds_numbers(kind) or is_text(kind)):
        return False
    cells = plain(sample())
    cells = plain(cells.flatten()) if is_list(cells.type) else cells
    if is_text(kind):
        written = " ".join(filter(None, cells.to_pylist())).replace(" %", "%").split()
        share = r"0?[.,]\d+|\d\d?([.,]\d+)?%"
        in_range = all(re.fullmatch(rf"{share}|[01]([.,]0*)?|100([.,]0*)?%", word) for word in written)
        return in_range and any(re.fullmatch(share, word) and word.strip("0.,%") for word in written)
    values = read_numbers(cells.drop_null()).values
    return bool(np.all((values >= 0) & (values <= 1)) and np.any((values > 0) & (values < 1)))
