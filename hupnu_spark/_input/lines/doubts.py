"""What the signs of a whole input say against the way in which it was read."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from hupnu_spark._core.data.arrays import encode, from_numpy, to_numpy
from hupnu_spark._core.data.vectors import plain
from hupnu_spark._input.columns import headers
from hupnu_spark._input.columns.layout import ColumnMapping
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.signs import SKETCHED, Signs, Sketch
from hupnu_spark._input.values.cells import rough_number
from hupnu_spark._options.conditions import condition_on
from hupnu_spark._options.reading import flag
from hupnu_spark._ui.tables import amount
from hupnu_spark._ui.wording import as_value, count, percent

_SPANNING = 0.05
"""Some orders do go on past midnight."""
_ENOUGH_REPEATS = 10
_TIMES = {
    "clock": "hold no date, so the same minute of different days is one window. Repeat --time-col for the date",
    "milliseconds": "are taken as seconds, but may be milliseconds. If so, a minute is --window 60000s",
    "days": "are taken as seconds, but may be a spreadsheet's numbers for days. If so, save them as dates",
    "digits": "are taken as seconds, though they look like dates such as 20240301. If so, a day is --window 1s",
}


def doubts(signs: Signs, mapping: ColumnMapping, conventions: Conventions, lines: int) -> Iterator[str]:
    yield from [*_key(signs, mapping)] or _files(signs, mapping)
    yield from _repeats(signs, mapping)
    yield from _constants(signs, mapping, lines)
    yield from _growth(signs, mapping, conventions)
    yield from _undone(signs, conventions, lines)
    yield from _returns(signs, mapping, lines)
    yield from _currencies(signs, lines)
    if len(kinds := list(signs.of("times"))) == 1 and kinds[0] in _TIMES:
        yield f"The times in {mapping.names['time']!r} {_TIMES[kinds[0]]}."


def _key(signs: Signs, mapping: ColumnMapping) -> Iterator[str]:
    """One date that holds for each transaction clears the key of the others, such as the day of delivery."""
    spans = {name: (kind, each) for (kind, name), each in signs.sketches.items() if kind not in ("item", "file")}
    days = {name for name, (kind, _) in spans.items() if kind == "day"}
    doubtful = [name for name, (_, sketch) in spans.items() if sketch.share >= _SPANNING]
    doubtful = [name for name in doubtful if name not in days or days <= set(doubtful)]
    doubtful = [name for name in doubtful if spans[name][0] != "steady" or _marks_a_transaction(signs, name)]
    if all(name not in days and _goes_with_the_item(signs, name) for name in doubtful):
        return
    doubtful = [name for name in doubtful if name in days][:1] + [name for name in doubtful if name not in days]
    key, sketch = mapping.names["transaction"], spans[doubtful[0]][1]
    flags = [f"--transaction-col {as_value(name)}" for name in (key, *doubtful)]
    if doubtful[0] in days and signs.counts["clocked", doubtful[0]]:
        flags.append(flags.pop(1).replace("--transaction-col", "--time-col", 1) + " --window 1d")
    example, about = min(sketch.spanning), "about " * (len(sketch) == SKETCHED and sketch.share < 1)
    yield (
        f"{key!r} may not tell transactions apart: {about}{percent(sketch.share, 1)} of its values come with more than "
        f"one {' and '.join(map(repr, doubtful))}, as {example.key!r} does with "
        f"{' and '.join(map(repr, sorted(example.values)))}. "
        f"Lines that never met would then count as together. If so, give {' '.join(flags)}. If not, {flags[0]} says so."
    )


def _marks_a_transaction(signs: Signs, name: str) -> bool:
    """The column changes between runs of an id and not within them; and it is not a trait of the item."""
    runs = signs.of("runs", name)
    return 100 * runs["broken"] < runs["all"] and signs.sketches["item", name].share >= _SPANNING


def _goes_with_the_item(signs: Signs, name: str) -> bool:
    """As a shop's section does: it changes within runs of an id, and never for an item."""
    return (
        10 * signs.of("runs", name)["broken"] > signs.of("runs", name)["all"] and not signs.sketches["item", name].share
    )


def _files(signs: Signs, mapping: ColumnMapping) -> Iterator[str]:
    """Files that divide the items among them do share their transactions, as do those whose dates agree."""
    keys, items = (signs.sketches.get(("file", name), Sketch()) for name in ("transaction", "item"))
    if keys.share >= 0.5 and items.share and not any(kind == "day" for kind, _ in signs.sketches):
        key, example = mapping.names["transaction"], min(keys.spanning)
        yield (
            f"{key!r} may start again in each file: {example.key!r} is in {' and in '.join(sorted(example.values))}, "
            "and most of its values are in several. Lines that never met would then count as together. If so, give "
            f"--per-file. If not, --transaction-col {as_value(key)} says so."
        )


def _repeats(signs: Signs, mapping: ColumnMapping) -> Iterator[str]:
    for role in ("unit_utility", "utility"):
        if (counts := signs.of("repeats", role))["same"] == counts["all"] >= _ENOUGH_REPEATS:
            yield (
                f"{mapping.names[role]!r} is the same on every line of a transaction, so it may be the transaction's "
                "total, which is then counted once for each item. A column with each line's own amount is needed."
            )


def _constants(signs: Signs, mapping: ColumnMapping, lines: int) -> Iterator[str]:
    for slot, (value, *others) in signs.values.items():
        if not others and lines > 1 and (slot in ("transaction", "item") or rough_number(value) == 0):
            role = slot.replace("_", " ")
            name = mapping.names[slot]
            yield f"{name!r} is {value!r} in every line, so it may not be the {role}. {flag(slot)} names another."


def _growth(signs: Signs, mapping: ColumnMapping, conventions: Conventions) -> Iterator[str]:
    names, quantity = mapping.names, mapping.names.get("quantity", mapping.names.get("count"))
    if signs.price_is_total and "unit_utility" in names:
        price = names["unit_utility"]
        if conventions.price_is_total:
            taken = f"it is taken as each line's total. --unit-utility-col {as_value(price)} multiplies it anyway"
        else:
            taken = f"it seems to be each line's total. If it is, give --utility-col {as_value(price)} instead"
        yield f"An item's {price!r} grows with its {quantity!r}, so {taken}."
    if signs.total_is_price and "utility" in names:
        yield (
            f"{names['utility']!r} is taken as each line's whole utility, but an item's does not grow with its "
            f"{quantity!r}. For a value per unit, give --unit-utility-col {as_value(names['utility'])}."
        )


def _undone(signs: Signs, conventions: Conventions, lines: int) -> Iterator[str]:
    """A column that a condition names has been thought of."""
    facts, flags = [], []
    for name in signs.of("valued"):
        marks = signs.of("undone", name)
        if marks and not any(headers.named(each.column, [name]) for each in conventions.options.conditions.values()):
            amounts = sorted({"> 0", "< 0"} & marks.keys())
            said = "is not 0" if amounts else f"says {' or '.join(map(repr, sorted(marks)))}"
            said = "is filled" if "" in marks else said
            facts.append(
                f"{name!r} {said} in {marks.total():,} of {count(lines, 'line')} ({percent(marks.total(), lines)})"
            )
            conditions = [condition_on(name, "=" if mark else "!=", mark) for mark in sorted(marks)]
            if amounts and "" not in marks:
                conditions = [condition_on(name, *mark.split()) for mark in amounts]
            flags += [f"--drop-transactions {as_value(condition)}" for condition in conditions]
    if facts:
        yield (
            f"Cancelled or refunded orders are mined with the rest: {', and '.join(facts)}. "
            f"To leave them out, give {' '.join(flags)}."
        )


def _returns(signs: Signs, mapping: ColumnMapping, lines: int) -> Iterator[str]:
    if gaining := signs.counts["returns", "gaining"]:
        quantity = mapping.names["quantity"]
        yield (
            f"In {count(gaining, 'line')}, both {quantity!r} and {mapping.names['unit_utility']!r} are negative, so "
            f"they count as gains. If they are returns, --where {as_value(condition_on(quantity, '>', '0'))} leaves "
            "them out."
        )
    if returned := signs.counts["returns", "lines"]:
        back = -sum(float(to_numpy(plain(table["utility"])).sum()) for table in signs.returns)
        quantity = mapping.names.get("quantity", mapping.names.get("count", "quantity"))
        yield (
            f"Returns take back {amount(round(back, 6))}, in {count(returned, 'line')} with a negative {quantity!r} "
            f"({percent(returned, lines)}). A return in another transaction is not taken off the bundle that was sold. "
            f"--where {as_value(condition_on(quantity, '>', '0'))} leaves them out."
        )


def _currencies(signs: Signs, all_lines: int) -> Iterator[str]:
    for name, valued in signs.of("valued").items():
        found = sorted(signs.of("currency", name).items(), key=lambda each: (-each[1], each[0]))
        if len({currency.casefold() for currency, _ in found}) > 1:
            shares = ", ".join(f"{currency!r} in {percent(lines, valued)}" for currency, lines in found[:4])
            advice = f"--where {as_value(condition_on(name, '=', found[0][0]))}"
            if valued < all_lines:  # it may stand in each transaction's first line alone
                others = (as_value(condition_on(name, "=", currency)) for currency, _ in found[1:])
                advice = " ".join(f"--drop-transactions {other}" for other in others)
            yield (
                f"Amounts in {len(found)} currencies are added up as if they were in one: {name!r} is {shares} of the "
                f"lines{' that name one' * (valued < all_lines)}. {advice} keeps one."
            )


def returns_by_item(signs: Signs) -> pa.Table | None:
    if not signs.returns:
        return None
    table = pa.concat_tables(signs.returns, promote_options="permissive")
    codes, items = encode(plain(table["item"]))
    sums = np.bincount(codes, to_numpy(plain(table["utility"])), len(items))
    return pa.Table.from_arrays([items, from_numpy(sums)], ["item", "utility"]).take(from_numpy(np.flatnonzero(sums)))
