"""Rules that know what their consequent earns."""

from __future__ import annotations

from collections.abc import Iterator, Set
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa

from hupnu_spark._commands.answers.hollow import (
    ENOUGH_TO_TEST,
    Explained,
    by_chance,
    dominant,
    found_nothing,
    one_transaction,
    recurring,
)
from hupnu_spark._commands.answers.recommend import EVERY_PAIR, Recommendations, recommend, rule_figures
from hupnu_spark._commands.answers.summary import describe, how_deep
from hupnu_spark._commands.answers.table_result import TableResult, about, answered
from hupnu_spark._commands.inputs.names import did_you_mean, items_named
from hupnu_spark._commands.inputs.opening import Run, releasing
from hupnu_spark._commands.questions.asking import ask
from hupnu_spark._commands.questions.searching import Searched, peaks
from hupnu_spark._core.counting.coded import portions
from hupnu_spark._core.counting.rules import Least, Ruling, rule_schema, with_rules
from hupnu_spark._core.data.arrays import from_numpy
from hupnu_spark._core.data.totals import Totals
from hupnu_spark._core.data.vectors import list_lengths, lists_of, plain
from hupnu_spark._core.items.scope import Scope
from hupnu_spark._core.items.statistics import positions_in
from hupnu_spark._core.offers.by_rules import first_for_each_item, leading_for_each_item
from hupnu_spark._engines.base import Loaded
from hupnu_spark._engines.tabulating import tabulate
from hupnu_spark._errors import InputError
from hupnu_spark._input.report import ReadReport
from hupnu_spark._options.decisions import FindRules, Listed
from hupnu_spark._options.search import Query
from hupnu_spark._output.itemsets import Itemsets
from hupnu_spark._output.rows import Ranking
from hupnu_spark._ui.figures import named, table_of
from hupnu_spark._ui.keywords import in_keywords
from hupnu_spark._ui.progress import Progress, in_notebook
from hupnu_spark._ui.tables import Section
from hupnu_spark._ui.wording import as_value, count, quoted

PORTION = 1 << 22
_FIRST_ANSWER = 1000
"""With no threshold, this many itemsets: a list that is short enough to read has little to offer to most baskets."""

_FEW = 5
"""Below this support a rule may be an accident."""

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
    brings to a transaction that holds A), and the `utility` and `support` of X; and its `chance` and
    `excess_utility`, if the search went by those.
    """

    __module__ = "hupnu_spark"
    _KIND = "rules"
    _FIGURES = ("expected_gain", "confidence", "lift", "utility", "support", "chance", "excess_utility")
    _ORDER = BEST_FIRST

    @cached_property
    def _loaded(self) -> Loaded:
        """Stored rules know only as much of their input as they name."""
        labels, schema = None, self._rows.schema
        if "consequent_labels" in schema.names:
            labels = _labels_in(self._rows.joined([]))
            labels = _distinct(pa.concat_tables([labels, *self._rows.each(_labels_in)]))
        return Loaded(Totals(), schema.field("consequent").type.value_type, ReadReport(labels=labels))

    @in_keywords()
    def recommend(self, basket: Any, n: int = 5, *, by: str = "expected_gain") -> Recommendations:
        """Up to n items to offer to a basket that lacks them, each with the best rule that the basket meets.

        `by` may name another column to rank by. By expected gain, an item that is expected to lose is never offered.
        `hupnu_spark.recommend` makes better offers, and needs no rules.
        """
        found = self._recommend(basket, n, by)
        for line in () if in_notebook() else found._avoided():  # a script may never show its result
            Progress(visible=False).notice(line)
        return found

    def _recommend(self, basket: Any, n: int, by: str) -> Recommendations:
        ranking = replace(BEST_FIRST, keys=((self._figure(by), "descending"), *BEST_FIRST.keys))
        return recommend(self._rows, ranking, self._loaded, self.summary, basket, n)

    def _listing(self, listed: Listed) -> tuple[pa.Table, str | None]:
        """The best rules are mostly variants of a few, so a list of only some has one for each consequent."""
        if listed.by or listed.ascending or len(self) <= listed.limit or self.summary.get("consequent") is not None:
            return super()._listing(listed)
        best = partial(_best_for_each_consequent, listed.limit)
        order = "one for each consequent, highest expected gain first"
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
            *how_deep(summary),
            *summary.get("advice", []),
        ]

    def _why_empty(self) -> str:
        summary = self.summary
        if not summary["itemsets"]:
            return " ".join(describe(summary, 0)[1:])
        if not summary["rules_before_thresholds"]:
            return "A rule needs an itemset of two items or more. --top-k 100 --min-length 2 finds the best of those."
        return (
            f"None of their {count(summary['rules_before_thresholds'], 'rule')} meets --min-confidence and --min-lift: "
            f"the highest confidence is {summary['best_confidence']:.3g}, and the highest lift "
            f"{summary['best_lift']:.3g}."
        )


def _advice(run: Run, rules: Rules, explained: Explained | None) -> list[str]:
    """On the rules that are listed first."""
    summary, advice, shown = rules.summary, list[str | None](), rules._preview[0]
    if summary["top_k"] and summary["min_length"] == 1 and (unused := summary["itemsets_without_rules"]):
        advice.append(f"{unused:,} of the itemsets gave no rule. --min-length 2 leaves out single items.")
    if not len(shown) or summary["transactions"] < ENOUGH_TO_TEST:
        return [*filter(None, advice)]
    itemsets, best = _itemsets_of(shown), f"the best {len(shown)} rules"
    rows = itemsets.to_pylist()
    if (rare := sum(row["support"] < _FEW for row in rows)) > len(rows) / 2 and len(rows) >= 3:
        advice.append(
            f"{rare} of {best} rest on fewer than {_FEW} transactions. --min-support {_FEW} keeps those that recur; "
            "broader items, such as categories, recur more."
        )
    else:
        advice.append(one_transaction(rows, {}, peaks(run, itemsets, "utility")))
    if explained and not found_nothing(summary):
        advice.append(by_chance(itemsets, summary, explained, best))
    if found := dominant(rows, summary["contains"]):
        advice.append(f"One item is in {found[1]} of {best}. --exclude {as_value(found[0])} shows what else there is.")
    return [*filter(None, advice)]


def _itemsets_of(rules: pa.Table) -> pa.Table:
    """With their labels, utilities and supports."""

    def joined(left: pa.Array, right: pa.Array) -> pa.Array:
        lengths = list_lengths(left)
        owners = np.concatenate([np.repeat(np.arange(len(left)), lengths), np.arange(len(left))])
        items = pa.concat_arrays([left.flatten(), right.flatten()]).take(from_numpy(np.argsort(owners, kind="stable")))
        return lists_of(items, lengths + 1)

    table = rules.select(["utility", "support"])
    for name, end in (("items", ""), ("labels", "_labels")):
        if f"antecedent{end}" in rules.column_names:
            table = table.append_column(
                name, joined(plain(rules[f"antecedent{end}"]), plain(rules[f"consequent{end}"]))
            )
    return table


def _labels_in(rules: pa.Table) -> pa.Table:
    itemsets = _itemsets_of(rules)
    return _distinct(pa.table({name: plain(itemsets[f"{name}s"]).flatten() for name in ("item", "label")}))


def _distinct(labels: pa.Table) -> pa.Table:
    return labels.take(from_numpy(positions_in(labels["item"].unique(), plain(labels["item"]))))


def _best_for_each_consequent(n: int, rules: pa.Table) -> pa.Table:
    return first_for_each_item(BEST_FIRST.first(leading_for_each_item(rules, "expected_gain")), n)


def rules(call: FindRules, for_a_basket: bool = False, say_advice: bool = False) -> Rules:
    query, least = call.part(Query), Least(call.least_confidence, call.least_lift)
    if query.max_length == 1:
        raise InputError("A rule needs two items, so --max-length must be 2 or more.")

    def find(run: Run) -> Rules:
        asked, consequent, given = query, None, call.given if for_a_basket or not _wants_all(call) else None
        if call.consequent is not None:
            consequent = items_named("--consequent", [call.consequent], run.read())
            if not any(run.engine.gather("looking for items", Scope(consequent, consequent[:0]).seen_in)):
                hint = did_you_mean(run.engine, run.read(), call.consequent)
                raise InputError(f"The item {quoted(call.consequent)} of --consequent is not in the input.{hint}")
            asked = replace(query, contains=(*query.contains, call.consequent))
        asked = _every_pair(run, asked) if for_a_basket else asked
        with mined(run, call, asked, given) as (found, itemsets, summary), closing(itemsets):
            rules = rules_of(run, itemsets, summary, least, consequent)
            rules.summary["advice"] = _advice(run, rules, None if summary["beyond_chance"] else found.explained)
            for line in rules.summary["advice"] if say_advice else ():
                run.progress.say(line)
            return rules

    return answered(call, find)


def _wants_all(call: FindRules) -> bool:
    """A least support and a threshold on the rules ask for every such rule, as they do in other tools."""
    return bool(call.given & {"min_support", "min_pro"} and call.given & {"min_confidence", "min_lift"}) and bool(
        call.min_support is not None or call.min_pro
    )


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
def mined(
    run: Run, call: FindRules, query: Query, given: Set[str] | None
) -> Iterator[tuple[Searched, Itemsets, dict[str, Any]]]:
    """Search, and hold the input to the end of the block. The itemsets are the caller's to close."""
    run.read()
    run.engine.keep_input()
    with releasing(run, call):
        found, summary = ask(run, query, None, True, given, _FIRST_ANSWER, advise=False)
        assert found.outcome.itemsets
        yield found, found.outcome.itemsets, summary


def rules_of(
    run: Run, itemsets: Itemsets, summary: dict[str, Any], least: Least, consequent: pa.Array | None = None
) -> Rules:
    loaded, batches = run.read(), run.progress.counted(itemsets.batches(), summary["itemsets"], "itemsets")
    tables = portions(map(with_rules, batches), PORTION, subsets=True)
    counted = map(partial(Ruling, totals=loaded.totals, least=least, consequent=consequent), tables)
    schema = rule_schema(loaded.item_type, summary["beyond_chance"])
    rows, sifted = tabulate(run.engine, loaded, "finding rules", counted, schema)
    own = {
        "min_confidence": least.confidence,
        "min_lift": least.lift,
        "consequent": None if consequent is None else consequent[0].as_py(),
        "itemsets_without_rules": summary["itemsets"] - sum(part.itemsets for part in sifted),
        "rules_before_thresholds": sum(part.rules for part in sifted),
        "best_confidence": max((part.best_confidence for part in sifted), default=None),
        "best_lift": max((part.best_lift for part in sifted), default=None),
    }
    rules = Rules(rows, summary | about(run) | own)
    rules._loaded = loaded
    return rules
