"""The definitions of `items`, `evaluate` and `rules`, computed by brute force."""

import math

import pytest


def holders(db, items):
    """Each transaction that holds all the items, with their probability in it."""
    return [(t, math.prod(t[item][1] for item in items)) for t in db if all(item in t for item in items)]


def pro(db, items):
    return math.fsum(p for _, p in holders(db, items))


def evaluation(db, items):
    rows = [(sum(t[item][0] for item in set(items)), p) for t, p in holders(db, set(items))]
    return {
        "items": sorted(set(items)),
        "utility": sum(u for u, _ in rows),
        "expected_support": math.fsum(p for _, p in rows),
        "support": len(rows),
        "weighted_utility": math.fsum(u * p for u, p in rows),
    }


def item_row(db, item):
    own = [t[item][0] for t in db if item in t]
    return {
        "item": item,
        "utility": sum(own),
        "gains": sum(u for u in own if u > 0),
        "losses": sum(u for u in own if u < 0),
        "support": len(own),
        "expected_support": pro(db, [item]),
        "other_utility": sum(u for t in db if item in t for other, (u, _) in t.items() if other != item),
    }


def rule_rows(db, itemsets, min_confidence=0, min_lift=0):
    rows = []
    for items in itemsets:
        whole = evaluation(db, items)
        for last in items if len(items) > 1 and whole["expected_support"] > 0 else ():
            rest = [item for item in sorted(items) if item != last]
            confidence = whole["expected_support"] / pro(db, rest)
            row = {
                "antecedent": rest,
                "consequent": [last],
                "confidence": confidence,
                "lift": confidence * len(db) / pro(db, [last]),
                "expected_gain": math.fsum(p * t[last][0] for t, p in holders(db, items)) / pro(db, rest),
                "utility": whole["utility"],
                "support": whole["support"],
            }
            if confidence >= min_confidence * (1 - 1e-9) and row["lift"] >= min_lift * (1 - 1e-9):
                rows.append(row)
    return rows


def offers(rules, basket, n, by="expected_gain"):
    """From rules as dicts."""
    met = [r for r in rules if set(r["antecedent"]) <= set(basket) and r["consequent"][0] not in basket]
    met = [r for r in met if by != "expected_gain" or r[by] >= 0]
    met.sort(
        key=lambda r: (
            -r[by],
            -r["expected_gain"],
            -r["confidence"],
            len(r["antecedent"]),
            r["antecedent"],
            r["consequent"],
        )
    )
    return list(dict.fromkeys(r["consequent"][0] for r in met))[:n]


def by_rule(rows):
    return sorted(rows, key=lambda row: (row["antecedent"], row["consequent"]))


def assert_rows(got, want):
    """The same columns in the same order, and figures within the allowance for floats."""
    assert [list(row) for row in got] == [list(row) for row in want]
    for ours, theirs in zip(got, want, strict=True):
        close = {k: pytest.approx(v, rel=1e-9, abs=1e-9) if isinstance(v, float) else v for k, v in theirs.items()}
        assert ours == close
