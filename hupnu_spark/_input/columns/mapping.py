"""Choose a table's column for each role, and see whether a row is a line or a whole transaction."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from hupnu_spark._core.data.vectors import blank, is_list, is_text, list_lengths, plain, split_words
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import headers
from hupnu_spark._input.values.numbers import holds_numbers, read_numbers
from hupnu_spark._options.reading import ROLES, ReadOptions, flag

NUMBER_ROLES = ("quantity", "unit_utility", "utility", "probability")
SAMPLE_ROWS = 200

Sample = Callable[[], Sequence[pa.Array]]
"""Gives the first rows of every column. It is called only when names and types leave a doubt."""


@dataclass(frozen=True)
class ColumnMapping:
    positions: dict[str, int]
    """Each role's column. A role that the table lacks is absent."""
    names: dict[str, str]
    lists: bool = False
    """A row is a whole transaction."""
    notices: tuple[str, ...] = field(default=(), compare=False)


def map_columns(fields: Sequence[pa.Field], sample: Sample, options: ReadOptions) -> ColumnMapping:
    names = [column.name for column in fields]
    positions = _named_by_user(names, options)
    notices: list[str] = []

    def candidates(role: str) -> list[int]:
        if options.column(role) is not None:
            return [positions[role]] if role in positions else []
        # Beside a list of items, a single `utility` is the transaction's total.
        beside_list = role in ("utility", "quantity") and is_list(fields[positions["item"]].type)
        free = [
            "" if i in positions.values() or (beside_list and not is_list(column.type)) else column.name
            for i, column in enumerate(fields)
        ]
        return headers.fitting(role, free)

    def choose(role: str) -> None:
        found = candidates(role)
        if len(found) > 1:
            raise InputError(f"{_listed(names, found)} could each be the {_words(role)}. Choose with {flag(role)}.")
        if found:
            positions[role] = found[0]

    choose("item")
    if "item" not in positions:
        raise _missing("item", names)
    for role in ("transaction", "probability", *_utility_roles(names, candidates, options, notices)):
        choose(role)
    _check_types(fields, positions)
    lists = _holds_lists(fields, positions, sample)
    if not lists and "transaction" not in positions:
        raise _missing("transaction", names)
    if options.probability_col is None:
        notices += _unused_probabilities(fields, positions, sample)
    positions = {role: positions[role] for role in ROLES if role in positions}
    return ColumnMapping(positions, {role: names[i].strip() for role, i in positions.items()}, lists, tuple(notices))


def _named_by_user(names: Sequence[str], options: ReadOptions) -> dict[str, int]:
    positions: dict[str, int] = {}
    for role in ROLES:
        if (wanted := options.column(role)) is None:
            continue
        found = headers.named(wanted, names)
        if not found and wanted.lower() == "none" and role in ("transaction", "quantity", "probability"):
            continue
        if not found:
            raise InputError(f"there is no column {wanted!r} for {flag(role)}. The columns are {_listed(names)}.")
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are named {wanted!r}. Rename all but one.")
        if found[0] in positions.values():
            raise InputError(f"the column {wanted!r} is given for two roles, of which one is {flag(role)}.")
        positions[role] = found[0]
    return positions


def _utility_roles(
    names: Sequence[str], candidates: Callable[[str], list[int]], options: ReadOptions, notices: list[str]
) -> tuple[str, ...]:
    """Whether utilities are given whole or per unit. The user's choice comes first, then a role's own name."""
    whole, per_unit, quantity = candidates("utility"), candidates("unit_utility"), candidates("quantity")
    if options.unit_utilities is not None:
        if whole or per_unit:
            notices.append(f"Utilities come from --unit-utilities, not from {_listed(names, whole + per_unit)}.")
        return ("quantity",)
    if options.utility_col is not None:
        return ("utility",)
    if options.unit_utility_col is not None or (per_unit and (not whole or (options.quantity_col and quantity))):
        return ("quantity", "unit_utility")
    if not whole:
        raise InputError(
            f"no column of utilities was recognised among {_listed(names)}. "
            "Name one with --utility-col or --unit-utility-col, or give --unit-utilities."
        )
    if per_unit and headers.bare_key(names[whole[0]]) != "utility":
        if headers.bare_key(names[per_unit[0]]) != "unitutility":
            raise InputError(
                f"utilities could come from {_listed(names, whole + per_unit)}. "
                "Choose with --utility-col, or with --unit-utility-col for a value per unit."
            )
        notices.append(f"{_listed(names, whole)} is not used. To use it, give --utility-col.")
        return ("quantity", "unit_utility")
    if per_unit or quantity:
        notices.append(
            f"{_listed(names, whole)} is taken as each line's whole utility, without "
            f"{_listed(names, quantity + per_unit)}. For a value per unit, give --unit-utility-col."
        )
    if options.quantity_col and quantity:
        raise InputError(
            f"--quantity-col needs a value per unit. If {_listed(names, whole)} is one, give --unit-utility-col."
        )
    return ("utility",)


def _check_types(fields: Sequence[pa.Field], positions: dict[str, int]) -> None:
    item = fields[positions["item"]]
    for role, position in positions.items():
        name, kind = fields[position].name, fields[position].type
        if role != "transaction" and is_list(kind) != is_list(item.type) and not is_text(kind):
            raise InputError(f"of the columns {item.name!r} and {name!r}, only one holds lists. Both must, or neither.")
        if role != "transaction" and is_list(kind):
            kind = kind.value_type
        if pa.types.is_dictionary(kind):
            kind = kind.value_type
        fit = holds_numbers(kind) or is_text(kind) or pa.types.is_null(kind)
        if not fit and (role in NUMBER_ROLES or pa.types.is_nested(kind) or isinstance(kind, pa.BaseExtensionType)):
            raise InputError(f"the column {name!r} has the type {kind}, which cannot be the {_words(role)}.")


def _holds_lists(fields: Sequence[pa.Field], positions: dict[str, int], sample: Sample) -> bool:
    item = fields[positions["item"]]
    if is_list(item.type):
        return True
    numbers = [positions[role] for role in NUMBER_ROLES if role in positions]
    if not all(is_text(fields[i].type) for i in (positions["item"], *numbers)):
        return False
    plural = headers.bare_key(item.name) in headers.LIST_NAMES
    if not numbers:
        return plural
    counts = np.array([list_lengths(split_words(plain(sample()[i]))) for i in (positions["item"], *numbers)])
    several = counts[:, (counts > 1).any(axis=0)]
    if not several.size:
        return plural and "transaction" not in positions
    # "whole milk" beside "1 250" agrees by chance. Lists agree in nearly every row.
    agreeing = (several[1:] == several[0]).any(axis=0)
    return bool(
        agreeing.mean() > 0.5 and not _spaced_amounts(sample()[numbers[0]], sample()[positions["item"]], plural)
    )


def _spaced_amounts(numbers: pa.Array, items: pa.Array, plural: bool) -> bool:
    """Whether the cells are single amounts, such as `1 250` or `5 €`, beside names of several words."""
    named = any(re.search(r"[^\d\s]{2}", item or "") for item in items.to_pylist())
    column = plain(numbers)
    single = np.isfinite(read_numbers(column, ".").values) | np.isfinite(read_numbers(column, ",").values)
    return named and not plural and bool(np.all(single | blank(column)))


def _unused_probabilities(fields: Sequence[pa.Field], positions: dict[str, int], sample: Sample) -> list[str]:
    if "probability" in positions:
        return []
    return [
        f"The column {column.name.strip()!r} looks like probabilities but is not used: every probability is 1. "
        f"Give {flag('probability')} to use it, or {flag('probability')} none to say so."
        for i, column in enumerate(fields)
        if i not in positions.values() and _like_probabilities(column, lambda i=i: sample()[i])  # type: ignore[misc]
    ]


def _like_probabilities(column: pa.Field, sample: Callable[[], pa.Array]) -> bool:
    if headers.hints_at_probability(column.name):
        return True
    kind = column.type.value_type if is_list(column.type) else column.type
    if re.search("discount|tax", headers.key(column.name)) or pa.types.is_integer(kind):
        return False
    if not (holds_numbers(kind) or is_text(kind)):
        return False
    cells = plain(sample())
    cells = plain(cells.flatten()) if is_list(cells.type) else cells
    if is_text(kind):
        words = " ".join(filter(None, cells.to_pylist())).replace(" %", "%").split()
        share = r"0?[.,]\d+|\d\d?([.,]\d+)?%"
        in_range = all(re.fullmatch(rf"{share}|[01]([.,]0*)?|100([.,]0*)?%", word) for word in words)
        return in_range and any(re.fullmatch(share, word) and word.strip("0.,%") for word in words)
    values = read_numbers(cells.drop_null()).values
    return bool(np.all((values >= 0) & (values <= 1)) and np.any((values > 0) & (values < 1)))


def _missing(role: str, names: Sequence[str]) -> InputError:
    return InputError(f"no {role} column was recognised among {_listed(names)}. Name it with {flag(role)}.")


def _words(role: str) -> str:
    return role.replace("_", " ")


def _listed(names: Sequence[str], positions: Sequence[int] | None = None) -> str:
    chosen = names if positions is None else [names[i] for i in positions]
    return ", ".join(repr(name[:40]) for name in chosen[:30]) + (", …" if len(chosen) > 30 else "") or "no columns"
