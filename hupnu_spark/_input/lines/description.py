"""How the input was read, for the summary and in one line."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from hupnu_spark._input.columns.layout import Layout
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import Findings
from hupnu_spark._input.values.catalogue import Catalogue, holding
from hupnu_spark._options.reading import KEY_ROLES, ROLES
from hupnu_spark._options.values import duration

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
    "pami-uncertain": "PAMI uncertain baskets",
    "baskets": "a basket per row",
    "fimi": "FIMI baskets",
}
_FILES_DESCRIBED = 20
_DATES = {"dmy": "dates with the day first", "mdy": "dates with the month first", "ymd": "dates with the year first"}
_CELLS = {None: "true or false", "quantity": "counts", "probability": "probabilities"}


def described(
    layout: Layout,
    paths: Sequence[str],
    conventions: Conventions,
    all_findings: Sequence[Findings],
    priced: Catalogue | None,
) -> dict[str, Any]:
    detected = "cp1252" if any(findings.not_utf8 for findings in all_findings) else "utf-8"
    mapping, wide = layout.mapping, layout.mapping.spread == "wide"
    options, totals = conventions.options, {"unit_utility": "utility"} if conventions.price_is_total else {}
    columns: dict[str, Any] = {totals.get(slot, slot): name for slot, name in mapping.names.items() if slot in ROLES}
    for role in KEY_ROLES:
        if len(key := mapping.slots(role)) > 1:
            columns[role] = [mapping.names[slot] for slot in key]
    if conventions.price_is_total and not options.uses("unit_cost"):
        columns.pop("quantity", None)
    if "category" in columns and columns["category"] == columns["item"]:
        del columns["item"]
    sheets = list(dict.fromkeys(each.layout.sheet for each in all_findings if each.layout and each.layout.sheet))
    from_tables = {
        role: [options.columns(role)[0], table.source]
        for role in ("unit_cost", "label", "category")
        if role not in columns and (table := holding(options, role))
    }
    description = {
        "format": mapping.spread or layout.format,
        "encoding": (layout.encoding or detected) if layout.unit == "line" else None,
        "delimiter": layout.delimiter,
        "decimal": conventions.decimal,
        "date_order": conventions.date_order,
        "sheet": sheets if len(sheets) > 1 else layout.sheet,
        "row_per": "transaction" if mapping.lists else "line",
        "columns": columns or None,
        "item_columns": len(mapping.slots("cell")) + mapping.packed if wide else None,
        "cells": _CELLS[conventions.cell_role] if wide else None,
        "unit_utilities": priced.source if priced else None,
        "from_tables": from_tables or None,
        "clock": "HHMMSS"[: conventions.clock_digits] or None,
        "per_file": options.per_file or None,
        "window": duration(options.window_seconds) if options.window is not None else None,
        "where": [each.written for each in options.conditions.values() if not each.drops] or None,
        "drop_transactions": [each.written for each in options.conditions.values() if each.drops] or None,
        "default_unit_utility": conventions.options.default_unit_utility,
        "file_count": len(paths) or None,
        "files": list(paths[:_FILES_DESCRIBED]) or None,
    }
    return {key: value for key, value in description.items() if value is not None}


def headline(name: str, layout: Layout, description: dict[str, Any]) -> str:
    mapping, usual = layout.mapping, {"csv": ",", "tsv": "\t"}.get(layout.format)
    rows = "a row per transaction" if mapping.lists and mapping.names and layout.format != "baskets" else ""
    if mapping.spread == "wide":
        rows = f"{description['item_columns']:,} items as columns of {description['cells']}"
    traits = [
        f"{description['file_count']:,} files" if description.get("file_count", 1) > 1 else "",
        f"{len(sheets)} sheets"
        if isinstance(sheets := description.get("sheet"), list)
        else sheets and f"sheet {sheets!r}",
        description["encoding"] if description.get("encoding", "utf-8") != "utf-8" else "",
        f"delimiter {layout.delimiter!r}" if layout.delimiter not in (None, usual) else "",
        "decimal commas" if description.get("decimal") == "," else "",
        _DATES.get(description.get("date_order", "")),
        rows,
        f"items split at {mapping.style.separator!r}" if mapping.style.separator else "",
    ]
    roles = [
        f"{role.replace('_', ' ')} = {' + '.join(map(repr, column if isinstance(column, list) else [column]))}"
        for role, column in description.get("columns", {}).items()
    ]
    roles += [
        f"{role.replace('_', ' ')} = {name!r} of {source}"
        for role, (name, source) in description.get("from_tables", {}).items()
    ]
    if "clock" in description:
        roles.append(f"times of day as {description['clock']}")
    if "window" in description:
        roles.append(f"windows of {description['window']}")
    if "unit_utilities" in description:
        roles.append(f"unit utilities from {description['unit_utilities']}")
    if "default_unit_utility" in description:
        roles.append(f"default unit utility {description['default_unit_utility']}")
    line = f"Read {name}" + (f" as {_TITLES[layout.format]}" if layout.format in _TITLES else "")
    line += f" ({', '.join(filter(None, traits))})" if any(traits) else ""
    return line + (f": {', '.join(roles)}" if roles else "")
