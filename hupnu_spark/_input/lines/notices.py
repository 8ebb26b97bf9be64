"""What the user should know of a reading that succeeded."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from hupnu_spark._core.data.lines import MAX_DECIMALS
from hupnu_spark._input.columns.layout import Layout
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import WRONG_WIDTH, Findings
from hupnu_spark._input.lines.places import Places
from hupnu_spark._options.reading import SHAPES

_EXAMPLES_SHOWN = 5


def mostly_bad(causes: Counter[str]) -> str:
    advice = "Most rows are bad, so the cause is likely the format, the choice of columns or the table of prices."
    ragged = causes.most_common(1)[0][0] == WRONG_WIDTH
    return advice + " If each row is a basket of items, give --format baskets." * ragged


def skipped_rows(causes: Counter[str], examples: dict[str, str], good: int) -> Iterator[str]:
    """`examples` has one row for each cause."""
    if bad := causes.total():
        share = 100 * bad / (bad + good)
        shown = f"{share:.3g}%" if 0.01 <= share < 99.9 else "under 0.01%" if share < 1 else "over 99.9%"
        counts = ", ".join(f"{cause} ({count:,})" for cause, count in causes.most_common())
        some = " ".join(examples[cause] for cause, _ in causes.most_common(_EXAMPLES_SHOWN))
        notice = f"--skip-bad-rows left out {bad:,} of {bad + good:,} rows ({shown}): {counts}. For example, {some}"
        yield f"{notice} {mostly_bad(causes)}" if bad > good else notice


def of_values(conventions: Conventions, all_findings: Sequence[Findings], places: Places) -> Iterator[str]:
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
    if defaulted := sum(findings.defaulted for findings in all_findings):
        lines = sum(findings.lines for findings in all_findings)
        default = conventions.options.default_unit_utility
        yield f"{min(defaulted, lines):,} of {lines:,} lines have no price, and took the unit utility {default}."


def unused_options(
    conventions: Conventions, layouts: Sequence[Layout], all_findings: Sequence[Findings]
) -> Iterator[str]:
    options, units = conventions.options, conventions.units
    text, table_file = [layout for layout in layouts if layout.unit == "line"], bool(units and units.paths)
    marked = {
        layout.encoding for layout in text if layout.encoding and not layout.encoding.startswith(options.encoding or "")
    }
    priced = any(role in layout.mapping.positions for layout in layouts for role in ("utility", "unit_utility"))
    reasons = {
        "encoding": f"the file's first bytes mark it as {min(marked)}"
        if marked
        else not (text or table_file) and "the input is not text",
        "delimiter": not any(
            layout.delimiter == options.delimiter or layout.format.startswith(("spmf", "pami", "fimi"))
            for layout in text
        )
        and "it is for CSV and for lines of items",
        "decimal": not (units or any(findings.text_numbers or findings.used_mark for findings in all_findings))
        and "no number is written as text",
        "sheet": not any(layout.sheet for layout in layouts) and "the input is not a workbook",
        "format": layouts[0].format == "frame" and options.format not in SHAPES and "the input is a frame, not a file",
        "default_unit_utility": priced
        and not any(findings.defaulted for findings in all_findings)
        and "the input has a utility for every line",
    }
    for keyword, reason in reasons.items():
        if reason and getattr(options, keyword) is not None:
            yield f"The option --{keyword.replace('_', '-')} was not used: {reason}."
