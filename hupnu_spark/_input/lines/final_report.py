"""From the findings of a whole input to its first error, or to its report."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from hupnu_spark._errors import InputError
from hupnu_spark._input.columns.layout import Layout
from hupnu_spark._input.lines import labels, notices
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.description import described, headline
from hupnu_spark._input.lines.doubts import doubts, returns_by_item
from hupnu_spark._input.lines.findings import EXAMPLES, Fault, Findings, signs_of
from hupnu_spark._input.lines.key_types import common_types
from hupnu_spark._input.lines.places import Places
from hupnu_spark._input.report import NoUtilitiesError, ReadReport
from hupnu_spark._input.values.catalogue import catalogues_of, units_of


def conclude(name: str, paths: Sequence[str], conventions: Conventions, all_findings: Sequence[Findings]) -> ReadReport:
    """`all_findings` are in file order, and have confirmed the conventions."""
    places = Places(all_findings)
    conventions = conventions.informed_by(all_findings)
    raise_first_fault(conventions, all_findings)
    layouts = {findings.origin.source: findings.layout for findings in all_findings if findings.layout}
    _check_alike(layouts)
    common_types(all_findings)
    skipped = sum((findings.bad_rows for findings in all_findings), Counter[str]())
    examples = list(_examples(all_findings, places))
    empty = sum(findings.empty_transactions for findings in all_findings)
    lines, left_out = (
        sum(findings.lines for findings in all_findings),
        sum((f.left_out for f in all_findings), Counter[str]()),
    )
    unmet = list(notices.unmet(conventions.options, all_findings))
    if not empty and not lines:
        if not skipped and (left_out or any(findings.dropped for findings in all_findings)):
            raise InputError(" ".join([f"{name}: the conditions leave nothing to mine.", *unmet]))
        raise InputError(
            f"Every row is bad. The first: {examples[0][1]}" if skipped else f"{name} has no transactions."
        )
    layout, signs, options = next(iter(layouts.values())), signs_of(all_findings), conventions.options
    priced = units_of(options) if not {"utility", "unit_utility"} & set(layout.mapping.roles) else None
    mapping = replace(
        layout.mapping, names={k: v for each in reversed(layouts.values()) for k, v in each.mapping.names.items()}
    )
    description = described(layout, paths, conventions, all_findings, priced)
    said = [
        *notices.skipped_rows(skipped, dict(reversed(examples)), sum(findings.good_rows for findings in all_findings)),
        *notices.once([(*each.mapping.notices, *each.notices) for each in layouts.values()]),
        *(priced.notices if priced else ()),
        *doubts(signs, mapping, conventions, lines),
        *unmet,
        *notices.of_values(conventions, all_findings, places),
        *notices.unused_options(conventions, list(layouts.values()), all_findings),
    ]
    counts = [findings.labels for findings in all_findings if findings.labels is not None]
    names = labels.commonest(counts) if counts else None
    if names is not None and options.category_col and len(labels.distinct(counts)) > len(names):
        names = None
        said.append("The option --label-col was not used: it gives several names to one category.")
    return ReadReport(
        description,
        headline(name, layout, description),
        list(dict.fromkeys(said)),
        dict(skipped),
        [example for _, example in examples],
        empty,
        [*paths, *(path for each in catalogues_of(options) for path in each.paths)],
        names,
        sum(findings.padding for findings in all_findings),
        left_out,
        returns_by_item(signs),
        None if mapping.lists and not mapping.slots("time") else notices.grouping(mapping),
    )


def raise_first_fault(conventions: Conventions, all_findings: Sequence[Findings], *, skippable: bool = True) -> None:
    places = Places(all_findings)
    for findings in all_findings:
        if findings.unsure_date:
            raise InputError(f"{places.describe(findings, findings.unsure_date)} {findings.unsure_date.advice}")
        faults = [] if conventions.options.skip_bad_rows else list(findings.examples)
        faults += filter(None, [findings.fatal])
        if faults:
            first = min(
                [*filter(None, [None if conventions.decimal else findings.ambiguous]), *faults], key=lambda f: f.line
            )
            hint = _skipping_hint(all_findings) if skippable and first in findings.examples else ""
            kind = NoUtilitiesError if findings.no_utilities else InputError
            raise kind(" ".join(filter(None, [places.describe(findings, first), first.advice, hint])))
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


def _skipping_hint(all_findings: Sequence[Findings]) -> str:
    causes = sum((findings.bad_rows for findings in all_findings), Counter[str]())
    if causes.total() <= sum(findings.good_rows for findings in all_findings):
        return "--skip-bad-rows leaves such rows out."
    return notices.mostly_bad(causes) if causes.total() > 1 else ""


def _examples(all_findings: Sequence[Findings], places: Places) -> Iterator[tuple[str, str]]:
    """The first few bad rows of each cause, with that cause."""
    seen: Counter[str] = Counter()
    for findings in all_findings:
        for fault in sorted(findings.examples, key=lambda fault: fault.line):
            seen[fault.cause] += 1
            if seen[fault.cause] <= EXAMPLES:
                yield fault.cause, places.describe(findings, fault)


def _check_alike(layouts: dict[str, Layout]) -> None:
    """Files may differ in encoding, delimiter and column order, but not in what they hold."""
    holders = {
        ((*layout.mapping.roles, *layout.mapping.slots("transaction")[1:]), layout.from_text): source
        for source, layout in layouts.items()
    }
    if len(holders) > 1:
        first, second = (
            f"{source} ({layouts[source].format}) has {', '.join(roles)}"
            for (roles, _), source in [*holders.items()][:2]
        )
        raise InputError(f"The files do not match: {first}, but {second}.")
