"""From the tallies of a whole input to its first error, or to its report."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from hupnu_spark._core.data.lines import MAX_DECIMALS
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns.layout import Layout
from hupnu_spark._input.lines.conventions import Plan
from hupnu_spark._input.lines.findings import EXAMPLES, Fault, Tally
from hupnu_spark._input.report import ReadReport

_TITLES = {
    "csv": "CSV",
    "tsv": "TSV",
    "parquet": "Parquet",
    "jsonl": "JSON Lines",
    "xlsx": "a workbook",
    "spmf": "SPMF utilities",
    "spmf-probabilities": "SPMF utilities with probabilities",
    "spmf-timestamps": "SPMF utilities with timestamps",
    "spmf-uncertain": "SPMF uncertain baskets",
    "fimi": "FIMI baskets",
}
_FILES_DESCRIBED = 20


def conclude(name: str, paths: Sequence[str], plan: Plan, tallies: Sequence[Tally]) -> ReadReport:
    """`tallies` are in file order, and have confirmed the plan."""
    places = _Places(tallies)
    plan = plan.informed_by(tallies)
    raise_first_fault(plan, tallies)
    layouts = {tally.part.source: tally.layout for tally in tallies if tally.layout}
    _check_alike(layouts)
    skipped = sum((tally.bad_rows for tally in tallies), Counter[str]())
    examples = list(_examples(tallies, places))
    empty = sum(tally.empty_transactions for tally in tallies)
    if not empty and not any(tally.lines for tally in tallies):
        raise InputError(f"Every row is bad. The first: {examples[0]}" if skipped else f"{name} has no transactions.")
    layout = next(iter(layouts.values()))
    description = _description(layout, paths, plan, tallies)
    notices = [notice for each in layouts.values() for notice in (*each.mapping.notices, *each.notices)]
    notices += _notices(plan, tallies, places)
    return ReadReport(
        description,
        _headline(name, layout, description),
        list(dict.fromkeys(notices)),
        dict(skipped),
        examples,
        empty,
        [*paths, *(plan.units.paths if plan.units else ())],
    )


def raise_first_fault(plan: Plan, tallies: Sequence[Tally], *, skippable: bool = True) -> None:
    places = _Places(tallies)
    for tally in tallies:
        faults = [] if plan.options.skip_bad_rows else list(tally.examples)
        faults += filter(None, [tally.fatal])
        if faults:
            first = min([*filter(None, [None if plan.decimal else tally.ambiguous]), *faults], key=lambda f: f.line)
            hint = " --skip-bad-rows leaves such rows out." if skippable and first in tally.examples else ""
            raise InputError(f"{places.describe(tally, first)} {first.advice}".rstrip() + hint)
    for tally in tallies:
        if tally.ambiguous and not plan.decimal:
            raise InputError(f"{places.describe(tally, tally.ambiguous)} {tally.ambiguous.advice}")
    in_utf8 = {tally.part.source for tally in tallies if tally.utf8}
    for tally in tallies:
        if tally.not_utf8 and tally.part.source in in_utf8:
            place = places.describe(tally, Fault(tally.not_utf8, "this is not UTF-8, though other text in the file is"))
            raise InputError(f"{place} Choose with --encoding utf-8 or --encoding cp1252.")


class _Places:
    """True line numbers, from the lengths of the splits that come before."""

    def __init__(self, tallies: Sequence[Tally]) -> None:
        self.before: dict[tuple[str, int], int] = {}
        for source, of_file in groupby(tallies, lambda tally: tally.part.source):
            total = 0
            for split, of_split in groupby(of_file, lambda tally: tally.part.split):
                self.before[source, split] = total
                total += max(tally.part.lines_before + tally.length for tally in of_split)

    def describe(self, tally: Tally, fault: Fault) -> str:
        part, place = tally.part, tally.part.source
        if fault.line and tally.located:
            line = self.before[part.source, part.split] + part.lines_before + fault.line
            place += f", {tally.layout.unit if tally.layout else 'line'} {line}"
        if fault.transaction not in (None, "''") and not (tally.layout and tally.layout.from_text):
            place += f", transaction {fault.transaction}"
        return f"{place}: {(fault.detail or fault.cause).rstrip('.')}."


def _examples(tallies: Sequence[Tally], places: _Places) -> Iterator[str]:
    seen: Counter[str] = Counter()
    for tally in tallies:
        for fault in sorted(tally.examples, key=lambda fault: fault.line):
            seen[fault.cause] += 1
            if seen[fault.cause] <= EXAMPLES:
                yield places.describe(tally, fault)


def _check_alike(layouts: dict[str, Layout]) -> None:
    """Files may differ in encoding, delimiter and column order, but not in what they hold."""
    holders = {(tuple(layout.mapping.positions), layout.from_text): source for source, layout in layouts.items()}
    if len(holders) > 1:
        first, second = (
            f"{source} ({layouts[source].format}) has {', '.join(roles)}"
            for (roles, _), source in [*holders.items()][:2]
        )
        raise InputError(f"The files do not match: {first}, but {second}.")


def _description(layout: Layout, paths: Sequence[str], plan: Plan, tallies: Sequence[Tally]) -> dict[str, Any]:
    detected = "cp1252" if any(tally.not_utf8 for tally in tallies) else "utf-8"
    description = {
        "format": layout.format,
        "encoding": (layout.encoding or detected) if layout.unit == "line" else None,
        "delimiter": layout.delimiter,
        "decimal": plan.decimal,
        "sheet": layout.sheet,
        "row_per": "transaction" if layout.mapping.lists else "line",
        "columns": layout.mapping.names or None,
        "unit_utilities": plan.units.source if plan.units else None,
        "file_count": len(paths) or None,
        "files": list(paths[:_FILES_DESCRIBED]) or None,
    }
    return {key: value for key, value in description.items() if value is not None}


def _headline(name: str, layout: Layout, description: dict[str, Any]) -> str:
    traits = [
        f"{description['file_count']:,} files" if description.get("file_count", 1) > 1 else "",
        f"sheet {layout.sheet!r}" if layout.sheet else "",
        description["encoding"] if description.get("encoding", "utf-8") != "utf-8" else "",
        f"delimiter {layout.delimiter!r}" if layout.format == "csv" and layout.delimiter != "," else "",
        "decimal commas" if description.get("decimal") == "," else "",
        "a row per transaction" if layout.mapping.lists and layout.mapping.names else "",
    ]
    roles = [f"{role.replace('_', ' ')} = {column!r}" for role, column in layout.mapping.names.items()]
    if "unit_utilities" in description:
        roles.append(f"unit utilities from {description['unit_utilities']}")
    headline = f"Read {name}" + (f" as {_TITLES[layout.format]}" if layout.format in _TITLES else "")
    headline += f" ({', '.join(filter(None, traits))})" if any(traits) else ""
    return headline + (f": {', '.join(roles)}" if roles else "")


def _notices(plan: Plan, tallies: Sequence[Tally], places: _Places) -> Iterator[str]:
    yield from [places.describe(tally, tally.warning) for tally in tallies if tally.warning][:1]
    if empty := sum(tally.empty_transactions for tally in tallies):
        yield f"Rows with no items count as transactions: there are {empty:,}."
    if source := next((tally.part.source for tally in tallies if tally.not_utf8), None):
        yield f"{source} is not UTF-8, so it was read as Windows-1252. If names look wrong, give --encoding."
    if rounded := sum(tally.rounded for tally in tallies):
        yield f"Utilities were rounded to {MAX_DECIMALS} decimals in {rounded:,} of the lines."
    if len(signs := set().union(*(tally.currencies for tally in tallies))) > 1:
        yield f"Amounts in {' and '.join(sorted(signs))} were added up as if they were in one currency."
    if comments := sum(tally.data_like_comments for tally in tallies):
        yield f"Lines that begin with #, % or @ were left out as comments, but {comments:,} of them look like data."
    if len(set(plan.item_names.values())) < len(plan.item_names):
        yield "Some items share a name in the @ITEM lines. They stay distinct, with their numbers added."
