"""One type for the ids of all files, and one for their items."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import pyarrow as pa

from hupnu_spark._core.data.lines import Lines
from hupnu_spark._errors import InputError
from hupnu_spark._input.lines.findings import Findings

KeyTypes = dict[str, pa.DataType]
"""By the fields of `Lines`."""

_UNITS = ("s", "ms", "us", "ns")


def common_types(all_findings: Iterable[Findings]) -> KeyTypes:
    """Files may hold integers of different widths, but not integers in one and text in another."""
    holders: dict[str, dict[pa.DataType, str]] = {}
    for findings in all_findings:
        for role, kind in findings.key_types.items():
            holders.setdefault(role, {})[kind] = findings.origin.source
    common = {role: _widest(list(kinds)) for role, kinds in holders.items()}
    for role in (role for role, kind in common.items() if kind is None):
        kinds = ", but ".join(f"{kind} in {source}" for kind, source in holders[role].items())
        raise InputError(f"The files do not match: {role} are {kinds}.")
    return common


def _widest(kinds: list[pa.DataType]) -> pa.DataType | None:
    """A type that holds the values of them all."""
    if len(set(kinds)) == 1:
        return kinds[0]
    if all(map(pa.types.is_integer, kinds)):
        return None if pa.uint64() in kinds else pa.int64()
    if all(map(pa.types.is_timestamp, kinds)) and len({kind.tz for kind in kinds}) == 1:
        return max(kinds, key=lambda kind: _UNITS.index(kind.unit))
    return None


def fits(findings: Findings, types: KeyTypes) -> bool:
    """Whether a batch's lines can be given these types."""
    return all(
        role in types and _widest([kind, types[role]]) == types[role] for role, kind in findings.key_types.items()
    )


def in_types(lines: Lines, types: KeyTypes) -> Lines:
    try:
        changed = {role: keys.cast(kind) for role, kind in types.items() if (keys := getattr(lines, role)).type != kind}
    except pa.ArrowInvalid as error:
        raise InputError(f"The files do not match: {error}.") from None
    return replace(lines, **changed) if changed else lines
