"""Choose a table's column for each role, and see whether a row is a line or a whole transaction."""

from __future__ import annotations

import pyarrow as pa

from hupnu_spark._core.data.vectors import is_list, is_text
from hupnu_spark._errors import TRY, InputError
from hupnu_spark._input.columns import headers, kinds, proposals, unused, words
from hupnu_spark._input.columns.cell_lists import ItemCells, are_literals
from hupnu_spark._input.columns.layout import NUMBER_ROLES, ColumnMapping, ListStyle, role_of
from hupnu_spark._input.columns.sample import SAMPLE_ROWS, Sample, is_single_value, type_name
from hupnu_spark._input.values.catalogue import gives_prices, units_of
from hupnu_spark._input.values.numbers import holds_numbers
from hupnu_spark._input.values.times import holds_times
from hupnu_spark._options.reading import KEY_ROLES, ROLES, ReadOptions, flag


class RoleChoice:
    def __init__(self, sample: Sample, options: ReadOptions) -> None:
        self.sample, self.options = sample, options
        self.positions = sample.named_by_user(options)
        self.notices: list[str] = []
        self.cells: ItemCells | None = None
        """None unless the items are text."""
        self.style: ListStyle | None = None
        self.open: dict[str, list[int]] = {}
        """The roles that are needed and could not be filled, with the columns that each could be."""
        self.has_choice = any(not headers.roles_in([name], options) for name in sample.names)
        """Whether the names leave a choice. Only then are values looked at, which on Spark takes a job."""

    def mapping(self) -> ColumnMapping | None:
        """None if roles are open."""
        sample, positions = self.sample, self.positions
        if "category" in positions and not self.options.tables and len(self._candidates("item")) != 1:
            positions["item"] = positions["category"]
        self._choose("item", needed=True)
        if self.options.window is None:
            self._choose("transaction")
        elif "time" not in positions:
            times = kinds.times_among(sample, self.free)
            positions |= {"time" + f" {n}" * (n > 1): i for n, i in enumerate(times, 1)}
            self.open |= {} if times else {"time": []}
        kind = sample.fields[positions["item"]].type if "item" in positions else pa.null()
        keys = [i for slot, i in positions.items() if role_of(slot) in KEY_ROLES]
        if is_text(kind):
            self.cells = ItemCells(sample, positions["item"], keys, units_of(self.options))
            self.style = self.cells.punctuated([i for role in NUMBER_ROLES for i in self._candidates(role)])
        for role in ("probability", *self._utility_roles()):
            self._choose(role)
        numbers = [positions[role] for role in NUMBER_ROLES if role in positions]
        lists = bool(is_list(kind) or self.style or (self.cells and self.cells.spaced(numbers)))
        if not lists and not keys and self.options.window is None:
            self.open.setdefault("transaction", [])
        if "item" in positions:
            self._check_types()
        if self.open:
            return None
        if self.cells and not lists:
            self.notices += self.cells.doubts()
        self.notices += unused.notices(sample, positions, self.options, lists)
        positions = dict(sorted(positions.items(), key=lambda slot: ROLES.index(role_of(slot[0]))))
        names = {slot: sample.names[i].strip() for slot, i in positions.items()}
        return ColumnMapping(positions, names, lists, tuple(self.notices), self.style or ListStyle())

    @property
    def free(self) -> list[int]:
        return [i for i in range(len(self.sample.names)) if i not in self.positions.values()]

    def _candidates(self, role: str) -> list[int]:
        if role in self.positions:
            return [self.positions[role]]
        return [] if self.options.columns(role) and role != "item" else self._by_name(role)

    def _by_name(self, role: str) -> list[int]:
        """An empty column fills no role, nor does a constant one if there is another."""
        free = ["" if i in self.positions.values() else name for i, name in enumerate(self.sample.names)]
        if role in ("utility", "quantity"):  # beside a list of items, a single one is the transaction's total
            free = ["" if name and self._is_total(i, role) else name for i, name in enumerate(free)]
        while (found := self._named_like(role, free)) and (self.has_choice or len(found) > 1):
            unfit = [i for i in found if self._is_empty(i, role)]
            if not unfit and role in ("transaction", "item") and not all(map(self.sample.is_constant, found)):
                unfit = [i for i in found if self.sample.is_constant(i)]
            if not unfit:
                break
            for i in unfit:
                free[i] = ""
                if role in ("quantity", "probability") and len(self.sample.values(i)) >= SAMPLE_ROWS:
                    self.notices.append(
                        f"{self.sample.listed([i])} begins empty, so it is not used. {flag(role)} uses it."
                    )
        return found

    def _is_empty(self, position: int, role: str) -> bool:
        """Unless the user has said what to do with empty cells, and later ones may be filled."""
        filled_in = role == "unit_utility" and self.options.default_unit_utility is not None
        goes_on = self.options.skip_bad_rows and len(self.sample.values(position)) >= SAMPLE_ROWS
        return self.sample.is_empty(position) and not filled_in and not goes_on

    def _named_like(self, role: str, free: list[str]) -> list[int]:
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
        if is_list(self.sample.fields[position].type) or "item" not in self.positions:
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

    def _choose(self, role: str, *, needed: bool = False) -> None:
        if len(found := self._candidates(role)) == 1:
            self.positions[role] = found[0]
        elif found or needed:
            self.open[role] = found

    def _utility_roles(self) -> tuple[str, ...]:
        """Whether utilities are given whole or per unit. The user's choice comes first, then a role's own name."""
        options, listed = self.options, self.sample.listed
        self.has_choice |= bool(self._candidates("utility") and self._candidates("unit_utility"))
        whole, per_unit, quantity = map(self._candidates, ("utility", "unit_utility", "quantity"))
        as_whole = ("utility", "quantity") if options.uses("unit_cost") else ("utility",)
        named_elsewhere = options.unit_utility_col is not None and not per_unit
        if (options.unit_utilities is not None or named_elsewhere) and (paid := whole + self._by_name("unit_utility")):
            if options.unit_utilities is None:
                raise InputError(
                    f"--products never replaces what {listed(paid)} says was paid. To use its "
                    f"{options.unit_utility_col!r} all the same, give the table as --unit-utilities."
                )
            self.notices.append(
                f"Utilities come from --unit-utilities, not from {listed(paid)}. To keep what was paid, and take only "
                "costs or names from the table, give it as --products."
            )
        if options.unit_utilities is not None:
            return ("quantity",)
        if options.utility_col is not None:
            return as_whole
        costs = options.uses("unit_cost") or options.uses("cost")
        if options.unit_utility_col is not None or (
            per_unit and (not whole or costs or (options.quantity_col and quantity))
        ):
            return ("quantity", "unit_utility")
        if not whole:
            if units_of(options) and not named_elsewhere and (said := proposals.amount_column(self.sample, self.free)):
                raise InputError(
                    f"{listed([said[1]])} may say what was paid, which --products never replaces. To price the lines "
                    f"by the table all the same, give it as --unit-utilities.{TRY}"
                    + proposals.option(self.sample, *said)
                )
            self.open |= {} if gives_prices(options) else {"utility": []}
            return ("quantity",)
        if per_unit and headers.bare_key(self.sample.names[whole[0]]) != "utility":
            if headers.bare_key(self.sample.names[per_unit[0]]) != "unitutility":
                self.open["utility"] = whole + per_unit
                return ()
            self.notices.append(f"{listed(whole)} is not used. To use it, give --utility-col.")
            return ("quantity", "unit_utility")
        if options.quantity_col and quantity and not options.uses("unit_cost"):
            raise InputError(
                f"--quantity-col needs a value per unit. If {listed(whole)} is one, give --unit-utility-col."
            )
        return as_whole

    def _check_types(self) -> None:
        item = self.sample.fields[self.positions["item"]]
        for slot, position in self.positions.items():
            role, field = role_of(slot), self.sample.fields[position]
            name, kind = field.name, field.type
            if role == "quantity" and self.style and self._is_single(position):
                raise InputError(
                    f"the items in {item.name!r} are lists, but {name!r} has one value for a whole row. A count of "
                    "baskets is not read: repeat each row that many times. A quantity is needed for each item."
                )
            if role not in (*KEY_ROLES, "item") and self.style and self._is_single(position):
                raise InputError(
                    f"the items in {item.name!r} are lists, but {name!r} has one value for a whole row. Each item "
                    "needs its own: give a list of them, or --unit-utilities or --default-unit-utility instead."
                )
            if role not in KEY_ROLES and is_list(kind) != is_list(item.type) and not is_text(kind):
                raise InputError(
                    f"of the columns {item.name!r} and {name!r}, only one holds lists. Both must, or neither."
                )
            if role not in KEY_ROLES or not is_list(kind):
                kind = self.sample.element_type(position)
            fit = holds_numbers(kind) or is_text(kind) or pa.types.is_null(kind)
            if not fit and (
                role in NUMBER_ROLES or not is_single_value(kind) or (role == "time" and not holds_times(kind))
            ):
                raise InputError(
                    f"the column {name!r} has the type {type_name(kind)}, which cannot be the {role.replace('_', ' ')}."
                )
