"""A first look at an input."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from hupnu_spark._commands.inputs import windows
from hupnu_spark._commands.inputs.names import names_of
from hupnu_spark._commands.inputs.opening import Run, started
from hupnu_spark._commands.questions.searching import survey_items
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.database import Rows
from hupnu_spark._core.data.totals import Totals
from hupnu_spark._core.estimates.sampling import Sampling
from hupnu_spark._core.estimates.suggestions import climb_down, round_values
from hupnu_spark._core.items.census import Census, ItemPass
from hupnu_spark._core.items.scope import Scope
from hupnu_spark._core.items.statistics import Order
from hupnu_spark._core.search.goal import TIE_TOLERANCE, Goal
from hupnu_spark._engines.base import Engine, Loaded
from hupnu_spark._input.report import NoUtilitiesError, NoWindowError
from hupnu_spark._options.calls import Inspect
from hupnu_spark._options.search import parse_min_pro
from hupnu_spark._ui.tables import Advice, Displayed, Section, Table, amount, money
from hupnu_spark._ui.wording import count, item_list, plain

_SAMPLE_LINES = 1_000_000
_BINS = 10
_UNPRICED = (
    "The input has no prices, so each unit counts as 1 here. To mine it so, add --default-unit-utility 1; "
    "or give prices with --unit-utilities or a column."
)


@dataclass(frozen=True, repr=False)
class Inspection(Displayed):
    """What `inspect` returns.

    Attributes:
        summary: the figures that it shows, by name. `summary["suggestions"]` lists thresholds worth trying, each
            with `min_util`, `min_pro` and `itemsets`; the counts are estimates if `summary["sample_share"]` < 1.
            For a log, `summary["windows"]` has what some widths of window give.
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
        ]
        if "windows" in s:
            sections.append(windows.table(s["windows"]))
        if not s["priced"]:
            sections.append(_UNPRICED)
        else:
            losses = f"losses to {amount(-s['negative_utility'])}" if s["negative_utility"] else "there are no losses"
            sections += [
                f"Gains add up to {amount(s['positive_utility'])}, and {losses}.",
                f"Items that only gain: {s['items_that_gain']:,}. Only lose: {s['items_that_lose']:,}. "
                f"Do both: {s['items_that_do_both']:,}. Always zero: {s['items_always_zero']:,}.",
            ]
        best = "largest gains" if s["priced"] else "most units"
        for title, key in ((best, "best_items"), ("largest losses", "worst_items")):
            if s[key]:
                names = [item_list([row.get("label", row["item"])]) for row in s[key]]
                utilities = [row["utility"] for row in s[key]]
                supports = [f"{row['support']:,}" for row in s[key]]
                rows = list(zip(names, money(utilities), supports, strict=True))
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
        window = f" --window {self.summary['input']['window']}" if "windows" in self.summary else ""
        for one in self.summary["suggestions"]:
            min_pro = f" --min-pro {plain(one['min_pro'])}" if one["min_pro"] else ""
            unit, found = "" if self.summary["priced"] else " --default-unit-utility 1", one["itemsets"]
            found = f"{found:,}" if share == 1 else f"about {round(found, 2 - len(str(found))):,}"
            rows.append([Advice(f"--min-util {plain(one['min_util'])}{min_pro}{window}{unit}"), found])
        sampled = f"Counts are estimated from {share:.2%} of the transactions. " * (share < 1 and bool(rows))
        table: list[Section] = [Table(["thresholds worth trying", "itemsets"], rows)] if rows else []
        hint = self.summary["why_few_suggestions"] or "--top-k 100 gives the best 100 with no --min-util at all."
        return [*table, f"{sampled}{hint}"]


def _spread(block: Block) -> tuple[Any, ...]:
    values = block.probabilities if len(block.probabilities) else np.ones(len(block.codes))
    tenths = np.bincount(np.minimum((values * _BINS).astype(int), _BINS - 1), minlength=_BINS)
    return tenths, values.min(initial=1), values.max(initial=0), values.sum()


def _sample(sampling: Sampling, order: Order, block: Block, _: int) -> Iterator[tuple[int, Rows]]:
    yield 0, sampling.take(block, order.ranks_of(block.items))


def _least_utility(totals: Totals) -> int:
    """No threshold below a millionth of the gains is suggested, so rarer items can be left out."""
    return max(totals.gains // 1_000_000, 1)


def _suggest(
    engine: Engine, totals: Totals, census: Census, min_pro: float | None, share: float
) -> tuple[list[Any], str | None]:
    """Thresholds worth trying, and why there are no more."""
    likeliest = census.notable.stats["expected"].max() / totals.transactions
    lax, strict = (float(f"{likeliest / divisor:.1g}") for divisor in (1000, 20))
    levels = [lax if totals.uncertain else 0.0, strict] if min_pro is None else [min_pro]
    sampling, order = Sampling(share), Order.of(census.promising, census.promising.items[:0])
    if not totals.gains or not len(order):
        return [], "There are no thresholds to offer, since no line gains. --top-k 10 lists what loses least."
    if min_pro and likeliest < min_pro * (1 - TIE_TOLERANCE):
        return [], f"There are no thresholds to offer, since no item meets --min-pro {plain(min_pro)}. Lower it."
    goals = {sampling.scaled(Goal(min_expected=p * totals.transactions * (1 - TIE_TOLERANCE))): p for p in levels}
    values = round_values(_least_utility(totals), int(order.ranked.stats["rtwu"].max()))
    ladder = partial(climb_down, ranks=len(order), values=values, goals=list(goals))
    [(rungs, too_slow)] = engine.reduce("trying thresholds", partial(_sample, sampling, order), ladder, keys=1)
    why = None
    if too_slow:
        start = "Few thresholds are offered" if rungs else "There are no thresholds to offer"
        why = (
            f"{start}: at --min-util {plain(totals.exact(too_slow.min_utility))} the search is already long, as "
            f"happens where long transactions overlap (the longest has {count(totals.longest[0], 'item')}). "
            "A limit on length ends that: try --top-k 100 --max-length 3."
        )
    elif not rungs:
        why = "There are no thresholds to offer, since losses outweigh the gains. --top-k 10 lists the best there is."
    return [
        {
            "min_util": float(totals.exact(goal.min_utility)),
            "min_pro": goals[Goal(min_expected=goal.min_expected)],
            "itemsets": itemsets,
        }
        for goal, itemsets in rungs
    ], why


def _extremes(census: Census, loaded: Loaded, sign: int) -> list[dict[str, Any]]:
    items, utilities, totals = census.notable, census.notable.utilities, loaded.totals
    names = names_of(items.items, loaded)
    places = np.flatnonzero(sign * utilities > 0).tolist()
    order = sorted(places, key=lambda place: (-sign * int(utilities[place]), items.items[place].as_py()))[:5]
    return [
        {
            "item": items.items[p].as_py(),
            "utility": float(totals.exact(utilities[p])),
            "support": int(items.stats["support"][p]),
            **({} if names is None else {"label": names[p].as_py()}),
        }
        for p in order
    ]


def _read(run: Run) -> tuple[Loaded, bool, list[dict[str, Any]]]:
    """The input, whether it has prices, and for a log what some widths of window give."""
    priced, chosen = True, run.reading is None or run.reading.window is not None
    while True:
        try:
            widths = windows.try_widths(run) if run.reading and run.reading.window is not None else []
            if widths and run.reading and not chosen:
                run.reading = replace(run.reading, window=windows.fitting(widths))
            return run.read(announce=False), priced, widths
        except (NoUtilitiesError, NoWindowError) as error:
            assert run.reading
            if isinstance(error, NoWindowError) and run.reading.window is None:
                run.reading = replace(run.reading, window=1)
            elif isinstance(error, NoUtilitiesError) and priced:
                run.reading, priced = replace(run.reading, default_unit_utility=1), False
            else:
                raise


def inspect(call: Inspect) -> Inspection:
    min_pro = None if call.min_pro is None else parse_min_pro(call.min_pro)
    with started(call) as run:
        engine, progress, (loaded, priced, widths) = run.engine, run.progress, _read(run)
        totals, nothing = loaded.totals, pa.nulls(0, loaded.item_type)
        worth_a_look = Goal(min_utility=_least_utility(totals))
        census, _ = survey_items(run, ItemPass(Scope(nothing, nothing), worth_a_look))
        tenths, lows, highs, sums = zip(*engine.gather("counting items", _spread), strict=True)
        share = 1.0 if totals.lines <= 2 * _SAMPLE_LINES else _SAMPLE_LINES / totals.lines
        suggestions, why_few = _suggest(engine, totals, census, min_pro, share)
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
            "best_items": _extremes(census, loaded, 1),
            "worst_items": _extremes(census, loaded, -1),
            "probabilities": {
                "min": float(min(lows)),
                "max": float(max(highs)),
                "mean": float(sum(sums)) / entries,
                "tenths": np.sum(tenths, axis=0).tolist(),
            },
            "sample_share": share,
            "suggestions": suggestions,
            "why_few_suggestions": why_few,
            "priced": priced,
            **({"windows": widths} if widths else {}),
        }
    )
