"""The figures of given itemsets, in any input."""

from __future__ import annotations

from typing import Any

import pyarrow as pa

from hupnu_spark._commands.answers.result import Result
from hupnu_spark._commands.answers.table_result import TableResult, about, answered
from hupnu_spark._commands.inputs.names import did_you_mean
from hupnu_spark._commands.inputs.opening import Run
from hupnu_spark._commands.questions.given import given_itemsets
from hupnu_spark._core.counting.coded import portions
from hupnu_spark._core.counting.evaluation import UNKNOWN_NAMED, Evaluating, evaluation_schema
from hupnu_spark._core.data.vectors import plain
from hupnu_spark._engines.choice import as_path
from hupnu_spark._engines.tabulating import tabulate
from hupnu_spark._options.decisions import Evaluate
from hupnu_spark._output.rows import Ranking, RowSource
from hupnu_spark._ui.figures import named, rounded, table_of
from hupnu_spark._ui.tables import Section, money
from hupnu_spark._ui.wording import count, quoted, written

PORTION = 1 << 22
_RECALLED = 1000

Before = dict[frozenset[str], tuple[float, int]]


class Evaluation(TableResult):
    """What `evaluate` returns: a row for each itemset, in the order in which they were given.

    Its columns are `items`, `utility`, `expected_support`, `support` and `weighted_utility`.
    """

    __module__ = "hupnu_spark"
    _KIND = "evaluate"
    _FIGURES = ("utility", "expected_support", "support", "weighted_utility")

    def __init__(self, rows: RowSource, summary: dict[str, Any], before: Before) -> None:
        """Private: use `evaluate`."""
        super().__init__(rows, Ranking(), summary)
        self._before = before

    def _described(self, shown: pa.Table, order: str | None) -> list[Section]:
        summary, figures = self.summary, shown.to_pydict()
        if not len(self):
            return ["No itemsets were given."]
        before = [self._before.get(_key(items)) for items in figures["items"]]
        earlier = [one for one in before if one] if all(before) else []
        columns = {"items": named(shown, "items"), "utility": money(figures["utility"])}
        if earlier:
            columns["before"] = money([utility for utility, _ in earlier])
        columns["support"] = rounded(figures["support"])
        if earlier:
            columns["support before"] = rounded([support for _, support in earlier])
        if summary["uncertain"]:
            columns["expected support"] = rounded(figures["expected_support"])
            columns["weighted utility"] = money(figures["weighted_utility"])
        size = f"{count(len(self), 'itemset')}, in {count(summary['transactions'], 'transaction')}."
        if earlier:
            size += f' "Before" is from the {summary["earlier_transactions"]:,} that they were mined from.'
        return [table_of(columns), size + self._part_shown(shown, order or "in the order given"), self._verdict()]

    def _verdict(self) -> str:
        absent, losing = self.summary["absent_itemsets"], self.summary["losing_itemsets"]
        fates = {
            ("occurs with no loss", "occur with no loss"): len(self) - absent - losing,
            ("makes a loss", "make a loss"): losing,
            ("never occurs", "never occur"): absent,
        }
        return f"Here, {', '.join(f'{many:,} {verbs[many > 1]}' for verbs, many in fates.items() if many)}."


def _key(items: list[Any]) -> frozenset[str]:
    return frozenset(map(written, items))


def _recalled(earlier: Result | None) -> Before:
    """The figures that the leading itemsets had, to show beside the new ones."""
    rows = [] if earlier is None else earlier.top(_RECALLED).to_pylist()
    return {_key(row["items"]): (row["utility"], row["support"]) for row in rows}


def evaluate(call: Evaluate) -> Evaluation:
    def find(run: Run) -> Evaluation:
        given = given_itemsets(call.itemsets, getattr(run.engine, "spark", None))
        loaded = run.read()
        given = given.unlabelled(loaded).split_for(loaded.item_type).typed_for(loaded.item_type)
        tables = portions((pa.Table.from_arrays([lists], ["items"]) for lists in given.lists), PORTION)
        counted = (Evaluating(plain(table["items"]), loaded.totals) for table in tables)
        rows, fates = tabulate(run.engine, loaded, "counting itemsets", counted, evaluation_schema(given.item_type))
        if unknown := sorted({item for fate in fates for item in fate.unknown}):
            names = ", ".join(map(quoted, unknown[:UNKNOWN_NAMED])) + " and more" * (len(unknown) > UNKNOWN_NAMED)
            hint = did_you_mean(run.engine, loaded, unknown[0]) if given.earlier is None else ""
            run.progress.notice(f"The input has no item {names}. An itemset with such an item gets zeros.{hint}")
        summary: dict[str, Any] = about(run) | {
            "absent_itemsets": sum(fate.absent for fate in fates),
            "losing_itemsets": sum(fate.losing for fate in fates),
            "earlier_transactions": None if given.earlier is None else given.earlier.summary["transactions"],
        }
        summary["input_paths"] += given.paths
        return Evaluation(rows, summary, _recalled(given.earlier))

    return answered(call, find, [*filter(None, [as_path(call.itemsets)])])
