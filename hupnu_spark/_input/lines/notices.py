"""What the user should know of a reading that succeeded."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from hupnu_spark._core.data.lines import MAX_DECIMALS
from hupnu_spark._input.columns.layout import ColumnMapping, Layout
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import WRONG_WIDTH, Findings
from hupnu_spark._input.lines.places import Places
from hupnu_spark._input.report import DROP, DROPPED, WHERE, WHERE_ROWS
from hupnu_spark._input.values.catalogue import Catalogue, catalogues_of, units_of
from hupnu_spark._options.reading import SHAPES, ReadOptions
from hupnu_spark._ui.wording import count, percent

_EXAMPLES_SHOWN = 5


def mostly_bad(causes: Counter[str]) -> str:
    advice = "Most rows are bad, so the cause is likely the format, the choice of columns or the table of prices."
    ragged = causes.most_common(1)[0][0] == WRONG_WIDTH
    return advice + " If each row is a basket of items, give --format baskets." * ragged


def skipped_rows(causes: Counter[str], examples: dict[str, str], good: int) -> Iterator[str]:
    """`examples` has one row for each cause."""
    if bad := causes.total():
        shown = percent(bad, bad + good)
        counts = ", ".join(f"{cause} ({count:,})" for cause, count in causes.most_common())
        some = " ".join(examples[cause] for cause, _ in causes.most_common(_EXAMPLES_SHOWN))
        notice = f"--skip-bad-rows left out {bad:,} of {bad + good:,} rows ({shown}): {counts}. For example, {some}"
        yield f"{notice} {mostly_bad(causes)}" if bad > good else notice


def once(of_files: Sequence[Sequence[str]]) -> Iterator[str]:
    """Without those of later files that differ from an earlier one's only in what they quote."""
    seen: set[str] = set()
    for own in dict.fromkeys(map(tuple, of_files)):
        forms = {notice: re.sub(r"""(('[^']*'|"[^"]*")(, )?)+( and more)?""", "", notice) for notice in own}
        yield from (notice for notice, form in forms.items() if form not in seen)
        seen.update(forms.values())


def unmet(options: ReadOptions, all_findings: Sequence[Findings]) -> Iterator[str]:
    """A condition that no row meets is often misspelled."""
    for slot, condition in options.conditions.items():
        if not any(slot in findings.met for findings in all_findings):
            if condition.negated and not condition.drops:
                yield f"Every row meets {condition}, so it leaves nothing out."
                continue
            cells = list(dict.fromkeys(cell for each in all_findings for cell in each.near_misses.get(slot, ())))
            cells.sort(key=lambda cell: condition.value.strip("*").casefold() not in cell.casefold())
            yield f"No row meets {condition}." + f" The column has values such as {', '.join(cells[:3])}." * bool(cells)


def left_out(counts: Counter[str], lines: int, transactions: int) -> Iterator[str]:
    """Given how much is left."""
    for option, noun, gone, rest in (
        ("--where", "row", counts[WHERE_ROWS], transactions + counts[DROPPED]),
        ("--where", "line", counts[WHERE], lines + counts[DROP]),
        ("--drop-transactions", "transaction", counts[DROPPED], transactions),
    ):
        if gone:
            yield f"{option} left out {gone:,} of {count(gone + rest, noun)} ({percent(gone, gone + rest)})."


def grouping(mapping: ColumnMapping) -> str:
    if mapping.slots("time"):
        return "A wider --window would group more lines."
    key = " + ".join(repr(mapping.names[slot]) for slot in mapping.slots("transaction"))
    advice = (
        f"To group them, give {mapping.grouping}." if mapping.grouping else "--transaction-col names what groups them."
    )
    return f"{key} may number the lines. {advice}"


def of_values(conventions: Conventions, all_findings: Sequence[Findings], places: Places) -> Iterator[str]:
    yield from [places.describe(findings, findings.warning) for findings in all_findings if findings.warning][:1]
    if empty := sum(findings.empty_transactions for findings in all_findings):
        yield f"Rows with no items count as transactions: there are {empty:,}."
    if source := next(
        (findings.origin.source for findings in all_findings if findings.not_utf8 and findings.accented), None
    ):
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
    options, tables = conventions.options, catalogues_of(conventions.options)
    text, table_file = [layout for layout in layouts if layout.unit == "line"], any(each.paths for each in tables)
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
        "decimal": not (tables or any(findings.text_numbers or findings.used_mark for findings in all_findings))
        and "no number is written as text",
        "date_order": not (options.conditions or options.window) and "dates are read only for conditions and windows",
        "products": isinstance(products := options.products, Catalogue)
        and not products.offers - {"item"}
        and (priced or units_of(options) is not products)
        and "no option names one of its columns, such as --unit-cost-col, --label-col or --category-col",
        "per_file": options.per_file
        and len({findings.origin.source for findings in all_findings}) == 1
        and "the input is not several files",
        "sheet": not any(layout.sheet for layout in layouts) and "the input is not a workbook",
        "format": layouts[0].format == "frame" and options.format not in SHAPES and "the input is a frame, not a file",
        "default_unit_utility": priced
        and not any(findings.defaulted for findings in all_findings)
        and "the input has a utility for every line",
    }
    for keyword, reason in reasons.items():
        if reason and getattr(options, keyword) is not None:
            yield f"The option --{keyword.replace('_', '-')} was not used: {reason}."
