"""Every item's own figures, beside those of the rest of its transactions."""

from __future__ import annotations

import pyarrow as pa

from hupnu_spark._commands.answers.table_result import TableResult, about, answered
from hupnu_spark._commands.inputs.opening import Run
from hupnu_spark._core.counting.ledger import Balance, Ledger, ledger_schema
from hupnu_spark._core.data.keys import as_text
from hupnu_spark._core.data.vectors import plain
from hupnu_spark._engines.tabulating import tabulate
from hupnu_spark._options.decisions import Items
from hupnu_spark._options.values import switch
from hupnu_spark._output.rows import Ranking
from hupnu_spark._ui.figures import named, rounded, table_of
from hupnu_spark._ui.tables import Section, money
from hupnu_spark._ui.wording import count

_MOST_RETURNS = 5000
"""The summary has the returns of so many items."""


class ItemTable(TableResult):
    """What `items` returns: a row for each item.

    Its columns are `item`, `utility`, `gains`, `losses`, `support`, `expected_support` and `other_utility`, which is
    what the other lines of the item's transactions add up to.
    """

    __module__ = "hupnu_spark"
    _KIND = "items"
    _FIGURES = ("utility", "gains", "losses", "support", "expected_support", "other_utility")

    def _described(self, shown: pa.Table, order: str | None) -> list[Section]:
        summary, rows = self.summary, shown.to_pylist()
        source = count(summary["transactions"], "transaction")
        if summary["losing"] and not len(self):
            return [f"None of the {count(summary['items'], 'item')} in {source} loses in all."]
        figures = shown.to_pydict()
        columns = {"item": named(shown, "item"), "utility": money(figures["utility"])}
        if any(figures["gains"]) and any(figures["losses"]):
            columns |= {"gains": money(figures["gains"]), "losses": money(figures["losses"])}
        returns = [summary.get("returns", {}).get(item) for item in as_text(plain(shown["item"])).to_pylist()]
        if summary["losing"] and any(returns) and (all(returns) or len(summary["returns"]) < _MOST_RETURNS):
            columns["returns"] = money([one or 0 for one in returns])
        columns["support"] = rounded(figures["support"])
        if summary["uncertain"]:
            columns["expected"] = rounded(figures["expected_support"])
        columns["other items"] = money(figures["other_utility"])
        columns["together"] = money([row["utility"] + row["other_utility"] for row in rows])
        order = order or ("the largest loss first" if summary["losing"] else "highest utility first")
        size = f"{count(len(self), 'losing item')} of {summary['items']:,}" if summary["losing"] else None
        return [
            table_of(columns),
            f"{size or count(len(self), 'item')}, from {source}.{self._part_shown(shown, order)}",
            *self._verdict(),
            '"Other items" is what the rest of an item\'s transactions brings. That is an association and not a '
            "cause: the rest might have come without the item.",
        ]

    def _verdict(self) -> list[str]:
        losing, covered = self.summary["losing_items"], self.summary["covered_items"]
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
        if losing == 1:
            return [f"It loses {lost}, which the other items {'cover' if covered else 'do not cover'}."]
        share = {0: "none", losing - returned: "each"}.get(covered, f"{covered:,}")
        if returned:
            return [
                f"They lose {lost} in all: {returned:,} through returns, and {losing - returned:,} through sales at a "
                f"loss. The other items cover the loss of {share} of the latter."
            ]
        return [f"They lose {lost} in all. The other items cover the loss of {share} of them."]


def _largest(returns: pa.Table | None) -> dict[str, float]:
    if returns is None:
        return {}
    largest = returns.sort_by([("utility", "ascending"), ("item", "ascending")])[:_MOST_RETURNS]
    amounts = (round(amount, 6) for amount in largest["utility"].to_pylist())
    return dict(zip(as_text(plain(largest["item"])).to_pylist(), amounts, strict=True))


def items(call: Items) -> ItemTable:
    losing = switch("--losing", call.losing)

    def find(run: Run) -> ItemTable:
        loaded = run.read()
        ledger, schema = Ledger(loaded.totals, losing, loaded.report.returns), ledger_schema(loaded.item_type)
        rows, notes = tabulate(run.engine, loaded, "counting items", [ledger], schema)
        balance = Balance(*map(sum, zip(*notes, strict=True)))
        summary = about(run) | {
            "losing": losing,
            "items": balance.items,
            "losing_items": balance.losing,
            "covered_items": balance.covered,
            "returned_items": balance.returned,
            "returns": _largest(loaded.report.returns),
            "lost": loaded.totals.real(balance.lost),
        }
        ranking = Ranking((("utility", "ascending" if losing else "descending"), ("item", "ascending")))
        return ItemTable(rows, ranking, summary)

    return answered(call, find)
