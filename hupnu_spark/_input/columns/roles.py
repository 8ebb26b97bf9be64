"""Choose a table's column for each role, and see whether a row is a line or a whole transaction."""

from __future__ import annotations

import pyarrow as pa

from hupnu_spark._core.data.vectors import is_list, is_text
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns import headers, unused, words
from hupnu_spark._input.columns.cell_lists import ItemCells, are_literals
from hupnu_spark._input.columns.layout import NUMBER_ROLES, ColumnMapping, ListStyle, role_of
from hupnu_spark._input.columns.sample import Sample, is_single_value, type_name
from hupnu_spark._input.report import NoUtilitiesError
from hupnu_spark._input.values.numbers import holds_numbers
from hupnu_spark._input.values.units import units_of
from hupnu_spark._options.reading import ROLES, ReadOptions, flag


class RoleChoice:
    def __init__(self, sample: Sample, options: ReadOptions) -> None:
        self.sample, self.options = sample, options
        self.positions = sample.named_by_user(options)
        self.notices: list[str] = []
        self.cells: ItemCells | None = None
        """None unless the items are text."""
        self.style: ListStyle | None = None

    def mapping(self) -> ColumnMapping:
        sample, positions = self.sample, self.positions
        self._choose("item")
        if "item" not in positions:
            raise self._missing("item")
        self._choose("transaction")
        kind = sample.fields[positions["item"]].type
        if is_text(kind):
            keys = [i for slot, i in positions.items() if role_of(slot) == "transaction"]
            self.cells = ItemCells(sample, positions["item"], keys, units_of(self.options))
            self.style = self.cells.punctuated([i for role in NUMBER_ROLES for i in self._candidates(role)])
        for role in ("probability", *self._utility_roles()):
            self._choose(role)
        self._check_types()
        numbers = [positions[role] for role in NUMBER_ROLES if role in positions]
        lists = bool(is_list(kind) or self.style or (self.cells and self.cells.spaced(numbers)))
        if not lists and "transaction" not in positions:
            raise self._missing("transaction", ", which may be repeated for a key of several columns")
        if self.cells and not lists:
            self.notices += self.cells.doubts()
        self.notices += unused.notices(sample, positions, self.options)
        positions = dict(sorted(positions.items(), key=lambda slot: ROLES.index(role_of(slot[0]))))
        names = {slot: sample.names[i].strip() for slot, i in positions.items()}
        return ColumnMapping(positions, names, lists, tuple(self.notices), self.style or ListStyle())

    def _candidates(self, role: str) -> list[int]:
        if role in self.positions:
            return [self.positions[role]]
        if self.options.columns(role) and role != "item":
            return []
        free = ["" if i in self.positions.values() else name for i, name in enumerate(self.sample.names)]
        if role in ("utility", "quantity"):  # beside a list of items, a single one is the transaction's total
            free = ["" if name and self._is_total(i, role) else name for i, name in enumerate(free)]
        if found := headers.fitting(role, free):
            return found
        if role == "item":
            return words.suggesting(role, free) or self._only_list()
        if role == "unit_utility" and self._candidates("utility"):
            return []
        return [i for i in words.suggesting(role, free) if self._may_be_numbers(i)]

    def _may_be_numbers(self, position: int) -> bool:
        if self.sample.numbers(position):
            return True
        cells = self.sample.cells(position) if is_text(self.sample.element_type(position)) else []
        return any(cells) and not any(c.isalpha() for cell in cells for c in cell)

    def _is_total(self, position: int, role: str) -> bool:
        name = [self.sample.names[position]]
        return bool(headers.fitting(role, name) or words.suggesting(role, name)) and self._is_single(position)

    def _is_single(self, position: int) -> bool:
        """Whether a column has one value for a whole list of items."""
        if is_list(self.sample.fields[position].type):
            return False
        if self.cells and self.style:
            return not self.cells.agrees(position, self.style)
        return is_list(self.sample.fields[self.positions["item"]].type)

    def _only_list(self) -> list[int]:
        """A table's one column of lists holds its items, whatever it is called."""
        sample = self.sample
        found = [
            i
            for i, field in enumerate(sample.fields)
            if is_list(field.type) or (is_text(field.type) and are_literals(sample.cells(i)[:10]))
        ]
        fit = len(found) == 1 and found[0] not in self.positions.values()
        named = headers.roles_in([sample.names[i] for i in found], ReadOptions()) - {"transaction"}
        return found if fit and not named and is_single_value(sample.element_type(found[0])) else []

    def _choose(self, role: str) -> None:
        found = self._candidates(role)
        if len(found) > 1:
            label = " --label-col shows another as its name." if role == "item" else ""
            raise InputError(
                f"{self.sample.listed(found)} could each be the {_spoken(role)}. Choose with {flag(role)}.{label}"
            )
        if found and role not in self.positions:
            self.positions[role] = found[0]
            name = self.sample.names[found[0]]
            if (
                role == "quantity"
                and not headers.fitting(role, [name])
                and not words.has_quantity(name, in_english=True)
            ):
                self.notices.append(f"{name.strip()!r} is taken as the quantity. --quantity-col chooses another.")

    def _utility_roles(self) -> tuple[str, ...]:
        """Whether utilities are given whole or per unit. The user's choice comes first, then a role's own name."""
        options, listed = self.options, self.sample.listed
        whole, per_unit, quantity = map(self._candidates, ("utility", "unit_utility", "quantity"))
        as_whole = ("utility", "quantity") if options.uses("unit_cost") else ("utility",)
        if options.unit_utilities is not None:
            if whole or per_unit:
                self.notices.append(f"Utilities come from --unit-utilities, not from {listed(whole + per_unit)}.")
            return ("quantity",)
        if options.utility_col is not None:
            return as_whole
        costs = options.uses("unit_cost") or options.uses("cost")
        if options.unit_utility_col is not None or (
            per_unit and (not whole or costs or (options.quantity_col and quantity))
        ):
            return ("quantity", "unit_utility")
        if not whole:
            if options.default_unit_utility is not None:
                return ("quantity",)
            each = " with a value for each item of the lists" if self.style else ""
            cause = f"no column of utilities{each} was recognised among {listed()}"
            raise NoUtilitiesError.because(cause, has_columns=True)
        if per_unit and headers.bare_key(self.sample.names[whole[0]]) != "utility":
            if headers.bare_key(self.sample.names[per_unit[0]]) != "unitutility":
                raise InputError(
                    f"utilities could come from {listed(whole + per_unit)}. "
                    "Choose with --utility-col, or with --unit-utility-col for a value per unit."
                )
            self.notices.append(f"{listed(whole)} is not used. To use it, give --utility-col.")
            return ("quantity", "unit_utility")
        if options.uses("unit_cost"):
            return as_whole
        if per_unit or quantity:
            self.notices.append(
                f"{listed(whole)} is taken as each line's whole utility, without "
                f"{listed(quantity + per_unit)}. For a value per unit, give --unit-utility-col."
            )
        if options.quantity_col and quantity:
            raise InputError(
                f"--quantity-col needs a value per unit. If {listed(whole)} is one, give --unit-utility-col."
            )
        return as_whole

    def _check_types(self) -> None:
        item = self.sample.fields[self.positions["item"]]
        for slot, position in self.positions.items():
            role, field = role_of(slot), self.sample.fields[position]
            name, kind = field.name, field.type
            if role not in ("transaction", "item") and self.style and self._is_single(position):
                raise InputError(
                    f"the items in {item.name!r} are lists, but {name!r} has one value for a whole row. Each item "
                    "needs its own: give a list of them, or --unit-utilities or --default-unit-utility instead."
                )
            if role != "transaction" and is_list(kind) != is_list(item.type) and not is_text(kind):
                raise InputError(
                    f"of the columns {item.name!r} and {name!r}, only one holds lists. Both must, or neither."
                )
            if role != "transaction" or not is_list(kind):
                kind = self.sample.element_type(position)
            fit = holds_numbers(kind) or is_text(kind) or pa.types.is_null(kind)
            if not fit and (role in NUMBER_ROLES or not is_single_value(kind)):
                raise InputError(
                    f"the column {name!r} has the type {type_name(kind)}, which cannot be the {_spoken(role)}."
                )

    def _missing(self, role: str, more: str = "") -> InputError:
        return InputError(
            f"no {role} column was recognised among {self.sample.listed()}. Name it with {flag(role)}{more}."
        )


def _spoken(role: str) -> str:
    return role.replace("_", " ")
