"""A first look at an input."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from hupnu_spark._commands.opening import started, survey_items
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.database import Rows
from hupnu_spark._core.data.totals import Totals
from hupnu_spark._core.estimates.sampling import Sampling
from hupnu_spark._core.estimates.suggestions import climb_down, round_values
from hupnu_spark._core.items.census import Census, ItemPass
from hupnu_spark._core.items.scope import Scope
from hupnu_spark._core.items.statistics import Order
from hupnu_spark._core.search.goal import TIE_TOLERANCE, Goal
from hupnu_spark._engines.base import Engine
from hupnu_spark._options.calls import Inspect
from hupnu_spark._options.search import parse_min_pro
from hupnu_spark._ui.tables import Advice, Displayed, Section, Table, aligned
from hupnu_spark._ui.wording import count, item_list, number, plain

_SAMPLE_LINES = 1_000_000
_BINS = 10


@dataclass(frozen=True, repr=False)
class Inspection(Displayed):
    """What `inspect` returns.

    Attributes:
        summary: the figures that it shows, by name. `summary["suggestions"]` lists thresholds worth trying, each
            with `min_util`, `min_pro` and `itemsets`; the counts are estimates if `summary["sample_share"]` < 1.
    """

    __module__ = "hupnu_spark"

    summary: dict[str, Any]

    def _sections(self) -> list[Section]:
        s = self.summary
        sections: list[Section] = [
            s["read_as"],
            f"{count(s['transactions'], 'transaction')}, {count(s['lines'], 'line')}, {count(s['items'], 'item')}. "
            f"A transaction has {s['mean_length']:,.1f} items on average and {s['longest']:,} at most "
            f"(density {s['density']:.3%}).",
            f"Gains add up to {number(s['positive_utility'])}, and losses to {number(-s['negative_utility'])}.",
            f"Items that only gain: {s['items_that_gain']:,}. Only lose: {s['items_that_lose']:,}. "
            f"Do both: {s['items_that_do_both']:,}. Always zero: {s['items_always_zero']:,}.",
        ]
        for title, key in (("largest gains", "best_items"), ("largest losses", "worst_items")):
            if s[key]:
                names, utilities = [item_list([row["item"]]) for row in s[key]], [row["utility"] for row in s[key]]
                supports = [f"{row['support']:,}" for row in s[key]]
                rows = list(zip(names, aligned(utilities), supports, strict=True))
                sections.append(Table([title, "utility", "support"], rows))
        return [*sections, *self._probabilities(), *self._suggestions()]

    def _probabilities(self) -> list[Section]:
        spread = self.summary["probabilities"]
        if spread["min"] == 1:
            return ["Every probability is 1: the data is certain."]
        headers = [f"{tenth / _BINS:.1f}+" for tenth in range(_BINS)]
        shares = [f"{lines / sum(spread['tenths']):.0%}" for lines in spread["tenths"]]
        return [
            f"Probabilities run from {spread['min']:.4g} to {spread['max']:.4g}, with a mean of {spread['mean']:.3g}.",
            Table(["from", *headers], [["lines", *shares]]),
        ]

    def _suggestions(self) -> list[Section]:
        share, rows = self.summary["sample_share"], []
        for one in self.summary["suggestions"]:
            min_pro = f" --min-pro {plain(one['min_pro'])}" if one["min_pro"] else ""
            found = one["itemsets"]
            found = f"{found:,}" if share == 1 else f"about {round(found, 2 - len(str(found))):,}"
            rows.append([Advice(f"--min-util {plain(one['min_util'])}{min_pro}"), found])
        sampled = f"Counts are estimated from {share:.2%} of the transactions. " * (share < 1 and bool(rows))
        table: list[Section] = [Table(["thresholds worth trying", "itemsets"], rows)] if rows else []
        return [*table, f"{sampled}--top-k 100 gives the best 100 with no --min-util at all."]


def _spread(block: Block) -> tuple[Any, ...]:
    values = block.probabilities if len(block.probabilities) else np.ones(len(block.codes))
    tenths = np.bincount(np.minimum((values * _BINS).astype(int), _BINS - 1), minlength=_BINS)
    return tenths, values.min(initial=1), values.max(initial=0), values.sum()


def _sample(sampling: Sampling, order: Order, block: Block, _: int) -> Iterator[tuple[int, Rows]]:
    yield 0, sampling.take(block, order.ranks_of(block.items))


def _least_utility(totals: Totals) -> int:
    """No threshold below a millionth of the gains is suggested, so rarer items can be left out."""
    return max(totals.gains // 1_000_000, 1)


def _suggest(engine: Engine, totals: Totals, census: Census, min_pro: float | None, share: float) -> list[Any]:
    likeliest = census.notable.stats["expected"].max() / totals.transactions
    lax, strict = (float(f"{likeliest / divisor:.1g}") for divisor in (1000, 20))
    levels = [lax if totals.uncertain else 0.0, strict] if min_pro is None else [min_pro]
    sampling, order = Sampling(share, np.inf), Order.of(census.promising, census.promising.items[:0])
    if not len(order):
        return []
    goals = {sampling.scaled(Goal(min_expected=p * totals.transactions * (1 - TIE_TOLERANCE))): p for p in levels}
    values = round_values(_least_utility(totals), int(order.ranked.stats["rtwu"].max()))
    ladder = partial(climb_down, ranks=len(order), values=values, goals=list(goals))
    [rungs] = engine.reduce("trying thresholds", partial(_sample, sampling, order), ladder, keys=1)
    return [
        {
            "min_util": float(totals.exact(goal.min_utility)),
            "min_pro": goals[Goal(min_expected=goal.min_expected)],
            "itemsets": itemsets,
        }
        for goal, itemsets in rungs
    ]


def _extremes(census: Census, totals: Totals, sign: int) -> list[dict[str, Any]]:
    items, utilities = census.notable, census.notable.utilities
    order = [int(place) for place in np.argsort(-sign * utilities, kind="stable")[:5] if sign * utilities[place] > 0]
    return [
        {
            "item": items.items[p].as_py(),
            "utility": float(totals.exact(utilities[p])),
            "support": int(items.stats["support"][p]),
        }
        for p in order
    ]


def inspect(call: Inspect) -> Inspection:
    min_pro = None if call.min_pro is None else parse_min_pro(call.min_pro)
    with started(call) as run:
        engine, progress, loaded = run.engine, run.progress, run.read(announce=False)
        totals, nothing = loaded.totals, pa.nulls(0, loaded.item_type)
        worth_a_look = Goal(min_utility=_least_utility(totals))
        census, _ = survey_items(engine, ItemPass(Scope(nothing, nothing), worth_a_look), progress)
        tenths, lows, highs, sums = zip(*engine.gather("counting items", _spread), strict=True)
        share = 1.0 if totals.lines <= 2 * _SAMPLE_LINES else _SAMPLE_LINES / totals.lines
        suggestions = _suggest(engine, totals, census, min_pro, share)
    entries = totals.lines - totals.merged_lines
    return Inspection(
        {
            "read_as": loaded.report.headline,
            "input": loaded.report.description,
            "notices": progress.notices,
            "skipped_rows": loaded.report.skipped,
            "transactions": totals.transactions,
            "lines": totals.lines,
            "merged_lines": totals.merged_lines,
            "items": census.distinct,
            "mean_length": entries / totals.transactions,
            "longest": totals.longest[0],
            "density": entries / (totals.transactions * census.distinct),
            "positive_utility": float(totals.exact(totals.gains)),
            "negative_utility": float(totals.exact(totals.losses)),
            "items_that_gain": census.only_gain,
            "items_that_lose": census.only_lose,
            "items_that_do_both": census.gain_and_lose,
            "items_always_zero": census.distinct - census.only_gain - census.only_lose - census.gain_and_lose,
            "best_items": _extremes(census, totals, 1),
            "worst_items": _extremes(census, totals, -1),
            "probabilities": {
                "min": float(min(lows)),
                "max": float(max(highs)),
                "mean": float(sum(sums)) / entries,
                "tenths": np.sum(tenths, axis=0).tolist(),
            },
            "sample_share": share,
            "suggestions": suggestions,
        }
    )
