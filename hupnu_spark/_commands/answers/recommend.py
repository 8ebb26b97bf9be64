"""What to offer to one basket."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from hupnu_spark._commands.answers.hollow import recurring
from hupnu_spark._commands.answers.table_result import TableResult
from hupnu_spark._commands.inputs.names import items_named, names_of, suggestion
from hupnu_spark._core.data.arrays import from_numpy, to_numpy
from hupnu_spark._core.data.vectors import plain
from hupnu_spark._core.items.statistics import positions_in
from hupnu_spark._core.offers.by_rules import first_for_each_item, leading_for_each_item, met_by
from hupnu_spark._core.search.goal import TIE_TOLERANCE
from hupnu_spark._engines.base import Loaded
from hupnu_spark._options.values import listed, whole
from hupnu_spark._output.rows import Ranking, RowSource, labelled
from hupnu_spark._ui.figures import named, rounded, table_of
from hupnu_spark._ui.tables import Section, chance_columns
from hupnu_spark._ui.wording import quoted

EVERY_PAIR = 1_000_000
"""A top-k that holds all the pairs that recur in most inputs, and is still quick."""
_NAMED = 5
_BETTER = "recommend weighs the whole basket, and makes better offers."


class Recommendations(TableResult):
    """What `Rules.recommend` returns: a row for each item to offer, best first.

    Its columns are `item`, and the `expected_gain`, `confidence`, `lift`, `support` and `antecedent` of its rule.
    """

    __module__ = "hupnu_spark"
    _KIND = "recommendations"
    _FIGURES = ("expected_gain", "confidence", "lift", "support")

    @property
    def items(self) -> list[Any]:
        """The items alone."""
        return list(self.to_arrow()["item"].to_pylist())

    def _described(self, shown: pa.Table, order: str | None) -> list[Section]:
        summary, shown = self.summary, self.to_arrow()
        unknown = [f"No rule starts from {quoted(name)}.{hint}" for name, hint in summary["items_without_rules"]]
        if not len(self):
            support = summary.get("min_support") or recurring(summary["transactions"])
            wider = "Rules from more itemsets cover more baskets: "
            wider += f"try --top-k {EVERY_PAIR} --max-length 2 --min-support {support}."
            return [
                "No rule has anything to offer to this basket.",
                *unknown,
                *[wider] * (summary["top_k"] != EVERY_PAIR),
            ]
        names = named(shown, "item", "antecedent")
        columns = {"offer": names[: len(shown)], "because of": names[len(shown) :], **rule_figures(shown)}
        order = f"The highest {summary['by'].replace('_', ' ')} comes first."
        return [table_of(columns, texts=2), order, *unknown, *(self._avoided() or [_BETTER])]

    def _avoided(self) -> list[str]:
        offers = self.to_arrow()
        offers = offers.take(from_numpy(np.flatnonzero(to_numpy(plain(offers["lift"])) < 1 - TIE_TOLERANCE)))
        if not len(offers):
            return []
        item, antecedent = named(offers[:1], "item", "antecedent")
        more = f" {len(offers) - 1} more of these {'has' if len(offers) == 2 else 'have'} a lift below 1." * (
            len(offers) > 1
        )
        return [
            f"The offer {quoted(item)} has a lift of {offers['lift'][0].as_py():.2f}: transactions with "
            f"{quoted(antecedent)} hold it less often than others, so their buyers may avoid it.{more} "
            "recommend leaves such items out."
        ]


def rule_figures(rules: pa.Table) -> dict[str, list[str]]:
    figures = rules.to_pydict()
    return {
        "expected gain": rounded(figures["expected_gain"]),
        "confidence": [f"{confidence:.1%}" for confidence in figures["confidence"]],
        "lift": [f"{lift:,.2f}" for lift in figures["lift"]],
        "support": rounded(figures["support"]),
        **({"chance": chance_columns(figures)["chance"]} if "chance" in figures else {}),
    }


def recommend(
    rules: RowSource, ranking: Ranking, loaded: Loaded, summary: dict[str, Any], basket: Any, n: int
) -> Recommendations:
    values = listed(basket.to_pylist() if isinstance(basket, pa.Array | pa.ChunkedArray) else basket)
    items, n = items_named("--basket", values, loaded), whole("n", n)
    parts = rules.each(partial(_best_of_piece, items, ranking, n))
    best = first_for_each_item(ranking.first(rules.joined(part for part, _ in parts)), n)
    figures = best.select(["expected_gain", "confidence", "lift", "support", "antecedent"])
    offered = plain(best["consequent"]).flatten()
    table = labelled(loaded.report.labels, figures.add_column(0, pa.field("item", offered.type, False), offered))
    used = set().union(*(used for _, used in parts))
    names = (names_of(items, loaded) or items).to_pylist()
    unused = [name for item, name in zip(items.to_pylist(), names, strict=True) if item not in used]
    hints = [_hint(rules, name) if isinstance(name, str) and not len(table) else "" for name in unused[:_NAMED]]
    own = {
        "basket": items.to_pylist(),
        "by": ranking.keys[0][0],
        "items_without_rules": [*zip(unused, hints, strict=False)],
    }
    return Recommendations(RowSource(table.schema, [table]), summary | own)


def _best_of_piece(basket: pa.Array, ranking: Ranking, n: int, rules: pa.Table) -> tuple[pa.Table, set[Any]]:
    """Its best rules for the basket, and those of the basket's items that are in any of its antecedents."""
    met = met_by(basket, rules)
    if ranking.keys[0][0] == "expected_gain":
        met = met.take(from_numpy(np.flatnonzero(to_numpy(plain(met["expected_gain"])) >= 0)))
    used = np.flatnonzero(positions_in(basket, plain(rules["antecedent"]).flatten().unique()) >= 0)
    return first_for_each_item(ranking.first(leading_for_each_item(met, ranking.keys[0][0])), n), set(
        basket.take(from_numpy(used)).to_pylist()
    )


def _hint(rules: RowSource, item: str) -> str:
    return next(filter(None, rules.each(partial(_near, item))), "")


def _near(item: str, rules: pa.Table) -> str:
    columns = [name for name in ("antecedent", "antecedent_labels") if name in rules.column_names]
    return suggestion(item, (name for one in columns for name in plain(rules[one]).flatten().unique().to_pylist()))
