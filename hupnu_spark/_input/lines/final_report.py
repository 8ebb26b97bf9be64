"""From the findings of a whole input to its first error, or to its report."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from hupnu_spark._core.data.lines import MAX_DECIMALS
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns.layout import Layout
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import EXAMPLES, Fault, Findings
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


def conclude(name: str, paths: Sequence[str], conventions: Conventions, all_findings: Sequence[Findings]) -> ReadReport:
    """`all_findings` are in file order, and have confirmed the conventions."""
    places = _Places(all_findings)
    conventions = conventions.informed_by(all_findings)
    raise_first_fault(conventions, all_findings)
    layouts = {findings.origin.source: findings.layout for findings in all_findings if findings.layout}
    _check_alike(layouts)
    skipped = sum((findings.bad_rows for findings in all_findings), Counter[str]())
    examples = list(_examples(all_findings, places))
    empty = sum(findings.empty_transactions for findings in all_findings)
    if not empty and not any(findings.lines for findings in all_findings):
        raise InputError(f"Every row is bad. The first: {examples[0]}" if skipped else f"{name} has no transactions.")
    layout = next(iter(layouts.values()))
    description = _description(layout, paths, conventions, all_findings)
    notices = [notice for each in layouts.values() for notice in (*each.mapping.notices, *each.notices)]
    notices += _notices(conventions, all_findings, places)
    return ReadReport(
        description,
        _headline(name, layout, description),
        list(dict.fromkeys(notices)),
        dict(skipped),
        examples,
        empty,
        [*paths, *(conventions.units.paths if conventions.units else ())],
    )


def raise_first_fault(conventions: Conventions, all_findings: Sequence[Findings], *, skippable: bool = True) -> None:
    places = _Places(all_findings)
    for findings in all_findings:
        faults = [] if conventions.options.skip_bad_rows else list(findings.examples)
        faults += filter(None, [findings.fatal])
        if faults:
            first = min(
                [*filter(None, [None if conventions.decimal else findings.ambiguous]), *faults], key=lambda f: f.line
            )
            hint = " --skip-bad-rows leaves such rows out." if skippable and first in findings.examples else ""
            raise InputError(f"{places.describe(findings, first)} {first.advice}".rstrip() + hint)
    for findings in all_findings:
        if findings.ambiguous and not conventions.decimal:
            raise InputError(f"{places.describe(findings, findings.ambiguous)} {findings.ambiguous.advice}")
    in_utf8 = {findings.origin.source for findings in all_findings if findings.utf8}
    for findings in all_findings:
        if findings.not_utf8 and findings.origin.source in in_utf8:
            place = places.describe(
                findings, Fault(findings.not_utf8, "this is not UTF-8, though other text in the file is")
            )
            raise InputError(f"{place} Choose with --encoding utf-8 or --encoding cp1252.")


class _Places:
    """True line numbers, from the lengths of the splits that come before."""

    def __init__(self, all_findings: Sequence[Findings]) -> None:
        self.before: dict[tuple[str, int], int] = {}
        for source, of_file in groupby(all_findings, lambda findings: findings.origin.source):
            total = 0
            for split, of_split in groupby(of_file, lambda findings: findings.origin.split):
                self.before[source, split] = total
                total += max(findings.origin.lines_before + findings.length for findings in of_split)

    def describe(self, findings: Findings, fault: Fault) -> str:
        origin, place = findings.origin, findings.origin.source
        if fault.line and findings.located:
            line = self.before[origin.source, origin.split] + origin.lines_before + fault.line
            place += f", {findings.layout.unit if findings.layout else 'line'} {line}"
        if fault.transaction not in (None, "''") and not (findings.layout and findings.layout.from_text):
            place += f", transaction {fault.transaction}"
        return f"{place}: {(fault.detail or fault.cause).rstrip('.')}."


def _examples(all_findings: Sequence[Findings], places: _Places) -> Iterator[str]:
    seen: Counter[str] = Counter()
    for findings in all_findings:
        for fault in sorted(findings.examples, key=lambda fault: fault.line):
            seen[fault.cause] += 1
            if seen[fault.cause] <= EXAMPLES:
                yield places.describe(findings, fault)


def _check_alike(layouts: dict[str, Layout]) -> None:
    """Files may differ in encoding, delimiter and column order, but not in what they hold."""
    holders = {(tuple(layout.mapping.positions), layout.from_text): source for source, layout in layouts.items()}
    if len(holders) > 1:
        first, second = (
            f"{source} ({layouts[source].format}) has {', '.join(roles)}"
            for (roles, _), source in [*holders.items()][:2]
        )
        raise InputError(f"The files do not match: {first}, but {second}.")


def _description(
    layout: Layout, paths: Sequence[str], conventions: Conventions, all_findings: Sequence[Findings]
) -> dict[str, Any]:
    detected = "cp1252" if any(findings.not_utf8 for findings in all_findings) else "utf-8"
    description = {
        "format": layout.format,
        "encoding": (layout.encoding or detected) if layout.unit == "line" else None,
        "delimiter": layout.delimiter,
        "decimal": conventions.decimal,
        "sheet": layout.sheet,
        "row_per": "transaction" if layout.mapping.lists else "line",
        "columns": layout.mapping.names or None,
        "unit_utilities": conventions.units.source if conventions.units else None,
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


def _notices(conventions: Conventions, all_findings: Sequence[Findings], places: _Places) -> Iterator[str]:
    yield from [places.describe(findings, findings.warning) for findings in all_findings if findings.warning][:1]
    if empty := sum(findings.empty_transactions for findings in all_findings):
        yield f"Rows with no items count as transactions: there are {empty:,}."
    if source := next((findings.origin.source for findings in all_findings if findings.not_utf8), None):
        yield f"{source} is not UTF-8, so it was read as Windows-1252. If names look wrong, give --encoding."
    if rounded := sum(findings.rounded for findings in all_findings):
        yield f"Utilities were rounded to {MAX_DECIMALS} decimals in {rounded:,} of the lines."
    if len(signs := set().union(*(findings.currencies for findings in all_findings))) > 1:
        yield f"Amounts in {' and '.join(sorted(signs))} were added up as if they were in one currency."
    if comments := sum(findings.data_like_comments for findings in all_findings):
        yield f"Lines that begin with #, % or @ were left out as comments, but {comments:,} of them look like data."
    if len(set(conventions.item_names.values())) < len(conventions.item_names):
        yield "Some items share a name in the @ITEM lines. They stay distinct, with their numbers added."
