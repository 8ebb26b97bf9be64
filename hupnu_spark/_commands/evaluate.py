"""The figures of given itemsets, in any input."""

from __future__ import annotations

from contextlib import closing
from typing import Any

import pyarrow as pa

from hupnu_spark._commands.answers.hollow import ENOUGH_TO_TEST
from hupnu_spark._commands.answers.result import Result
from hupnu_spark._commands.answers.table_result import SPREADSHEET_ROWS, TableResult, about, answered
from hupnu_spark._commands.answers.verdicts import PER, RECALLED, key_of, tally, verdict
from hupnu_spark._commands.inputs.names import did_you_mean
from hupnu_spark._commands.inputs.opening import Run
from hupnu_spark._commands.questions.beyond_chance import judged
from hupnu_spark._commands.questions.given import Given, given_itemsets
from hupnu_spark._core.chance.model import Chance
from hupnu_spark._core.chance.tests import Trial
from hupnu_spark._core.counting.coded import portions
from hupnu_spark._core.counting.evaluation import UNKNOWN_NAMED, Evaluating, Fate, evaluation_schema
from hupnu_spark._core.data.vectors import plain
from hupnu_spark._core.items.commonest import Commonest
from hupnu_spark._engines.choice import as_path
from hupnu_spark._engines.tabulating import tabulate
from hupnu_spark._options.decisions import Evaluate
from hupnu_spark._options.values import switch
from hupnu_spark._output.rows import Ranking, RowSource
from hupnu_spark._ui.figures import named, rounded, table_of
from hupnu_spark._ui.tables import Section, chance_columns, money
from hupnu_spark._ui.wording import count, quoted

PORTION = 1 << 22


class Evaluation(TableResult):
    """What `evaluate` returns: a row for each itemset, in the order in which they were given.

    Its columns are `items`, `utility`, `expected_support`, `support` and `weighted_utility`; and with `beyond_chance`
    also `chance`, `excess_utility` and `beyond_chance`. For a result, `summary["verdicts"]` says which hold.
    """

    __module__ = "hupnu_spark"
    _KIND = "evaluate"
    _FIGURES = ("utility", "expected_support", "support", "weighted_utility", "chance", "excess_utility")

    def _described(self, shown: pa.Table, order: str | None) -> list[Section]:
        summary, figures = self.summary, shown.to_pydict()
        if not len(self):
            return ["No itemsets were given."]
        columns = {"items": named(shown, "items"), "utility": money(figures["utility"])}
        columns["support"] = rounded(figures["support"])
        if summary["uncertain"]:
            columns["expected support"] = rounded(figures["expected_support"])
            columns["weighted utility"] = money(figures["weighted_utility"])
        size = f"{count(len(self), 'itemset')}, in {count(summary['transactions'], 'transaction')}."
        lines = [size + self._part_shown(shown, order or "in the order given"), self._verdict()]
        if verdicts := summary.get("verdicts"):
            lines[1:] = tally(verdicts, len(self), summary["tested_against_chance"])
            by_items = {key_of(one["items"]): one for one in verdicts}
            own = [by_items[key] for key in map(key_of, figures["items"]) if key in by_items]
            if len(own) == len(shown):
                columns[f"per {PER:,}"], columns["before"] = (
                    money([one[key] for one in own]) for key in ("now", "before")
                )
                columns["verdict"] = [one["verdict"] for one in own]
                lines.append(
                    f'"Per {PER:,}" is the {summary["compared_by"].replace("_", " ")} per {PER:,} transactions, and '
                    f'"before" is the same in the {summary["earlier_transactions"]:,} that they were mined from.'
                )
        if "chance" in figures:
            columns |= chance_columns(figures) | {
                "beyond": ["yes" if one else "no" for one in figures["beyond_chance"]]
            }
            lines.append(
                f"Beyond chance: {summary['itemsets_beyond_chance']:,} of {len(self):,}. For that, each item must come "
                "with the rest clearly more often than by chance."
            )
        return [table_of(columns), *lines]

    def _verdict(self) -> str:
        absent, losing = self.summary["absent_itemsets"], self.summary["losing_itemsets"]
        fates = {
            ("gains or breaks even", "gain or break even"): len(self) - absent - losing,
            ("makes a loss", "make a loss"): losing,
            ("never occurs", "never occur"): absent,
        }
        return f"Here, {', '.join(f'{many:,} {verbs[many > 1]}' for verbs, many in fates.items() if many)}."


def _trial(run: Run, earlier: Result | None) -> Trial:
    totals, items, elsewhere = run.read().totals, Commonest(0), None
    _, supports = items.conclude(run.engine.reduce("counting items", items.split, items.merge))
    if earlier and (earlier.summary["transactions"], earlier.summary["lines"]) != (totals.transactions, totals.lines):
        elsewhere = len(earlier)
    return Trial(Chance(totals.sizes, supports), totals.uncertain, sifts=False, chosen_elsewhere=elsewhere)


def _verdicts(run: Run, earlier: Result, rows: RowSource) -> dict[str, Any]:
    """The best of a result come first, unless it is too large to sort."""
    totals, before = run.read().totals, earlier.top(RECALLED)
    now = _first(rows, RECALLED)
    if len(earlier) >= SPREADSHEET_ROWS:
        with closing(_counted(run, given_itemsets(before, None))[0]) as again:
            now = _first(again, RECALLED)
    tested = "chance" in rows.schema.names or totals.transactions >= ENOUGH_TO_TEST
    if tested and "chance" not in now.schema.names and len(now):
        with closing(judged(run, [now], now.schema, _trial(run, earlier))[0]) as again:
            now = _first(again, RECALLED)
    transactions = earlier.summary["transactions"], totals.transactions
    pairs = zip(before.to_pylist(), now.to_pylist(), strict=True)
    return {
        "verdicts": [verdict(old, new, earlier._score, transactions) for old, new in pairs],
        "compared_by": earlier._score,
        "tested_against_chance": tested,
    }


def _first(rows: RowSource, n: int) -> pa.Table:
    first = Ranking(n=n).first
    return first(rows.joined(rows.each(first)))


def _counted(run: Run, given: Given) -> tuple[RowSource, list[Fate]]:
    loaded = run.read()
    given = given.unlabelled(loaded).split_for(loaded.item_type).typed_for(loaded.item_type)
    tables = portions((pa.Table.from_arrays([lists], ["items"]) for lists in given.lists), PORTION)
    counted = (Evaluating(plain(table["items"]), loaded.totals) for table in tables)
    return tabulate(run.engine, loaded, "counting itemsets", counted, evaluation_schema(given.item_type))


def evaluate(call: Evaluate) -> Evaluation:
    beyond = switch("--beyond-chance", call.beyond_chance)

    def find(run: Run) -> Evaluation:
        given = given_itemsets(call.itemsets, getattr(run.engine, "spark", None))
        loaded, (rows, fates), own = run.read(), _counted(run, given), dict[str, Any]()
        if beyond:
            with closing(rows) as plain_rows:
                trial = _trial(run, given.earlier)
                rows, own["itemsets_beyond_chance"] = judged(run, plain_rows.pieces(), plain_rows.schema, trial)
        if given.earlier is not None:
            own |= _verdicts(run, given.earlier, rows)
        if unknown := sorted({item for fate in fates for item in fate.unknown}):
            names = ", ".join(map(quoted, unknown[:UNKNOWN_NAMED])) + " and more" * (len(unknown) > UNKNOWN_NAMED)
            hint = did_you_mean(run.engine, loaded, unknown[0]) if given.earlier is None else ""
            run.progress.notice(f"The input has no item {names}. An itemset with such an item gets zeros.{hint}")
        summary: dict[str, Any] = (
            about(run)
            | own
            | {
                "absent_itemsets": sum(fate.absent for fate in fates),
                "losing_itemsets": sum(fate.losing for fate in fates),
                "earlier_transactions": None if given.earlier is None else given.earlier.summary["transactions"],
            }
        )
        summary["input_paths"] += given.paths
        return Evaluation(rows, summary)

    return answered(call, find, [*filter(None, [as_path(call.itemsets)])])
