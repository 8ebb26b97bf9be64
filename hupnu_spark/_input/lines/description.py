"""How the input was read, for the summary and in one line."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from hupnu_spark._input.columns.layout import Layout, role_of
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import Findings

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
_CELLS = {None: "true or false", "quantity": "counts", "probability": "probabilities"}


def described(
    layout: Layout, paths: Sequence[str], conventions: Conventions, all_findings: Sequence[Findings]
) -> dict[str, Any]:
    detected = "cp1252" if any(findings.not_utf8 for findings in all_findings) else "utf-8"
    mapping, wide = layout.mapping, layout.mapping.spread == "wide"
    columns: dict[str, Any] = {
        slot: name for slot, name in mapping.names.items() if slot == role_of(slot) != "row_name"
    }
    if len(key := mapping.slots("transaction")) > 1:
        columns["transaction"] = [mapping.names[slot] for slot in key]
    description = {
        "format": mapping.spread or layout.format,
        "encoding": (layout.encoding or detected) if layout.unit == "line" else None,
        "delimiter": layout.delimiter,
        "decimal": conventions.decimal,
        "sheet": layout.sheet,
        "row_per": "transaction" if mapping.lists else "line",
        "columns": columns or None,
        "item_columns": len(mapping.slots("cell")) if wide else None,
        "cells": _CELLS[conventions.cell_role] if wide else None,
        "unit_utilities": conventions.units.source if conventions.units else None,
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
        f"sheet {layout.sheet!r}" if layout.sheet else "",
        description["encoding"] if description.get("encoding", "utf-8") != "utf-8" else "",
        f"delimiter {layout.delimiter!r}" if layout.delimiter not in (None, usual) else "",
        "decimal commas" if description.get("decimal") == "," else "",
        rows,
        f"items split at {mapping.style.separator!r}" if mapping.style.separator else "",
    ]
    roles = [
        f"{role.replace('_', ' ')} = {' + '.join(map(repr, column if isinstance(column, list) else [column]))}"
        for role, column in description.get("columns", {}).items()
    ]
    if "unit_utilities" in description:
        roles.append(f"unit utilities from {description['unit_utilities']}")
    if "default_unit_utility" in description:
        roles.append(f"default unit utility {description['default_unit_utility']}")
    line = f"Read {name}" + (f" as {_TITLES[layout.format]}" if layout.format in _TITLES else "")
    line += f" ({', '.join(filter(None, traits))})" if any(traits) else ""
    return line + (f": {', '.join(roles)}" if roles else "")
