"""Which column each condition is about."""

from __future__ import annotations

from dataclasses import replace

from hupnu_spark._core.data.vectors import is_list, plain_type
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import headers
from hupnu_spark._input.columns.layout import WATCHED, ColumnMapping, role_of
from hupnu_spark._input.columns.sample import Sample, is_single_value, type_name
from hupnu_spark._input.values.catalogue import offered
from hupnu_spark._input.values.comparing import kind_of
from hupnu_spark._options.conditions import Condition
from hupnu_spark._options.reading import ReadOptions

_PLURALS = {"items": "item", "quantities": "quantity", "utilities": "utility", "probabilities": "probability"}


def with_conditions(mapping: ColumnMapping, sample: Sample | None, options: ReadOptions) -> ColumnMapping:
    """The input's own column comes first, then one of a table of items, and then the role that has such a name."""
    positions, names, aliases = dict(mapping.positions), dict(mapping.names), {}
    roles = {headers.key(role): role for role in (*positions, "item") if " " not in role and role not in WATCHED}
    for slot, condition in options.conditions.items():
        found, name = headers.named(condition.column, sample.names) if sample else [], headers.key(condition.column)
        if sample and found:
            _check(condition, sample, found, mapping)
            same = [
                one for one, i in positions.items() if i == found[0] and role_of(one) not in (*WATCHED, "condition")
            ]
            if same:
                aliases[slot] = same[0]
            else:
                positions[slot], names[slot] = found[0], sample.names[found[0]].strip()
        elif slot in offered(options):
            continue
        elif role := roles.get(_PLURALS.get(name, name)):
            aliases[slot] = role
        elif sample:
            raise sample.lacking(condition.column, str(condition), options)
        else:
            known = " or ".join(map(repr, roles.values()))
            raise InputError(
                f"this format has no columns, so {condition} can only be about {known}, or a table of items."
            )
    return replace(mapping, positions=positions, names=names, aliases=aliases)


def _check(condition: Condition, sample: Sample, found: list[int], mapping: ColumnMapping) -> None:
    if len(found) > 1:
        raise InputError(f"{len(found)} columns are named {condition.column!r}. Rename all but one.")
    kind = sample.fields[found[0]].type
    element = sample.element_type(found[0]) if mapping.lists and not mapping.spread and is_list(kind) else kind
    if not is_single_value(element):
        raise InputError(f"the column of {condition} has the type {type_name(kind)}, which cannot be compared.")
    kind_of(condition, plain_type(element))
