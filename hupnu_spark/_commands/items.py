"""Every item's own figures, beside those of the rest of its transactions."""

from __future__ import annotations

import math
from typing import Any

import pyarrow as pa

from hupnu_spark._commands.answers.table_result import TableResult, about, answered
from hupnu_spark._commands.inputs.opening import Run
from hupnu_spark._core.counting.ledger import (
    MOST_COMPARED,
    Balance,
    Compared,
    Ledger,
    largest_losses,
    least_lead,
    ledger_schema,
)
from hupnu_spark._core.data.keys import as_text
from hupnu_spark._core.data.vectors import plain
from hupnu_spark._engines.tabulating import tabulate
from hupnu_spark._options.decisions import Items
from hupnu_spark._options.values import switch
from hupnu_spark._output.rows import Ranking
from hupnu_spark._ui.figures import named, rounded, table_of
from hupnu_spark._ui.tables import Section, money
from hupnu_spark._ui.wording import count


class ItemTable(TableResult):
    """What `items` returns: a row for each item.

    Its columns are `item`, `utility`, `gains`, `losses`, `support`, `expected_support` and `other_utility`, which is
    what the other lines of the item's transactions add up to.
    """

    __module__ = "hupnu_spark"
    _KIND = "items"
    _FIGURES = ("utility", "gains", "losses", "support", "expected_support", "other_utility")

    @property
    def _ranking(self) -> Ranking:
        return Ranking((("utility", "ascending" if self.summary["losing"] else "descending"), ("item", "ascending")))

    def _described(self, shown: pa.Table, order: str | None) -> list[Section]:
        summary, rows = self.summary, shown.to_pylist()
        source = count(summary["transactions"], "transaction")
        if summary["losing"] and not len(self):
            return [f"No item loses in all, of {summary['items']:,} in {source}."]
        figures = shown.to_pydict()
        columns = {"item": named(shown, "item"), "utility": money(figures["utility"])}
        if any(figures["gains"]) and any(figures["losses"]):
            columns |= {"gains": money(figures["gains"]), "losses": money(figures["losses"])}
        names = as_text(plain(shown["item"])).to_pylist()
        returns = [summary.get("returns", {}).get(name) for name in names]
        if summary["losing"] and any(returns) and (all(returns) or len(summary["returns"]) < MOST_COMPARED):
            columns["returns"] = money([one or 0 for one in returns])
        columns["support"] = rounded(figures["support"])
        if summary["uncertain"]:
            columns["expected"] = rounded(figures["expected_support"])
        columns["other items"] = money(figures["other_utility"])
        columns["together"] = money([row["utility"] + row["other_utility"] for row in rows])
        compared, explained = [summary.get("compared", {}).get(name) for name in names], ""
        if any(compared):
            usual = iter(money([one["usual"] for one in compared if one]))
            columns["usual"] = [next(usual) if one else "" for one in compared]
            columns["pays"] = [("yes" if one["pays"] else "no") if one else "" for one in compared]
            explained = ' "Usual" is what as many transactions of the same size bring without it.'
        order = order or ("the largest loss first" if summary["losing"] else "highest utility first")
        size = f"{count(len(self), 'losing item')} of {summary['items']:,}" if summary["losing"] else None
        return [
            table_of(columns),
            f"{size or count(len(self), 'item')}, from {source}.{self._part_shown(shown, order)}",
            *self._verdict(),
            f'"Other items" is what the rest of an item\'s transactions brings.{explained} These are associations and '
            "not causes: the rest might have come without the item.",
        ]

    def _verdict(self) -> list[str]:
        losing = self.summary["losing_items"]
        if not losing:
            return []
        [lost] = money([-self.summary["lost"]])
        if not self.summary["losing"]:
            verb, them = ("loses", "it") if losing == 1 else ("lose", "them")
            return [f"{count(losing, 'item')} {verb} {lost} in all. --losing lists {them}."]
        returned = self.summary.get("returned_items", 0)
        if returned == losing:
            start = f"It loses {lost}" if losing == 1 else f"They lose {lost} in all"
            return [f"{start}, through returns and not through sales at a loss."]
        start = f"It loses {lost}." if losing == 1 else f"They lose {lost} in all."
        if returned:
            start = f"{start[:-1]}: {returned:,} through returns, and {losing - returned:,} through sales at a loss."
        return [f"{start} {self._repaid(losing - returned)}"]

    def _repaid(self, sold: int) -> str:
        """Of the items that are sold at a loss."""
        covered, paying = self.summary["covered_items"], self.summary.get("paying_items")
        if not covered:
            return "The other items bought with what is sold at a loss do not make up for it."
        if paying is None:
            return f"The transactions of {covered:,} lose nothing in all."
        more = "clearly more than transactions of the same size without it"
        if sold == 1:
            return f"Its transactions bring {more}." if paying else f"Its transactions do not bring {more}."
        some = {0: "none pays", 1: "1 pays", sold: "each pays"}.get(paying, f"{paying:,} pay")
        return f"Of those {sold:,}, {some}. An item pays if its transactions bring {more}."


def _largest(returns: pa.Table | None) -> dict[str, float]:
    if returns is None:
        return {}
    largest = largest_losses(returns)
    amounts = (round(amount, 6) for amount in largest["utility"].to_pylist())
    return dict(zip(as_text(plain(largest["item"])).to_pylist(), amounts, strict=True))


def _compared(parts: list[Compared], losing: int) -> dict[str, Any]:
    least, table = least_lead(losing), largest_losses(pa.concat_tables(part.usual for part in parts))
    rows = zip(as_text(plain(table["item"])).to_pylist(), table.to_pylist(), strict=True)
    return {
        "paying_items": sum(int((part.leads > least).sum()) for part in parts),
        "compared": {
            name: {"usual": round(row["usual"], 6), "pays": row["lead"] > least}
            for name, row in rows
            if not math.isnan(row["usual"])
        },
    }


def items(call: Items) -> ItemTable:
    losing = switch("--losing", call.losing)

    def find(run: Run) -> ItemTable:
        loaded = run.read()
        ledger, schema = Ledger(loaded.totals, losing, loaded.report.returns), ledger_schema(loaded.item_type)
        rows, notes = tabulate(run.engine, loaded, "counting items", [ledger], schema)
        balance = Balance(*map(sum, zip(*(balance for balance, _ in notes), strict=True)))
        summary = about(run) | {
            "losing": losing,
            "items": balance.items,
            "losing_items": balance.losing,
            "covered_items": balance.covered,
            "returned_items": balance.returned,
            "returns": _largest(loaded.report.returns),
            "lost": loaded.totals.real(balance.lost),
        }
        summary |= _compared([compared for _, compared in notes], balance.losing) if losing else {}
        return ItemTable(rows, summary)

    return answered(call, find)
