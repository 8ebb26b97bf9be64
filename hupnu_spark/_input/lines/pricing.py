"""Each line's utility: from its own columns, a table of items or the default, less its costs."""

from __future__ import annotations

import numpy as np

from hupnu_spark._input.lines.shaping import Shaping
from hupnu_spark._input.values.catalogue import UNLISTED, holding
from hupnu_spark._input.values.fixed_point import Fixed, TooLargeError, net
from hupnu_spark._input.values.numbers import Numbers, constant


class Pricing(Shaping):
    def price(self, numbers: dict[str, Numbers]) -> None:
        """Add the prices and costs that the input itself does not have."""
        options = self.conventions.options
        default, defaulted = options.default_unit_utility, np.zeros(1, bool)
        if "utility" not in numbers and "unit_utility" not in numbers:
            if units := holding(options, "unit_utility"):
                rows = self.rows_in(units)
                numbers["unit_utility"] = units.numbers["unit_utility"].take(np.maximum(rows, 0))
                lacking = (rows == UNLISTED) | units.gaps["unit_utility"][np.maximum(rows, 0)]
                if default is None:
                    advice = f"Add it to {units.source}, or give --default-unit-utility."
                    self.reject(lacking, "item", "has no unit utility", advice)
                elif lacking.any():
                    numbers["unit_utility"], defaulted = (
                        numbers["unit_utility"].replaced(lacking, str(default)),
                        lacking,
                    )
                    self.findings.defaulted += int(lacking.sum())
            else:
                numbers["unit_utility"] = constant(str(default), len(self.columns["item"]))
        if "unit_cost" not in numbers and (costs := holding(options, "unit_cost")):
            rows = self.rows_in(costs)
            numbers["unit_cost"] = costs.numbers["unit_cost"].take(np.maximum(rows, 0))
            if (lacking := (rows == UNLISTED) | costs.gaps["unit_cost"][np.maximum(rows, 0)]).any():
                numbers["unit_cost"] = numbers["unit_cost"].replaced(lacking, "0")
                self.reject(lacking & ~defaulted, "item", "has no cost", f"Add it to {costs.source}.")

    def utilities(self, numbers: dict[str, Numbers]) -> Fixed | None:
        quantity = ["quantity"] if "quantity" in numbers else []
        per_unit = [] if self.conventions.price_is_total else quantity
        terms = [["utility"] if "utility" in numbers else [*per_unit, "unit_utility"]]
        terms += [term for term in ([*quantity, "unit_cost"], ["cost"]) if term[-1] in numbers]
        gain, *costs = ([numbers[role] for role in term] for term in terms)
        try:
            return net(gain, costs)
        except TooLargeError as error:
            value = " - ".join(
                " * ".join(str(numbers[role].exact[error.position].as_py())[:40] for role in term) for term in terms
            )
            scale = f" with the {error.decimals} decimals in use" if error.decimals else ""
            row = error.position if self.row_of_line is None else int(self.row_of_line[error.position])
            detail = f"the utility {value} does not fit in 64 bits{scale}"
            self.findings.stop(self.fault(row, "utility is too large", detail, "Use a larger unit."))
            return None
