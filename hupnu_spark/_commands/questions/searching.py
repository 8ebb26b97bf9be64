"""One search, on an input that is open: the item pass here, and the rest in the engine."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hupnu_spark._commands.inputs.names import did_you_mean, items_named, names_of
from hupnu_spark._commands.inputs.opening import Run
from hupnu_spark._core.chance.model import Chance
from hupnu_spark._core.data.arrays import to_numpy
from hupnu_spark._core.data.vectors import list_lengths, plain
from hupnu_spark._core.items.census import Census, ItemPass
from hupnu_spark._core.items.peaks import peaks_in
from hupnu_spark._core.items.scope import Scope
from hupnu_spark._core.items.statistics import Order
from hupnu_spark._core.search.goal import Goal
from hupnu_spark._core.task import Task
from hupnu_spark._engines.base import Loaded, Outcome
from hupnu_spark._options.search import Query
from hupnu_spark._ui.wording import quoted

_MISSPELLED_SHARE = 0.01
"""With fewer of the lines under a rarer spelling, no leading itemset is likely to change."""
_FEW_TRANSACTIONS = 20
"""Among fewer, it is no news that one gives much."""


class Searched(NamedTuple):
    outcome: Outcome
    census: Census
    task: Task
    chance: Chance

    def explained(self, itemsets: pa.Table) -> NDArray[np.bool_]:
        """Which of the search's itemsets have no more support than chance explains."""
        lists, order = plain(itemsets["items"]), self.task.order
        supports = order.ranked.stats["overall"][order.ranks_of(lists.flatten().cast(order.ascending.type))]
        starts = np.concatenate([[0], np.cumsum(list_lengths(lists))])
        return self.chance.explains(to_numpy(plain(itemsets["support"])), supports, starts)


def searched(run: Run, query: Query, folder: str | None, keep: bool) -> Searched:
    """Read, count the items, and search: into Parquet parts in `folder`, or else into `Outcome.itemsets`."""
    loaded = run.read()
    scope = scope_of(query, loaded)
    census, goal = survey_items(run, ItemPass(scope, Goal.of(query, loaded.totals), query.top_k))
    order = Order.of(census.promising, scope.required)
    task = Task(loaded.totals, scope, order, goal, query.top_k, query.max_itemsets)
    if (names := names_of(order.ascending, loaded)) is not None:
        task = replace(task, names=names)
    return Searched(run.engine.search(task, folder, keep), census, task, Chance(loaded.totals.sizes, census.supports))


def peaks(run: Run, best: pa.Table, score: str) -> list[float]:
    """For each of a few itemsets, what one transaction gives if that may be over half of its score, and otherwise 0.

    The largest line of the input mostly rules that out, and then no pass is made.
    """
    loaded, lists, halves = run.read(), plain(best["items"]), to_numpy(plain(best[score])) / 2
    totals, found = loaded.totals, np.zeros(len(best))
    rows = np.flatnonzero((halves > 0) & (list_lengths(lists) * totals.real(totals.most) > halves))
    if len(rows) and totals.transactions >= _FEW_TRANSACTIONS:
        itemsets = [lists[row : row + 1].flatten().cast(loaded.item_type) for row in rows]
        measure = partial(peaks_in, itemsets, score != "utility", halves[rows].min() / totals.real(1))
        found[rows] = totals.real(np.max(run.engine.gather("checking the best", measure), axis=0))
    return found.tolist()  # type: ignore[no-any-return]


def scope_of(query: Query, loaded: Loaded) -> Scope:
    return Scope(items_named("--contains", query.contains, loaded), items_named("--exclude", query.exclude, loaded))


def survey_items(run: Run, item_pass: ItemPass) -> tuple[Census, Goal]:
    census, goal = item_pass.conclude(run.engine.count_items(item_pass))
    if census.misspelled >= _MISSPELLED_SHARE * run.read().totals.lines:
        examples = "; ".join(" and ".join(map(repr, twins[:3])) for _, twins in census.case_twins[:3])
        run.progress.notice(f"Some items differ only in case, and are kept apart: {examples}.")
    for option, items in (("--contains", item_pass.scope.required), ("--exclude", item_pass.scope.excluded)):
        if missing := [item for item in items.to_pylist() if item not in census.named]:
            some = ", ".join(map(quoted, missing[:10])) + f" and {len(missing) - 10:,} more" * (len(missing) > 10)
            absent = f"item {some} of {option} is" if len(missing) == 1 else f"items {some} of {option} are"
            run.progress.notice(f"The {absent} not in the input.{did_you_mean(run.engine, run.read(), missing[0])}")
    return census, goal
