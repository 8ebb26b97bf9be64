"""Say when the best itemsets are exact but of little use, and which option would help."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from hupnu_spark._ui.wording import as_value, quoted

Row = dict[str, Any]

_MOST = 0.6
_NEARLY_ALL = 0.8
_CHANCE = 1.2
"""Items whose lift is below this have little to do with each other."""


def recurring(transactions: int) -> int:
    """A support at which an itemset is a habit rather than an accident: about a tenth of the root of |D|."""
    steps = [step * 10**power for power in range(8) for step in (1, 2, 3, 5)]
    return max(step for step in steps if step <= max(math.sqrt(transactions) / 10, 2))


def advice_on(best: pa.Table, summary: Mapping[str, Any], supports: Mapping[Any, int] | None = None) -> list[str]:
    """`best` has the leading itemsets of a result, and `supports` the support of each of their items, if known."""
    rows = best.to_pylist()
    if len(rows) < 3:
        return []
    if rare := _rests_on_few(rows, summary):
        return [rare]
    found = [_near_copies(rows, summary) or _one_item(rows, summary), _by_chance(rows, summary, supports)]
    return [line for line in found if line]


def _of_the_best(some: int, rows: list[Row]) -> str:
    return f"{'all of' if some == len(rows) else f'{some} of'} the best {len(rows)}"


def _rests_on_few(rows: list[Row], summary: Mapping[str, Any]) -> str | None:
    supports = sorted(row["support"] for row in rows)
    usual = supports[math.ceil(_MOST * len(rows)) - 1]
    if usual >= min(recurring(summary["transactions"]), 5) or summary["transactions"] < 3:
        return None
    rare = [support for support in supports if support <= usual]
    few = "just once" if usual == 1 else f"{usual} times or fewer"
    helps = f"--min-support {usual + 1} or more keeps those that recur."
    if (summary.get("min_support") or 1) > 1:
        helps = (
            "A higher --min-support keeps any that recur more. If none does, mine categories (--item-col) "
            "or customers (--transaction-col)."
        )
    return f"This rests on a few transactions: {_of_the_best(len(rare), rows)} occur {few}. {helps}"


def _near_copies(rows: list[Row], summary: Mapping[str, Any]) -> str | None:
    """A near-copy shares most items with a better itemset, and lies in about as many transactions."""
    if len(rows) < 10:
        return None
    copies = exact = 0
    for place, row in enumerate(rows):
        originals = [better for better in rows[:place] if _alike(row, better)]
        copies += bool(originals)
        exact += any(one["support"] == row["support"] and set(one["items"]) > set(row["items"]) for one in originals)
    if copies < _MOST * len(rows):
        return None
    helps = []
    if exact >= copies / 2 and not summary.get("closed"):
        helps.append("--closed leaves out those that a longer one covers")
    shorter = max(min(3, max(len(row["items"]) for row in rows) - 1), summary["min_length"])
    if any(len(row["items"]) > shorter for row in rows):
        helps.append(f"--max-length {shorter} keeps them short")
    if not helps:
        helps.append("--exclude with one of their items shows what else there is")
    return f"These are near-copies: {_of_the_best(copies, rows)} differ little from a better one. {'; '.join(helps)}."


def _alike(one: Row, other: Row) -> bool:
    ours, theirs = set(one["items"]), set(other["items"])
    fewer, more = sorted((one["support"], other["support"]))
    return len(ours & theirs) >= _MOST * len(ours | theirs) and fewer >= _MOST * more


def dominant(rows: list[Row], required: list[Any]) -> tuple[Any, int] | None:
    """The item that nearly all the rows hold although it was not asked for, and how many do."""
    holders = Counter(item for row in rows for item in row["items"] if item not in required)
    if len(rows) < 10 or len(holders) < 8:  # with so few items, each is bound to be in many rows
        return None
    [(item, holding)] = holders.most_common(1)
    return (item, holding) if holding >= _NEARLY_ALL * len(rows) else None


def _one_item(rows: list[Row], summary: Mapping[str, Any]) -> str | None:
    if not (found := dominant(rows, summary["contains"])):
        return None
    item, holding = found
    row = next(row for row in rows if item in row["items"])
    name = row["labels"][row["items"].index(item)] if "labels" in row else item
    where = _of_the_best(holding, rows)
    return f"One item, {quoted(name)}, is in {where}. --exclude {as_value(item)} shows what else there is."


def _by_chance(rows: list[Row], summary: Mapping[str, Any], supports: Mapping[Any, int] | None) -> str | None:
    if not supports or summary["contains"] or (transactions := summary["transactions"]) < 100:
        return None
    sets = [row for row in rows if len(row["items"]) > 1]
    chance = [transactions * math.prod(supports[item] / transactions for item in row["items"]) for row in sets]
    plain = sum(row["support"] < _CHANCE * expected for row, expected in zip(sets, chance, strict=True))
    if plain < max(_MOST * len(sets), len(rows) / 3, 3):
        return None
    return (
        f"In {_of_the_best(plain, rows)}, the items meet about as often as chance would have it: they are valuable "
        "apart, and no more so together. To find items that go together, use rules with --min-lift 1.5."
    )
