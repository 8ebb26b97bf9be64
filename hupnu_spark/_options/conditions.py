"""`COLUMN OP VALUE`, as --where and --drop-transactions take it. It is only ever compared with cells, never run."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hupnu_spark._errors import InputError

ORDERINGS = ("<", "<=", ">", ">=")
PATTERNS = ("~", "!~")
_SPELLINGS = {"==": "=", "<>": "!="}
_QUOTED = r""""[^"]*"|'[^']*'|`[^`]*`"""
_FORM = re.compile(rf"(?s)\s*({_QUOTED}|[^=<>~]+?)\s*(!=|<=|>=|!~|==|<>|[=<>~])\s*(.*?)\s*")


@dataclass(frozen=True)
class Condition:
    option: str
    written: str
    column: str
    operator: str
    value: str
    quoted: bool
    """The value stood in quotes, so against text it is text, even if it looks like a number."""

    def __str__(self) -> str:
        return f"{self.option} {self.written!r}"

    @property
    def drops(self) -> bool:
        return self.option != "--where"

    @property
    def negated(self) -> bool:
        return self.operator.startswith("!")

    @property
    def met_by_empty(self) -> bool:
        if self.operator in ORDERINGS:
            return False
        return (not self.value.strip("*" if self.operator in PATTERNS else "")) != self.negated


def parse_conditions(option: str, given: Any) -> tuple[Condition, ...]:
    several = () if given is None else [given] if isinstance(given, str) else given
    if not isinstance(several, Sequence) or not all(isinstance(one, str) for one in several):
        raise InputError(f"{option} takes text such as 'Country = France', or a list of such; got {given!r}.")
    return tuple(_parsed(option, one) for one in dict.fromkeys(several))


def _parsed(option: str, written: str) -> Condition:
    parts = _FORM.fullmatch(written)
    if not parts or not parts[1].strip(" !"):
        raise InputError(
            f"{option} {written!r} is not a condition. Write a column, one of = != < <= > >= ~ !~, and a value, "
            "all within quotes, as in 'Quantity > 0'."
        )
    column, value = _unquoted(parts[1]), _unquoted(parts[3])
    condition = Condition(option, written, column, _SPELLINGS.get(parts[2], parts[2]), value, value != parts[3])
    if condition.operator in ORDERINGS and not value:
        raise InputError(f"{condition} has no value to compare with.")
    if not condition.quoted and value[:1] in tuple("=<>~") and not re.match(r"\s", written[parts.end(2) :]):
        raise InputError(f"{condition}: {parts[2] + value[0]!r} is not one of = != < <= > >= ~ !~.")
    return condition


def _unquoted(text: str) -> str:
    return text[1:-1] if re.fullmatch(_QUOTED, text) else text


def condition_on(column: str, operator: str, value: str) -> str:
    """A condition as a user would write it."""
    mark = next((mark for mark in "\"'`" if mark not in column), '"') if re.search(r"[=<>~]|!$", column) else ""
    return f"{mark}{column}{mark} {operator} {value}".rstrip()
