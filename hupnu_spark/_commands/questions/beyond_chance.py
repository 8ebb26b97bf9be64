"""Of the itemsets that a search finds, keep those that are beyond chance."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import pyarrow as pa

from hupnu_spark._commands.answers.summary import least_score
from hupnu_spark._commands.inputs.opening import Run
from hupnu_spark._commands.questions.searching import Searched, scope_of, searched
from hupnu_spark._core.chance.judging import PORTION, Judging
from hupnu_spark._core.chance.tests import Trial
from hupnu_spark._core.counting.coded import portions
from hupnu_spark._core.data.vectors import from_mask
from hupnu_spark._core.task import PREVIEW
from hupnu_spark._engines.base import Outcome
from hupnu_spark._engines.tabulating import held, tabulate
from hupnu_spark._options.search import Query
from hupnu_spark._output.itemsets import InRows
from hupnu_spark._output.rows import RowSource
from hupnu_spark._output.selection import Named, Selection

RANK = "excess_utility"
_DEPTH, _DEPTH_PER_WANTED, _DEEP = 4000, 4, 32_000
"""A top-k search tests so many itemsets of a length, the most valuable first; and more to prove its answer."""


def judged(run: Run, tables: Iterable[pa.Table], schema: pa.Schema, trial: Trial) -> tuple[RowSource, int]:
    """The rows with their chance, and how many are beyond it."""
    names = [name for name in schema.names if name != "labels"]
    trials = map(partial(Judging, trial=trial), portions((one.select(names) for one in tables), PORTION, subsets=True))
    given = pa.schema(map(schema.field, names))
    rows, passed = tabulate(run.engine, run.read(), "testing against chance", trials, trial.schema(given))
    return rows, sum(passed)


class _Best(NamedTuple):
    """Of the itemsets of some lengths."""

    rows: pa.Table
    tested: int
    cut: float | None
    """The score at which the search was cut off, if it was."""
    searched: Searched

    def floor(self, k: int) -> float | None:
        least = self.rows[RANK][-1].as_py() if len(self.rows) == k else 0
        return least if least > 0 else None

    def is_proved(self, k: int) -> bool:
        return self.cut is None or (len(self.rows) == k and self.rows[RANK][-1].as_py() >= max(self.cut, 0))


class Sieve:
    """For one question, on an input that is kept."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._first: _Best | None = None
        self._best = cache(self._deepened)

    def searched(self, query: Query, folder: str | None, keep: bool, unless_empty: bool = False) -> Searched:
        """`unless_empty` leaves the folder alone if nothing is found."""
        run, query, depth = self._run, self._narrowed(query), dict[str, Any]()
        if query.top_k is None:
            rows, last = self._sifted(query)
            depth["tested"] = last.outcome.count
        else:
            best, depth["untested_length"] = self._best(query, query.top_k)
            depth |= {"tested": best.tested, "untested_below": None if best.is_proved(query.top_k) else best.cut}
            rows, last = RowSource(best.rows.schema, [best.rows]), best.searched
        folder = None if unless_empty and not rows.count else folder
        with ExitStack() as cleanup:
            itemsets = cleanup.enter_context(closing(InRows(rows)))
            preview = itemsets.top(Selection.first(PREVIEW, RANK))
            if query.top_k and (folder or keep):
                itemsets = cleanup.enter_context(closing(InRows(held(run.engine, rows))))
            if folder:
                with run.progress.phase("writing"):
                    itemsets.write_parts(run.engine.files_for(folder), folder)
            elif keep:
                cleanup.pop_all()
        details, kept = last.outcome.details | {"chance_search": depth}, itemsets if keep and not folder else None
        return last._replace(outcome=Outcome(rows.count, preview, None, details, kept))

    def leading(self, query: Query, shortest: bool) -> pa.Table:
        """The best of a top-k search, or of its first step. Neither is made again."""
        query = self._narrowed(query)
        return (self._shortest(query) if shortest else self._best(query, query.top_k or 0)[0]).rows

    def is_whole(self, query: Query) -> bool:
        """Whether no search for it was cut off."""
        return self._best(self._narrowed(query), query.top_k or 0)[0].cut is None

    def _shortest(self, query: Query) -> _Best:
        """The first step of a top-k search, with all its findings. It is not taken again to exclude more items."""
        if self._first is None or query.closed:
            self._first = self._at_depth(_first_band(query), _depths(query)[0], _depths(query)[0], None, None)
        rows, scope = self._first.rows, scope_of(query, self._run.read())
        selection = replace(Selection.first(len(rows) + 1, RANK), exclude=Named([scope.excluded], [""]))
        last = self._first.searched._replace(task=replace(self._first.searched.task, scope=scope))
        return self._first._replace(rows=selection.best_of(rows.to_batches(), rows.schema), searched=last)

    def _narrowed(self, query: Query) -> Query:
        support = max(query.least_support(self._run.read().totals.transactions), 2)
        return replace(query, min_length=max(query.min_length, len({*query.contains}), 2), min_support=support)

    def _sifted(self, query: Query) -> tuple[RowSource, Searched]:
        found = searched(self._run, query, None, keep=True)
        trial = Trial(found.chance, found.task.totals.uncertain, query.score, query.closed)
        assert found.outcome.itemsets
        with closing(found.outcome.itemsets) as itemsets:
            batches = self._run.progress.counted(itemsets.batches(), found.outcome.count, "itemsets")
            tables: Iterable[pa.Table] = (pa.Table.from_batches([batch]) for batch in batches)
            if not trial.uncertain:  # the first test then needs no pass over the input
                tables = (table.filter(from_mask(~found.explained(table))) for table in tables)
            return judged(self._run, tables, itemsets.schema, trial)[0], found

    def _deepened(self, query: Query, k: int) -> tuple[_Best, int | None]:
        """With the least length that was left out. Few long itemsets are beyond chance, and countless are valuable.

        So the lengths are taken in turn, while each brings a finding. An excess is at most the utility, if that is
        positive. So once k are known, the least of them is a threshold, and the remaining lengths are taken at once.
        """
        longest, (shallow, deep) = query.max_length or self._run.read().totals.longest[0], _depths(query)
        band, before, best = _first_band(query), None, self._shortest(query)
        while True:
            first, gained = (
                Selection.first(k, RANK),
                len(best.rows) > 0 and not (before and before.rows.equals(best.rows)),
            )
            best = best._replace(rows=first.best_of(best.rows.to_batches(), best.rows.schema))
            if gained and not best.is_proved(k) and (len(best.rows) == k or before is None) and deep > shallow:
                best = self._at_depth(band, deep, k, before, best.floor(k))
            if before and before.cut is not None:
                best = best._replace(cut=max(before.cut, -math.inf if best.cut is None else best.cut))
            if (length := (band.max_length or longest) + 1) > longest:
                return best, None
            in_turn = gained or length <= 3
            if not in_turn and best.cut is not None and best.floor(k) is None:
                return best, length
            before, band = best, replace(query, min_length=length, max_length=length if in_turn else query.max_length)
            best = self._at_depth(band, shallow, k, before, before.floor(k))

    def _at_depth(self, band: Query, depth: int, k: int, before: _Best | None, floor: float | None) -> _Best:
        totals, first = self._run.read().totals, Selection.first(k, RANK)
        if floor is not None and (least := floor * (1 - 1e-6)) > (least_score(band, totals) or 0):
            band = replace(band, min_util=least)
        rows, last = self._sifted(replace(band, top_k=depth))
        with closing(InRows(rows)) as findings:
            own, outcome = findings.top(first), last.outcome
        cut = float(totals.exact(outcome.last_utility or 0)) if outcome.count == depth else None
        if before:
            own = first.best_of(pa.concat_tables([before.rows, own]).to_batches(), own.schema)
        return _Best(own, outcome.count + (before.tested if before else 0), cut, last)


def _first_band(query: Query) -> Query:
    """Which itemsets are closed depends on the longest that may be, so those are taken at once."""
    return query if query.closed else replace(query, max_length=query.min_length)


def _depths(query: Query) -> tuple[int, int]:
    shallow = max(_DEPTH, _DEPTH_PER_WANTED * (query.top_k or 0))
    return min(shallow, query.max_itemsets), min(max(shallow, _DEEP), query.max_itemsets)
