"""Say when the best itemsets are exact but of little use, and which option would help."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hupnu_spark._core.data.vectors import from_mask, list_lengths, plain
from hupnu_spark._ui.tables import money
from hupnu_spark._ui.wording import as_value, quoted

Row = dict[str, Any]
Explained = Callable[[pa.Table], NDArray[np.bool_]]
"""Which itemsets have no more support than chance explains."""

_MOST = 0.6
_NEARLY_ALL = 0.8
ENOUGH_TO_TEST = 100
"""In fewer transactions so little can be beyond chance that it is not worth saying, unless asked."""
NOTHING_FOUND = "Nothing is beyond chance"


def recurring(transactions: int) -> int:
    """A support at which an itemset is a habit rather than an accident: about a tenth of the root of |D|."""
    steps = [step * 10**power for power in range(8) for step in (1, 2, 3, 5)]
    return max(step for step in steps if step <= max(math.sqrt(transactions) / 10, 2))


def advice_on(
    best: pa.Table, summary: Mapping[str, Any], explained: Explained | None = None, peaks: Sequence[float] = ()
) -> list[str]:
    """`best` has the leading itemsets of a result, and `peaks` the most that one transaction gives to each."""
    rows = best.to_pylist()
    if len(rows) >= 3 and (rare := _rests_on_few(rows, summary)):
        found = [rare, one_transaction(rows[:1], summary, peaks)]
    else:
        found = [one_transaction(rows, summary, peaks), _near_copies(rows, summary) or _one_item(rows, summary)]
    if explained and not found_nothing(summary):
        found.append(by_chance(best, summary, explained, f"the best {len(rows)}"))
    return [line for line in found if line]


def found_nothing(summary: Mapping[str, Any]) -> bool:
    return any(notice.startswith(NOTHING_FOUND) for notice in summary["notices"])


def one_transaction(rows: list[Row], summary: Mapping[str, Any], peaks: Sequence[float]) -> str | None:
    score = "weighted_utility" if summary.get("weighted") else "utility"
    lopsided = [(row, peak) for row, peak in zip(rows, peaks, strict=False) if 2 * peak > row[score] > 0]
    if not lopsided:
        return None
    row, peak = lopsided[0]
    given, whole = money([peak, row[score]])
    more = f", and so it is with {len(lopsided) - 1} more of the best {len(rows)}" * (len(lopsided) > 1)
    return (
        f"One transaction gives over half of the {score.replace('_', ' ')} of "
        f"{' + '.join(map(quoted, row.get('labels') or row['items']))} ({given} of {whole}){more}. explain shows which."
    )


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
            "A higher --min-support keeps any that recur more. If none does, mine categories (--category-col) "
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


def by_chance(itemsets: pa.Table, summary: Mapping[str, Any], explained: Explained, these: str) -> str | None:
    """Where most of the bundles among some leading itemsets are no findings."""
    bundles = itemsets.filter(from_mask(list_lengths(plain(itemsets["items"])) > 1))
    if summary["transactions"] < ENOUGH_TO_TEST or not len(bundles) or 3 * len(bundles) < len(itemsets):
        return None
    if (ordinary := int(explained(bundles).sum())) < _MOST * len(bundles):
        return None
    return (
        f"In {'all' if ordinary == len(itemsets) else ordinary} of {these}, the items meet no more often than chance "
        "explains: common items and large transactions do that alone. --beyond-chance keeps those that go together."
    )
