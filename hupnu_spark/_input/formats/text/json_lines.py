"""JSON Lines: an object on each line.

Arrow parses a batch if its values have the types that the first lines had. If they do not, or a line is broken, Python
parses that batch and keeps every value as text.
"""

from __future__ import annotations

import json
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json as arrow_json

from hupnu_spark._core.data.vectors import blank, from_mask, is_list, lists_of, matches, plain, texts, texts_at, trimmed
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import headers
from hupnu_spark._input.columns.layout import Layout, role_of
from hupnu_spark._input.columns.leaves import Leaf, leaves
from hupnu_spark._input.columns.mapping import map_columns
from hupnu_spark._input.columns.sample import Sample
from hupnu_spark._input.formats.tables import UsedColumns
from hupnu_spark._input.lines.checks import ParsedRows
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import Fault, Findings, shown
from hupnu_spark._options.reading import ReadOptions, flag

_NOT_AN_OBJECT = "line is not a JSON object"
_LARGE = 1e9  # with six decimals, a number this large has more digits than a double holds


def layout_of(lines: list[str], options: ReadOptions) -> Layout:
    records = [record for record in map(_record, lines) if record is not None]
    if 2 * len(records) < len(lines):
        raise InputError("this is not JSON Lines, which has one whole object on each line.")
    every = leaves(_fields(records))
    sample = Sample([leaf.field for leaf in every], lambda place: _as_text(records, every[place], any_value=True))
    mapping = map_columns(sample, options)
    used = tuple(every[position] for position in mapping.positions.values())
    return Layout(
        "jsonl",
        mapping,
        from_text=True,
        unit="line",
        leaves=used,
        keys=frozenset(sample.names if mapping.spread else ()),
    )


def _record(line: str | bytes) -> dict[str, Any] | None:
    try:
        record = json.loads(line, parse_float=Decimal, parse_constant=Decimal)
    except (ValueError, RecursionError, ArithmeticError):
        return None
    return record if isinstance(record, dict) else None


def _fields(records: list[dict[str, Any]], *, top: bool = True) -> list[pa.Field]:
    names = dict.fromkeys(name for record in records for name in record)
    return [
        pa.field(name.encode(errors="replace").decode(), _type([record.get(name) for record in records], top=top))
        for name in names
    ]


def _type(values: list[Any], *, top: bool = False) -> pa.DataType:
    kinds = set(map(type, values)) - {type(None)}
    if top and kinds and 2 * sum(isinstance(value, list) for value in values) >= sum(v is not None for v in values):
        elements = [element for value in values if isinstance(value, list) for element in value]
        structs = [element for element in elements if isinstance(element, dict)]
        return pa.list_(pa.struct(_fields(structs, top=False)) if structs else _type(elements))
    if kinds and kinds <= {int, Decimal}:
        return pa.int64() if kinds == {int} else pa.float64()
    return pa.string()


def parse(data: bytes, layout: Layout, conventions: Conventions, findings: Findings) -> ParsedRows | None:
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1
    lines = texts_at(data, np.concatenate([[0], ends]))
    filled = np.flatnonzero(~blank(trimmed(lines)))
    _refuse_late_keys(lines, layout, conventions, findings)
    used = dict(zip(layout.mapping.positions, layout.leaves, strict=True))
    objects = not layout.mapping.spread and matches(lines, r"^\s*\{.*\}\s*$")[filled].all()
    columns = _by_arrow(data, UsedColumns(layout, used)) if objects else None
    if columns is not None and len(columns["item"]) == len(filled) and not _lost_digits(columns, lines):
        return ParsedRows(columns, lambda: filled + 1)
    written = lines.to_pylist()
    parsed = [_record(written[line]) for line in filled]
    good = np.array([record is not None for record in parsed], bool)

    def fault(line: int) -> Fault:
        if findings.not_utf8 and not written[line].isascii():
            detail = "this is not UTF-8, and read as Windows-1252 it is not a JSON object"
            return Fault(line + 1, _NOT_AN_OBJECT, detail, "Give the file's encoding with --encoding.")
        return Fault(line + 1, _NOT_AN_OBJECT, f"{shown(written[line].strip())} is not a JSON object")

    findings.reject(_NOT_AN_OBJECT, filled[~good], fault)
    records, mapping = [record for record in parsed if record is not None], layout.mapping
    for line, record in zip(filled[good], records, strict=True) if mapping.spread else ():
        if late := sorted(record.keys() - layout.keys):
            detail = f"this line has the key {shown(late[0])}, but the first lines lack it"
            findings.stop(
                Fault(int(line) + 1, detail, detail, "Give the first line every key, with null for no value.")
            )
    columns = {
        slot: _as_text(
            records,
            leaf,
            conventions.decimal if mapping.holds_numbers(slot) else None,
            any_value=mapping.spread == "wide" or role_of(slot) in ("condition", "flag"),
        )
        for slot, leaf in used.items()
    }
    return ParsedRows(columns, lambda: filled[good] + 1) if records else None


def _refuse_late_keys(lines: pa.Array, layout: Layout, conventions: Conventions, findings: Findings) -> None:
    """A key that the first lines lack would otherwise be ignored, and its values taken as 1."""
    used = layout.mapping.positions
    for role in ("probability", *([] if "utility" in used else ["quantity"])):
        if role not in used and not conventions.options.columns(role) and not layout.mapping.spread:
            found = matches(lines, rf'(?i)"({"|".join(headers.names_for(role))})"\s*:')
            if found.any():
                detail = f"this line has a {role}, but the first lines have none"
                findings.stop(
                    Fault(int(np.argmax(found)) + 1, detail, detail, f"To ignore it, give {flag(role)} none.")
                )


def _by_arrow(data: bytes, used: UsedColumns) -> dict[str, pa.Array] | None:
    members: dict[int, dict[str, pa.DataType]] = {}
    fields: dict[int, pa.Field] = {}
    for role, leaf in used.leaves.items():
        kind = leaf.field.type
        element = kind.value_type if is_list(kind) else kind
        amounts = used.layout.mapping.holds_numbers(role)
        if not amounts and element == pa.float64():
            return None  # as a key, 1.50 is not 1.5
        if amounts and element == pa.int64() and role_of(role) != "condition":  # fractions may come later
            kind = pa.list_(pa.float64()) if is_list(kind) else pa.float64()
        if leaf.member is not None:
            members.setdefault(leaf.column, {})[leaf.member] = kind.value_type
            kind = pa.list_(pa.struct(members[leaf.column]))
        fields[leaf.column] = pa.field(leaf.name, kind)
    schema = pa.schema([fields[position] for position in used.positions])
    try:
        table = arrow_json.read_json(
            pa.BufferReader(data),
            arrow_json.ReadOptions(use_threads=False, block_size=len(data) + 1),
            arrow_json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore"),
        )
        table.validate(full=True)
    except pa.ArrowInvalid:
        return None
    return used.columns([plain(table[name]) for name in schema.names])


def _lost_digits(columns: dict[str, pa.Array], lines: pa.Array) -> bool:
    numbers = (column.flatten() if is_list(column.type) else column for column in columns.values())
    large = any((pc.max(pc.abs(each)).as_py() or 0) >= _LARGE for each in numbers if each.type == pa.float64())
    return large and bool(matches(lines, r"[\d.]{16}").any())


def text_table(data: bytes, source: str) -> pa.Table:
    """A small file of flat objects, with every value as text."""
    records = []
    for number, line in enumerate(data.split(b"\n"), 1):
        if (record := _record(line)) is not None:
            records.append(record)
        elif line.strip():
            raise InputError(f"{source}, line {number}: {shown(line.decode())} is not a JSON object.")
    names = [field.name for field in _fields(records)]
    return pa.Table.from_arrays([_texts((record.get(name) for record in records), None) for name in names], names)


def _as_text(
    records: list[dict[str, Any]], leaf: Leaf, mark: str | None = None, *, any_value: bool = False
) -> pa.Array:
    """With `any_value`, true, false and objects are written out, where they would otherwise count as missing."""
    values = [record.get(leaf.name) for record in records]
    if any_value and not is_list(leaf.field.type):
        values = [str(value) if isinstance(value, bool | dict | list) else value for value in values]
    if not is_list(leaf.field.type):
        return _texts(values, mark)
    lists = [value if isinstance(value, list) else [] for value in values]
    elements = [element for each in lists for element in each]
    if leaf.member is not None:
        elements = [element.get(leaf.member) if isinstance(element, dict) else None for element in elements]
    padding = from_mask(np.array([element is None or element != element for element in elements], bool))
    written = pc.if_else(padding, pa.nulls(len(elements), pa.string()), _texts(elements, mark))
    offsets = lists_of(written, np.array([len(each) for each in lists], np.int32)).offsets
    absent = from_mask(np.array([not isinstance(value, list) for value in values], bool))
    return pa.ListArray.from_arrays(offsets, written, mask=absent)


def _texts(values: Iterable[Any], mark: str | None) -> pa.Array:
    """What is neither a string nor a number counts as missing."""
    return texts([value if isinstance(value, str) else _number(value, mark or ".") for value in values])


def _number(value: Any, mark: str) -> str:
    return str(value).replace(".", mark) if type(value) in (int, Decimal) else ""
