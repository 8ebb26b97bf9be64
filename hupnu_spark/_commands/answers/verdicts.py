"""Whether the leading itemsets of an earlier result hold in other data."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from hupnu_spark._ui.wording import written

RECALLED = 1000
PER = 1000
"""Periods are compared per so many transactions."""
_KEPT_SHARE = 0.5

Row = Mapping[str, Any]

_WORDS = {
    "holds": ("holds", "hold"),
    "chance": ("keeps its value but is not beyond chance", "keep their value but are not beyond chance"),
    "fell": ("brings under half as much", "bring under half as much"),
    "loses": ("makes a loss", "make a loss"),
    "absent": ("never occurs", "never occur"),
}


def key_of(items: Sequence[Any]) -> frozenset[str]:
    return frozenset(map(written, items))


def verdict(before: Row, now: Row, score: str, transactions: tuple[int, int]) -> dict[str, Any]:
    """`transactions` are those before and now. `now` has `beyond_chance` if there were enough to tell."""
    earlier, later = (PER * row[score] / total for row, total in zip((before, now), transactions, strict=True))
    faults = {
        "absent": not now["support"],
        "loses": later < 0,
        "fell": later < _KEPT_SHARE * earlier,
        "chance": len(now["items"]) > 1 and not now.get("beyond_chance", True),
    }
    word = next((word for word, found in faults.items() if found), "holds")
    return {"items": now["items"], "before": earlier, "now": later, "verdict": word}


def tally(verdicts: Sequence[Row], itemsets: int, tested: bool) -> list[str]:
    counts = Counter(one["verdict"] for one in verdicts)
    fates = ", ".join(f"{counts[word]:,} {verbs[counts[word] != 1]}" for word, verbs in _WORDS.items() if counts[word])
    start = "Here" if len(verdicts) == itemsets else f"Of the first {len(verdicts):,}"
    return [
        f"{start}, {'' if counts['holds'] else 'none holds: '}{fates}.",
        "An itemset holds if it brings at least half as much per transaction as before"
        + (", and its items go together beyond chance." if tested else "."),
    ]
