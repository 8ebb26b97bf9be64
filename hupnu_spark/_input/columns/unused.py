"""Notices about columns that are not used, though they would change the result."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median

import numpy as np
import pyarrow as pa

from hupnu_spark._core.data.vectors import is_list, is_text, plain
from hupnu_spark._input.columns import headers, kinds, words
from hupnu_spark._input.columns.layout import role_of
from hupnu_spark._input.columns.sample import Sample
from hupnu_spark._input.values.catalogue import units_of
from hupnu_spark._input.values.cells import rough_number
from hupnu_spark._input.values.numbers import holds_numbers, read_numbers
from hupnu_spark._options.reading import ReadOptions
from hupnu_spark._ui.wording import as_value

_LARGEST_USUAL_QUANTITY = 100


def notices(sample: Sample, positions: dict[str, int], options: ReadOptions, lists: bool) -> Iterator[str]:
    named = [i for each in options.conditions.values() for i in headers.named(each.column, sample.names)]
    free = [i for i in range(len(sample.names)) if i not in positions.values()]
    if "probability" not in positions and options.probability_col is None:
        for i in free:
            if (
                i not in named
                and _like_probabilities(sample.fields[i], partial(sample.glimpse, i))
                and not sample.is_empty(i)
            ):
                yield (
                    f"The column {sample.listed([i])} looks like probabilities but is not used: every probability is "
                    "1. Give --probability-col to use it, or --probability-col none to say so."
                )
    per_unit = "utility" not in positions or options.uses("unit_cost")
    if per_unit and "quantity" not in positions and options.quantity_col is None:
        yield from _no_quantity(sample, free, positions, lists)
    gain, units = positions.get("utility", positions.get("unit_utility")), units_of(options)
    if gain is not None or units:
        yield from revenue(sample, free, gain, options, whole="utility" in positions)
    name = sample.names[gain] if gain is not None else units.column if units else ""
    for cost in (positions[role] for role in ("unit_cost", "cost") if role in positions):
        if (values := sample.numbers(cost)) and max(values) <= 0 and min(values) < 0:
            yield f"The first values of {sample.listed([cost])} are negative, so subtracting them adds to the utility."
        elif re.search("profit|gewinn", words.words(name)):
            yield f"{sample.listed([cost])} is subtracted from {name!r}, which may be net of costs already."


def _no_quantity(sample: Sample, free: list[int], positions: dict[str, int], lists: bool) -> Iterator[str]:
    if lists:
        for i in free:
            if words.has(sample.names[i], "count|counts|freq|frequency|n|times|weight") and kinds.is_whole(sample, i):
                yield f"If {sample.listed([i])} is a count of baskets, it is not read: each row counts once."
    likely = [i for i in free if _like_quantities(sample, i, positions, lists)]
    if likely:
        likely.sort(key=lambda i: not words.has_quantity(sample.names[i]))
        yield (
            f"No quantity column was recognised, so each line counts as one unit. {sample.listed(likely)} could be "
            f"the quantity: give --quantity-col {as_value(sample.names[likely[0]].strip())}, or --quantity-col none "
            "to say that there is none."
        )


def _like_quantities(sample: Sample, position: int, positions: dict[str, int], lists: bool) -> bool:
    """Small counts, most often 1, that neither number a transaction's lines nor go with its item or itself."""
    name, values = sample.names[position], sample.numbers(position)
    if not values or not name.strip() or lists == sample.is_scalar(position):
        return False
    said = words.has_quantity(name) or words.has(name, "count|amount|n")
    if not said and (words.has_id(name) or words.has_time(name) or words.has_money(name)):
        return False
    counts = Counter(values)
    small = all(map(float.is_integer, values)) and 0 < median(values) < _LARGEST_USUAL_QUANTITY and max(values) > 1
    if not (
        words.has_quantity(name)
        or (small and 10 * counts[0] <= len(values) and (said or 2 * counts[1] >= max(counts.values())))
    ):
        return False
    cells, key = sample.values(position), [i for slot, i in positions.items() if role_of(slot) == "transaction"]
    of_items = kinds.groups(sample.values(positions["item"]), cells)
    of_orders = kinds.groups(kinds.keys_of(sample, key), cells)
    if any(
        sum(map(len, each)) >= (6 if said else 2) and all(len({*one}) == 1 for one in each)
        for each in (of_items, of_orders)
    ):
        return False
    return said or not (of_orders and all(len({*one}) == len(one) for one in of_orders) and _counts_up(of_orders))


def _counts_up(of_orders: list[list[str]]) -> bool:
    numbers = [[rough_number(cell) or 0 for cell in one] for one in of_orders]
    return 4 * sum(max(one) - min(one) == len(one) - 1 for one in numbers) >= 3 * len(numbers)


def revenue(
    sample: Sample, free: list[int], gain: int | None, options: ReadOptions, *, whole: bool = False
) -> Iterator[str]:
    """`gain` is the column that utilities come from, unless that is in the table of prices."""
    name = (sample.names[gain] if gain is not None else units.column if (units := units_of(options)) else "").strip()
    if not name or words.has_profit(name) or options.declines("cost") or options.declines("unit_cost"):
        return

    def found(test: Callable[[str], bool]) -> list[int]:
        return [i for i in free if test(sample.names[i]) and any(sample.numbers(i) or ())]

    subtracts = options.uses("cost") or options.uses("unit_cost")
    if not subtracts and (costs := found(words.has_cost)):
        first = as_value(sample.names[costs[0]].strip())
        yield (
            f"Utilities come from {name!r} without {sample.listed(costs)}, so they are revenue, not profit. "
            f"Give --unit-cost-col {first} for a cost per unit, --cost-col {first} for one per line, "
            "or --cost-col none to keep revenue."
        )
    for discount in found(words.has_discount)[:1]:
        others = [i for i in free if i != discount and sample.numbers(i)]
        net = [i for i in others if gain is not None and _is_discounted(sample, gain, discount, i)]
        applied = words.has(name, r"net|netto|paid|final|after|discounted") or any(
            gain is not None and _is_discounted(sample, i, discount, gain) for i in others
        )
        if net:
            option = f"--{'' if whole else 'unit-'}utility-col {as_value(sample.names[net[0]].strip())}"
            yield f"{name!r} is before the discount in {sample.listed([discount])}. For what was paid, give {option}."
        elif not applied and (not whole or words.has(name, "gross|brutto|list")):
            yield (
                f"The discount in {sample.listed([discount])} is not subtracted from {name!r}. If it should be, "
                "--cost-col subtracts an amount per line, and --unit-cost-col one per unit. "
                "For a rate, give net prices."
            )


def _is_discounted(sample: Sample, gross: int, discount: int, net: int) -> bool:
    """Whether one column is another less the discount, as an amount or a rate, wherever there is one."""
    rows = [[*map(rough_number, row)] for row in kinds.keys_of(sample, [gross, discount, net])]
    fits = [
        any(abs(before - less - after) < 0.011 for less in (abs(off), before * abs(off), before * abs(off) / 100))
        and before != after
        for before, off, after in rows
        if before and off and after is not None
    ]
    return 4 * sum(fits) > 3 * len(fits)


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
