"""Options that a table's first rows suggest, for roles that its header leaves open. They are offered, never used."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from hupnu_spark._input.columns import headers, kinds, words
from hupnu_spark._input.columns.sample import Sample
from hupnu_spark._options.reading import ReadOptions, flag
from hupnu_spark._ui.wording import as_value

_WHO = r"customer|client|member|user|household|visitor|patient|kunde|cliente"
_WHERE = r"device|sensor|host|machine|recorder|node|station|site|vehicle"
_WHAT = r"name|title|desc|description|item|product|article|dish|alarm|event|species|page|code"


def option(sample: Sample, role: str, position: int) -> str:
    return f"{flag(role)} {as_value(sample.names[position].strip())}"


def key_columns(sample: Sample, free: Sequence[int]) -> tuple[list[int], list[int]]:
    """The columns for a transaction, and those for a window's times. Either or both may be none."""
    labels = [i for i in free if kinds.is_label(sample, i) and not words.has_quantity(sample.names[i])]
    times, names = kinds.times_among(sample, free), sample.names
    moments, labels = kinds.keys_of(sample, times), [i for i in labels if i not in times]
    runs = sorted((i for i in labels if _in_runs(sample.values(i))), key=lambda i: -len(set(sample.values(i))))
    for i in runs:
        same = kinds.neighbours(sample.values(i), moments)
        if not words.has_shop(names[i]) and not words.has(names[i], _WHERE) and 2 * sum(same) >= len(same):
            return [i, *times] if words.has(names[i], _WHO) else [i], []
    for i in labels if times else ():  # a receipt's number that starts again
        same, numbered = kinds.neighbours(sample.values(i), moments), words.has_id(names[i])
        if numbered and 3 * sum(same) > 2 * len(same) > len(moments) / 2 and not _is_an_owner(names[i]):
            return [i, times[0]], []
    owners = [i for i in labels if words.has(names[i], _WHO)] or [
        i for i in labels if words.has_shop(names[i]) or words.has(names[i], _WHERE)
    ]
    if owners and times and words.has(names[owners[0]], _WHO) and kinds.time_kind(sample, times[-1]) == "date":
        return [owners[0], *times], []
    finest = sorted(owners, key=lambda i: (-len(set(sample.values(i))), -i))[:1]
    return (finest or runs[:1] or ([] if times else [i for i in labels if words.has_id(names[i])][:1])), times


def _is_an_owner(name: str) -> bool:
    return words.has(name, f"{_WHO}|{_WHERE}") or words.has_shop(name)


def _in_runs(values: list[str]) -> bool:
    """Whether equal values stand together, and many do."""
    starts = 1 + sum(before != after for before, after in pairwise(values))
    return all(values) and 1 < starts <= 0.9 * len(values) and starts <= 1.2 * len(set(values))


def key_options(sample: Sample, keys: list[int], times: list[int]) -> list[str]:
    flags = [*(option(sample, "transaction", i) for i in keys), *(option(sample, "time", i) for i in times)]
    if times:
        if min(sample.numbers(times[-1]) or [0]) > 1e12:
            return [*flags, "--window 60000s"]  # of milliseconds
        flags.append("--window 1d" if kinds.time_kind(sample, times[-1]) == "date" else "--window 1m")
    return flags


def grouping(sample: Sample, free: Sequence[int]) -> list[str]:
    """For a table whose key gives each line a transaction of its own."""
    keys, times = key_columns(sample, free)
    rows = kinds.keys_of(sample, [*keys, *times])
    if len(set(rows)) < 0.9 * len(rows):  # lines share their time exactly, as on a receipt
        return [option(sample, "transaction", i) for i in (*keys, *times)]
    return key_options(sample, keys, times)


def item_column(sample: Sample, free: Sequence[int]) -> int | None:
    """Items change from row to row, and come again."""

    def merit(position: int) -> tuple[bool, ...]:
        values, name = sample.values(position), sample.names[position]
        changes = sum(before != after for before, after in pairwise(values))
        other = _is_an_owner(name) or words.has_status(name)
        return (
            not other,
            len(set(values)) < len(values),
            10 * changes > len(values),
            words.has(name, _WHAT),
            not sample.numbers(position),
        )

    fit = [i for i in free if kinds.is_label(sample, i) and not headers.roles_in([sample.names[i]], ReadOptions())]
    return max(fit, key=merit, default=None)


def utility_option(sample: Sample, free: Sequence[int]) -> str:
    found = amount_column(sample, free)
    return option(sample, *found) if found else "--default-unit-utility 1"


def amount_column(sample: Sample, free: Sequence[int]) -> tuple[str, int] | None:
    """With the role that it would fill."""
    for pattern, role in (
        ("profit|margin", "utility"),
        ("price", "unit_utility"),
        ("sales|revenue|amount|total|spend|value|paid|umsatz|betrag|summe|montant|importe|importo|valor", "utility"),
    ):
        for i in sorted(free, key=lambda i: not words.has(sample.names[i], "net")):
            name = sample.names[i]
            if (
                words.has(name, pattern)
                and not words.has_id(name)
                and not words.has(name, "order|tax|rate")
                and sample.numbers(i)
            ):
                return role, i
    return None
