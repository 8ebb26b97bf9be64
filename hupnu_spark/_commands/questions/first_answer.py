"""Answer a question with no threshold: by a short list of short itemsets that recur, and are beyond chance.

Where there are none, options for the most valuable ones are tried on the local engine, on a sample if the input is
large. The answer itself is exact.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Set
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hupnu_spark._commands.answers.hollow import NOTHING_FOUND, Row, dominant, recurring
from hupnu_spark._commands.inputs.names import names_of
from hupnu_spark._commands.inputs.opening import Run
from hupnu_spark._commands.questions.beyond_chance import Sieve
from hupnu_spark._commands.questions.searching import Searched, scope_of, searched
from hupnu_spark._core.data.arrays import from_numpy
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.buckets import bucket_of
from hupnu_spark._core.items.statistics import positions_in
from hupnu_spark._engines.local.engine import local_engine
from hupnu_spark._engines.machine import machine_cores
from hupnu_spark._options.reading import ReadOptions
from hupnu_spark._options.search import Query
from hupnu_spark._ui.progress import Silence
from hupnu_spark._ui.wording import as_value, quoted

_LIST = 20
_ENOUGH = 10
_LONGEST = 3
_COHESION = 0.2
"""An all-confidence that keeps a best-seller out of bundles with much rarer items."""
_MOST_EXCLUDED = 2
_SAMPLE_LINES = 1_000_000
_MOST_PAIRS = 10**8
"""Of lines that share a transaction. With more, the search for triples beyond chance is too slow for a first look."""
_FLAGS = ("beyond_chance", "top_k", "min_length", "max_length", "min_support", "min_all_confidence", "weighted")


def answer(
    run: Run, query: Query, given: Set[str], top_k: int, folder: str | None, keep: bool
) -> tuple[Query, Searched]:
    """The options that were not `given` are chosen, and said. The input must be kept."""
    loaded, top_k = run.read(), min(top_k, query.max_itemsets)
    scope = scope_of(query, loaded)
    asked = replace(query, contains=scope.required.to_pylist(), exclude=scope.excluded.to_pylist())
    candidates = _candidates(asked, given, loaded.totals.transactions, loaded.totals.uncertain)
    choice = replace(candidates[1], top_k=top_k)
    if query.beyond_chance or ("beyond_chance" not in given and choice.min_length > 1):
        too_costly = loaded.totals.pairs > _MOST_PAIRS and query.max_length is None
        choice = replace(choice, beyond_chance=True, max_length=choice.min_length if too_costly else choice.max_length)
        choice, sieve = _with_findings(run, asked, choice, given)
        found = sieve.searched(choice, folder, keep, unless_empty=not query.beyond_chance)
        if found.outcome.count or query.beyond_chance:
            run.progress.notice(_announcement(run, asked, choice, given))
            return choice, found
        run.progress.notice(_nothing_found(asked, found.outcome.details["chance_search"]))
    with _trial(run) as trial, run.progress.phase("choosing options"):
        choice = _varied(asked, *_fullest(trial, candidates), trial.gaining)
    choice = replace(choice, top_k=top_k)
    run.progress.notice(_announcement(run, asked, choice, given))
    return choice, searched(run, choice, folder, keep)


def _with_findings(run: Run, asked: Query, choice: Query, given: Set[str]) -> tuple[Query, Sieve]:
    """If the most valuable bundles are no findings, cheap ones may be: those with a high all-confidence are few."""

    def leading(sieve: Sieve, shortest: bool, candidate: Query) -> list[Row]:
        return sieve.leading(candidate, shortest)[:_LIST].to_pylist()  # type: ignore[no-any-return]

    sieve = Sieve(run)
    for shortest in (True, False):  # the pairs mostly show what to exclude, and cost less
        choice = _varied(asked, choice, leading(sieve, shortest, choice), partial(leading, sieve, shortest))
    if leading(sieve, False, choice) or sieve.is_whole(choice) or "min_all_confidence" in given:
        return choice, sieve
    cohesive, other = replace(choice, min_all_confidence=_COHESION), Sieve(run)
    return (cohesive, other) if leading(other, True, cohesive) else (choice, sieve)


def _nothing_found(asked: Query, depth: dict[str, Any]) -> str:
    among = f" among the bundles with {' and '.join(map(quoted, asked.contains))}" * bool(asked.contains)
    tested = "No bundle that recurs is commoner than chance explains."
    if depth["untested_below"] is not None:
        tested = (
            f"That is of the {depth['tested']:,} most valuable that recur; --beyond-chance --min-util 0 --max-length "
            f"{len(asked.contains) + 1 + (not asked.contains)} tests the cheaper ones too."
        )
    return f"{NOTHING_FOUND}{among}. {tested} What follows is valuable, but does not show that its items go together."


def _varied(asked: Query, choice: Query, rows: list[Row], leading: Callable[[Query], list[Row]]) -> Query:
    """Exclude what would be in nearly every row, if enough is left."""
    while len(choice.exclude) < len(asked.exclude) + _MOST_EXCLUDED and (found := dominant(rows, [*choice.contains])):
        without = replace(choice, exclude=(*choice.exclude, found[0]))
        if len(rows := leading(without)) < _ENOUGH:
            break
        choice = without
    return choice


def _candidates(query: Query, given: Set[str], transactions: int, uncertain: bool) -> list[Query]:
    """From the strictest to the laxest. The last also takes single items, for data in which no bundle recurs."""
    shortest = query.min_length if "min_length" in given else max(2, len(query.contains) + 1)
    longest = query.max_length or max(_LONGEST, shortest)
    shape: dict[str, Any] = {
        "top_k": min(_LIST, query.max_itemsets),
        "min_length": min(shortest, longest),
        "max_length": longest,
    }
    weighted = query.weighted if {"weighted", "min_pro"} & given else uncertain
    support = recurring(transactions)
    rungs: list[dict[str, Any]] = [
        {"min_support": support, "min_all_confidence": _COHESION},
        {"min_support": support},
        {"min_support": 2},
        {"min_support": 2 if transactions > 1 else None, "min_length": 1},
        {"min_length": 1},
    ]
    fixed = {name for name in given if getattr(query, name, None) is not None}
    free = [{name: value for name, value in rung.items() if name not in fixed} for rung in rungs]
    return [replace(query, **shape | rung, weighted=weighted) for rung in free]


def _fullest(trial: _Trial, candidates: list[Query]) -> tuple[Query, list[Row]]:
    """The first that fills half the list with gains; or else the fullest of the bundles, however short."""
    best: tuple[Query, list[Row]] = candidates[-1], []
    for place, candidate in enumerate(candidates):
        if best[1] and candidate.min_length < best[0].min_length:
            break
        if candidate not in candidates[:place] and len(rows := trial.gaining(candidate)) > len(best[1]):
            best = candidate, rows
        if len(best[1]) >= _ENOUGH or (best[1] and candidate.min_length < candidates[0].min_length):
            break
    return best


def _announcement(run: Run, asked: Query, choice: Query, given: Set[str]) -> str:
    excluded = choice.exclude[len(asked.exclude) :]
    flags = [
        f"--{name.replace('_', '-')}" + ("" if value is True else f" {value}")
        for name in _FLAGS
        if (value := getattr(choice, name)) != getattr(asked, name)
    ]
    flags += [f"--exclude {as_value(item)}" for item in excluded]
    line = f"With no --min-util or --top-k, these were chosen: {' '.join(flags)}. Give any of them to change it."
    if excluded:
        items = pa.array(excluded, run.read().item_type)
        names = " and ".join(map(quoted, (names_of(items, run.read()) or items).to_pylist()))
        line += f" {names} would have been in nearly every row."
    if choice.min_length < 2 <= (choice.max_length or 2) and "min_length" not in given and not asked.contains:
        line += " Single items are listed too, since no bundle that gains was found to recur."
    return line


@dataclass(frozen=True)
class _Trial:
    """A sample on the local engine. Its items are their places in `items`, so that no reader reinterprets them."""

    run: Run
    items: pa.Array
    one_in: int
    transactions: int
    """Of the whole input."""

    def gaining(self, query: Query) -> list[Row]:
        """The best itemsets that gain."""
        required, excluded = (self._places(items) for items in (query.contains, query.exclude))
        if -1 in required or not len(self.items):
            return []
        support = query.least_support(self.transactions)
        support = max(min(support, 2), round(support / self.one_in))
        scaled = replace(query, min_util=1e-6, min_support=support, contains=required, exclude=set(excluded) - {-1})
        rows = searched(self.run, scaled, None, keep=False).outcome.preview.to_pylist()
        return [row | {"items": [self.items[place].as_py() for place in row["items"]]} for row in rows]

    def _places(self, items: tuple[Any, ...]) -> list[int]:
        return positions_in(pa.array(items, self.items.type), self.items).tolist() if items else []


@contextmanager
def _trial(run: Run) -> Iterator[_Trial]:
    totals = run.read().totals
    one_in = -(-totals.lines // _SAMPLE_LINES)
    parts = run.engine.gather("choosing options", partial(_sample, one_in))
    items = pa.concat_arrays([part["item"] for part in parts])
    ascending = (distinct := items.unique()).take(pc.array_sort_indices(distinct))
    lengths = np.concatenate([part["lengths"] for part in parts])
    columns: dict[str, Any] = {
        "transaction": np.repeat(np.arange(len(lengths)), lengths),
        "item": positions_in(items, ascending),
        **{name: np.concatenate([part[name] for part in parts]) for name in ("utility", "probability")},
    }
    table = pa.Table.from_arrays([*map(from_numpy, columns.values())], list(columns))
    with Silence() as silence, local_engine(machine_cores(), silence) as engine:
        engine.keep_input()
        yield _Trial(Run(engine, silence, [], table, ReadOptions()), ascending, one_in, totals.transactions)


def _sample(one_in: int, block: Block) -> dict[str, Any]:
    """By a hash of the transaction's id, so that both engines take the same ones."""
    lengths = np.diff(block.starts)
    taken = bucket_of(block.ids, one_in) == 0
    lines = np.repeat(taken, lengths)
    return {
        "lengths": lengths[taken],
        "item": block.items.take(from_numpy(block.codes[lines])),
        "utility": block.utilities[lines],
        "probability": block.probabilities[lines] if len(block.probabilities) else np.ones(np.sum(lines)),
    }
