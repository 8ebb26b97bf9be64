"""Choose the few columns with no role that can show a guess to be wrong."""

from __future__ import annotations

import re
from dataclasses import replace

from hupnu_spark._core.data.vectors import is_text
from hupnu_spark._input.columns import headers, kinds, proposals, words
from hupnu_spark._input.columns.layout import NUMBER_ROLES, ColumnMapping, role_of
from hupnu_spark._input.columns.sample import Sample
from hupnu_spark._input.values.cells import UNDONE
from hupnu_spark._options.reading import ReadOptions

_OF_A_KIND = 2
_STEADY_ROWS = 20
_FEW_STATES = 12


def with_watched(mapping: ColumnMapping, sample: Sample, options: ReadOptions) -> ColumnMapping:
    used, names = mapping.positions, sample.names
    free = [i for i in range(len(names)) if i not in used.values() and sample.is_scalar(i)]
    mapping = replace(mapping, guessed_key="transaction" in used and not options.columns("transaction"))
    if not free:
        return mapping
    chosen = {
        "status": [i for i in free if _is_status(sample, i)],
        "flag": [i for i in free if words.is_undone(names[i])],
    }
    amounts = [name for slot, name in mapping.names.items() if slot in ("utility", "unit_utility")]
    if amounts and not words.has(amounts[0], "usd|eur|gbp|base|converted"):
        chosen["currency"] = [i for i in free if kinds.are_currencies(sample, i)][:1]
    guessed = [role for role in ("transaction", "item", *NUMBER_ROLES) if role in used and not options.columns(role)]
    keys = kinds.keys_of(sample, [i for slot, i in used.items() if role_of(slot) in ("transaction", "time")])
    if "transaction" in guessed and not mapping.lists:
        chosen["day"] = [i for i in free if kinds.is_day(sample, i)]
        chosen["shop"] = [i for i in free if words.has_shop(names[i]) and kinds.is_label(sample, i)][:1]
        steady = [] if chosen["shop"] else [i for i in free if _is_steady(sample, i, keys)]
        taken = {i for each in chosen.values() for i in each}
        chosen["steady"] = sorted(set(steady) - taken, key=lambda i: (len(set(sample.values(i))), i))
    positions = {f"{kind} {n}": i for kind, found in chosen.items() for n, i in enumerate(found[:_OF_A_KIND], 1)}
    if "utility" in used and "quantity" not in used and not mapping.lists and not options.declines("quantity"):
        counts = headers.fitting("quantity", names) or words.suggesting("quantity", names)
        if counts and counts[0] in free and sample.numbers(counts[0]):
            positions["count"] = counts[0]
    lone = not mapping.lists and not mapping.slots("time") and len(set(keys)) == len(keys)
    return replace(
        mapping,
        positions=used | positions,
        names=mapping.names | {slot: names[i].strip() for slot, i in positions.items()},
        constant=tuple(role for role in guessed if not mapping.lists and sample.is_constant(used[role])),
        grouping=" ".join(proposals.grouping(sample, free)) if lone else "",
    )


def _is_status(sample: Sample, position: int) -> bool:
    states = set(sample.values(position)) - {""} if is_text(sample.fields[position].type) else set()
    if not 0 < len(states) <= _FEW_STATES or words.is_undone(sample.names[position]):
        return False
    if words.has(sample.names[position], "customer|client|visitor|user|ticket|fare|trip|journey"):
        return words.has(sample.names[position], "status|state")  # such a return is none of goods
    return words.has_status(sample.names[position]) or any(re.fullmatch(UNDONE, state) for state in states)


def _is_steady(sample: Sample, position: int, keys: list[tuple[str, ...]]) -> bool:
    """It keeps its value through each transaction's rows, as a shop or a customer does."""
    same = kinds.neighbours(keys, sample.values(position))
    return len(same) >= _STEADY_ROWS and all(same) and kinds.is_label(sample, position)
