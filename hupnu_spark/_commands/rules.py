"""Rules that know what their consequent earns."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import pyarrow as pa

from hupnu_spark._commands.answers.hollow import dominant, recurring
from hupnu_spark._commands.answers.recommend import EVERY_PAIR, Recommendations, recommend, rule_figures
from hupnu_spark._commands.answers.summary import describe
from hupnu_spark._commands.answers.table_result import TableResult, about, answered
from hupnu_spark._commands.inputs.dataset import Dataset
from hupnu_spark._commands.inputs.opening import Run
from hupnu_spark._commands.questions.first_answer import chosen
from hupnu_spark._commands.questions.searching import search
from hupnu_spark._core.counting.coded import portions
from hupnu_spark._core.counting.offers import first_for_each_item, leading_for_each_item
from hupnu_spark._core.counting.rules import Least, Ruling, rule_schema, with_rules
from hupnu_spark._engines.base import Loaded
from hupnu_spark._engines.tabulating import tabulate
from hupnu_spark._errors import InputError
from hupnu_spark._options.decisions import FindRules, Listed
from hupnu_spark._options.search import Query
from hupnu_spark._output.itemsets import Itemsets
from hupnu_spark._output.rows import Ranking, RowSource
from hupnu_spark._ui.figures import named, table_of
from hupnu_spark._ui.keywords import in_keywords
from hupnu_spark._ui.tables import Section
from hupnu_spark._ui.wording import as_value, count

PORTION = 1 << 22
_FIRST_ANSWER = 1000
"""With no threshold, this many itemsets: a list that is short enough to read has little to offer to most baskets."""

_FEW, _CHANCE = 5, 1.2
"""Below this support a rule may be an accident, and below this lift its sides have little to do with each other."""

BEST_FIRST = Ranking(
    (
        ("expected_gain", "descending"),
        ("confidence", "descending"),
        ("antecedent", "ascending"),
        ("consequent", "ascending"),
    )
)


class Rules(TableResult):
    """What `rules` returns: a row for each rule A → y of a mined itemset X, highest expected gain first.

    Its columns are `antecedent` (A), `consequent` (a list that holds y), `confidence`, `lift`, `expected_gain` (what y
    brings to a transaction that holds A), and the `utility` and `support` of X.
    """

    __module__ = "hupnu_spark"
    _KIND = "rules"
    _FIGURES = ("expected_gain", "confidence", "lift", "utility", "support")

    def __init__(self, rows: RowSource, summary: dict[str, Any], loaded: Loaded) -> None:
        """Private: use `rules`."""
        super().__init__(rows, BEST_FIRST, summary)
        self._loaded = loaded

    @in_keywords()
    def recommend(self, basket: Any, n: int = 5, *, by: str = "expected_gain") -> Recommendations:
        """Up to n items to offer to a basket that lacks them, each with the best rule that the basket meets.

        `by` may name another column to rank by. By expected gain, an item that is expected to lose is never offered.
        """
        return self._recommend(basket, n, by)

    def _recommend(self, basket: Any, n: int, by: str) -> Recommendations:
        ranking = replace(BEST_FIRST, keys=((self._figure(by), "descending"), *BEST_FIRST.keys))
        return recommend(self._rows, ranking, self._loaded, self.summary, basket, n)

    def _listing(self, listed: Listed) -> tuple[pa.Table, str | None]:
        """The best rules are mostly variants of a few, so a list of only some has one for each consequent."""
        if listed.by or listed.ascending or len(self) <= listed.limit:
            return super()._listing(listed)
        best = partial(_best_for_each_consequent, listed.limit)
        order = "each the best for its consequent, highest expected gain first"
        return best(self._rows.joined(self._rows.each(best))), order

    def _described(self, shown: pa.Table, order: str | None) -> list[Section]:
        summary = self.summary
        size = f"{count(len(self), 'rule')}, from {count(summary['itemsets'], 'itemset')} in "
        size += f"{count(summary['transactions'], 'transaction')}."
        if not len(self):
            return [size, self._why_empty()]
        names = named(shown, "antecedent", "consequent")
        columns = {"antecedent": names[: len(shown)], "consequent": names[len(shown) :], **rule_figures(shown)}
        return [
            table_of(columns, texts=2),
            size + self._part_shown(shown, order or "highest expected gain first"),
            "Expected gain is what the consequent brings to a transaction that holds the antecedent. Rules are "
            "associations and not causes.",
            *self._advice(shown),
        ]

    def _why_empty(self) -> str:
        summary = self.summary
        if not summary["itemsets"]:
            return describe(summary, 0)[-1]
        if not summary["rules_before_thresholds"]:
            return "A rule needs an itemset of two items or more. --top-k 100 --min-length 2 finds the best of those."
        return (
            f"None of their {count(summary['rules_before_thresholds'], 'rule')} meets --min-confidence and --min-lift: "
            f"the highest confidence is {summary['best_confidence']:.3g}, and the highest lift "
            f"{summary['best_lift']:.3g}."
        )

    def _advice(self, shown: pa.Table) -> list[str]:
        summary, advice = self.summary, []
        if summary["top_k"] and summary["min_length"] == 1 and (unused := summary["itemsets_without_rules"]):
            advice.append(f"{unused:,} of the itemsets gave no rule. --min-length 2 leaves out single items.")
        if len(rows := shown.to_pylist()) < 3 or summary["transactions"] < 100:
            return advice
        if (rare := sum(row["support"] < _FEW for row in rows)) > len(rows) / 2:
            advice.append(
                f"{rare} of these rest on fewer than {_FEW} transactions, and may well be chance. "
                f"--min-support {_FEW} keeps those that recur; broader items, such as categories, recur more."
            )
        elif (weak := sum(row["lift"] < _CHANCE for row in rows)) > len(rows) / 2:
            advice.append(
                f"{weak} of these have a lift below {_CHANCE}: the consequent comes about as often without the "
                "antecedent. --min-lift 1.5 keeps the items that go together."
            )
        if found := dominant([{"items": row["antecedent"] + row["consequent"]} for row in rows], summary["contains"]):
            advice.append(
                f"One item is in {found[1]} of these. --exclude {as_value(found[0])} shows what else there is."
            )
        return advice


def _best_for_each_consequent(n: int, rules: pa.Table) -> pa.Table:
    return first_for_each_item(BEST_FIRST.first(leading_for_each_item(rules, "expected_gain")), n)


def rules(call: FindRules, for_a_basket: bool = False) -> Rules:
    query, least = call.part(Query), Least(call.least_confidence, call.least_lift)
    if query.max_length == 1:
        raise InputError("A rule needs two items, so --max-length must be 2 or more.")

    def find(run: Run) -> Rules:
        with (
            mined(run, call, _every_pair(run, query) if for_a_basket else query) as (itemsets, summary),
            closing(itemsets),
        ):
            return rules_of(run, itemsets, summary, least)

    return answered(call, find)


def _every_pair(run: Run, query: Query) -> Query:
    """With no threshold, a basket is best served by all the pairs that recur. It seldom meets the best few."""
    if query.min_util is not None or query.top_k is not None:
        return query
    support = recurring(run.read().totals.transactions) if query.min_support is None else query.min_support
    shortest = max(query.min_length, 2)
    longest = query.max_length or max(shortest, len(query.contains) + 1)
    top_k = min(EVERY_PAIR, query.max_itemsets)
    run.progress.notice(
        f"With no threshold given, these are used for the basket: --top-k {top_k} --min-length {shortest} "
        f"--max-length {longest} --min-support {support}. Give any of them to change it, and "
        "--exclude for what cannot be offered, such as postage."
    )
    return replace(query, top_k=top_k, min_length=shortest, max_length=longest, min_support=support)


@contextmanager
def mined(run: Run, call: FindRules, query: Query) -> Iterator[tuple[Itemsets, dict[str, Any]]]:
    """Search, and hold the input to the end of the block. The itemsets are the caller's to close."""
    run.read()
    run.engine.keep_input()
    try:
        outcome, summary = search(run, chosen(run, query, call.given, _FIRST_ANSWER), None, keep=True)
        assert outcome.itemsets
        yield outcome.itemsets, summary
    finally:
        if not isinstance(call.data, Dataset):
            run.engine.close()


def rules_of(run: Run, itemsets: Itemsets, summary: dict[str, Any], least: Least) -> Rules:
    loaded = run.read()
    tables = portions(map(with_rules, itemsets.batches()), PORTION, subsets=True)
    counted = map(partial(Ruling, totals=loaded.totals, least=least), tables)
    rows, sifted = tabulate(run.engine, loaded, "finding rules", counted, rule_schema(loaded.item_type))
    own = {
        "min_confidence": least.confidence,
        "min_lift": least.lift,
        "itemsets_without_rules": summary["itemsets"] - sum(part.itemsets for part in sifted),
        "rules_before_thresholds": sum(part.rules for part in sifted),
        "best_confidence": max((part.best_confidence for part in sifted), default=None),
        "best_lift": max((part.best_lift for part in sifted), default=None),
    }
    return Rules(rows, summary | about(run) | own, loaded)
