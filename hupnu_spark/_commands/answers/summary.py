"""The summary of a run: what `_summary.json` holds, and the same in words."""

from __future__ import annotations

import math
from decimal import Decimal
from typing import Any

import numpy as np

from hupnu_spark._commands.inputs.opening import Run
from hupnu_spark._core.data.totals import Totals
from hupnu_spark._core.items.census import Census
from hupnu_spark._core.search.goal import Goal
from hupnu_spark._core.task import Task
from hupnu_spark._engines.base import Outcome
from hupnu_spark._options.search import Query
from hupnu_spark._output.itemsets import format_version_for
from hupnu_spark._ui.tables import amount
from hupnu_spark._ui.wording import count, number, plain
from hupnu_spark._version import __version__


def least_score(query: Query, totals: Totals) -> float | None:
    if not (least := query.least_utility):
        return None
    gains = totals.weighted_gains if query.weighted else totals.gains
    return float(least.value * (totals.exact(gains) / 100 if least.percent else 1))


def summarise(run: Run, query: Query, census: Census, task: Task, outcome: Outcome) -> dict[str, Any]:
    loaded, progress = run.read(), run.progress
    totals, ranked = loaded.totals, task.order.ranked
    return {
        "format_version": format_version_for(outcome.preview.schema),
        "version": __version__,
        "engine": run.engine.name,
        "itemsets": outcome.count,
        "min_util": least_score(query, totals),
        "min_pro": query.least_pro,
        "min_support": None if query.min_support is None else query.least_support(totals.transactions),
        "min_all_confidence": query.least_all_confidence,
        "weighted": query.weighted,
        "closed": query.closed,
        "beyond_chance": query.beyond_chance,
        "top_k": query.top_k,
        "last_utility": None if outcome.last_utility is None else float(totals.exact(outcome.last_utility)),
        "min_length": query.min_length,
        "max_length": query.max_length,
        "contains": task.scope.required.to_pylist(),
        "exclude": task.scope.excluded.to_pylist(),
        "why_empty": None if outcome.count else _why_empty(query, census, task, outcome),
        "uncertain": totals.uncertain,
        "transactions": totals.transactions,
        "lines": totals.lines,
        "merged_lines": totals.merged_lines,
        "skipped_rows": loaded.report.skipped,
        "skipped_examples": loaded.report.skipped_examples,
        "items": census.distinct,
        "promising_items": len(ranked),
        "positive_utility": float(totals.exact(totals.gains)),
        "negative_utility": float(totals.exact(totals.losses)),
        "input": loaded.report.description,
        "input_paths": loaded.report.paths,
        "notices": progress.notices,
        "seconds": {name: round(value, 4) for name, value in {**progress.seconds, "total": progress.elapsed}.items()},
        **outcome.details,
        "loss_items": sorted(ranked.select(np.flatnonzero(ranked.utilities < 0)).items.to_pylist()),
    }


def describe(summary: dict[str, Any], shown: int) -> list[str]:
    """Keys that a summary of release 0.1.0 lacks are optional here."""
    found, conditions = summary["itemsets"], []
    utility = "weighted utility" if summary.get("weighted") else "utility"
    if summary["min_util"] is not None:
        conditions.append(f"{utility} of at least {number(summary['min_util'])}")
    if summary["min_pro"]:
        conditions.append(f"expected support of at least {summary['min_pro'] * summary['transactions']:,.10g}")
    if (summary.get("min_support") or 1) > 1:
        conditions.append(f"support of at least {summary['min_support']:,}")
    if summary.get("min_all_confidence"):
        conditions.append(f"all-confidence of at least {summary['min_all_confidence']:g}")
    line = count(found, "closed itemset" if summary.get("closed") else "itemset")
    line += " beyond chance" * summary.get("beyond_chance", False)
    line += f"{' with ' if conditions else ''}{' and '.join(conditions)}"
    line += f", from {count(summary['transactions'], 'transaction')}."
    lines = [f"{line} The best {shown} are shown." if 0 < shown < found else line]
    if summary["why_empty"]:
        lines.append(summary["why_empty"])
    elif summary.get("beyond_chance"):
        lines.append(
            f"Chance is the {'expected ' * summary['uncertain']}support if the lines were dealt to the transactions at "
            f"random. Excess utility is the part of the {utility} that chance does not give."
        )
    elif summary["top_k"]:
        fewer = f"Fewer than {summary['top_k']:,} qualify. " if found < summary["top_k"] else ""
        last = _threshold(summary["last_utility"], summary.get("weighted", False))
        lines.append(f"{fewer}The last has {utility} {last}: --min-util {last} finds these again, with any that tie.")
    return lines + how_deep(summary)


def how_deep(summary: dict[str, Any]) -> list[str]:
    """Where a top-k search beyond chance stopped short of proving its answer."""
    depth, utility = summary.get("chance_search", {}), "weighted utility" if summary.get("weighted") else "utility"
    below, length = depth.get("untested_below"), depth.get("untested_length")
    left = [f"some with a {utility} of {amount(below)} or less" if below is not None else ""]
    left.append(f"those of {length} items or more" if length else "")
    if not any(left):
        return []
    return [
        f"The search tested {count(depth['tested'], 'itemset')}, and left out {', and '.join(filter(None, left))}. "
        "--min-util in place of --top-k tests all that meet it."
    ]


def _threshold(score: float | Decimal, weighted: bool) -> str:
    """As a value of --min-util that the score meets. A weighted one is within the allowance for ties."""
    return plain(Decimal(f"{score:.11g}") if weighted else score)


def _share_at_most(expected: float, transactions: int) -> str:
    """Two digits, rounded down, so that the suggested threshold is met."""
    share = Decimal(expected / transactions)
    unit = Decimal(1).scaleb(share.adjusted() - 1)
    return plain(math.floor(share / unit + Decimal("1e-9")) * unit) if share else "0"


def _why_empty(query: Query, census: Census, task: Task, outcome: Outcome) -> str:
    """Which threshold emptied the result, judged from the single items, whose figures are known exactly."""
    totals, goal = task.totals, Goal.of(query, task.totals)
    if query.beyond_chance and (tested := outcome.details["chance_search"]["tested"]):
        return f"Of {count(tested, 'itemset')} that met the other options, none is commoner than chance explains."
    if not census.distinct:
        if query.contains:
            return "--contains emptied the result: no transaction holds all of its items."
        return "--exclude emptied the result: it names every item." if totals.lines else "The input has no items."
    utility, expected = census.notable.scores(goal), census.notable.stats["expected"]
    likely, valuable = expected >= goal.min_expected, utility >= goal.min_utility
    if not likely.any():
        most = _share_at_most(expected.max(), totals.transactions)
        return f"--min-pro emptied the result: no item is that likely. The likeliest meets --min-pro {most}."
    narrowing = {
        "--contains": query.contains,
        "--beyond-chance": query.beyond_chance,
        "--min-length": query.min_length > 1,
        "--min-support": goal.min_support > 1,
    }
    if any(narrowing.values()):
        narrowing |= {"--min-all-confidence": query.least_all_confidence, "--min-pro": query.least_pro}
        options = " and ".join(name for name, given in narrowing.items() if given)
        if not query.least_utility:
            return f"No itemset that occurs meets {options}."
        return f"No itemset that meets {options} reaches --min-util. --top-k 10 in its place shows the best there are."
    best = _threshold(totals.exact(utility[likely].max().item()), query.weighted)
    line = f"--min-util emptied the result: the best single item{' that meets --min-pro' if query.least_pro else ''}"
    line += f" has {'weighted ' * query.weighted}utility {best}. Try --min-util {best}, or --top-k 10 in its place."
    if valuable.any():
        line += f" Or keep it, and lower --min-pro to {_share_at_most(expected[valuable].max(), totals.transactions)}."
    return line
