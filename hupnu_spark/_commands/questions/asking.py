"""From a question, with or without thresholds, to its itemsets and their summary."""

from __future__ import annotations

from collections.abc import Set
from contextlib import ExitStack
from typing import Any

from hupnu_spark._commands.answers.hollow import advice_on
from hupnu_spark._commands.answers.summary import summarise
from hupnu_spark._commands.inputs.opening import Run
from hupnu_spark._commands.questions import first_answer
from hupnu_spark._commands.questions.beyond_chance import Sieve
from hupnu_spark._commands.questions.searching import Searched, peaks, searched
from hupnu_spark._core.task import PREVIEW
from hupnu_spark._options.search import Query


def ask(
    run: Run,
    query: Query,
    folder: str | None,
    keep: bool,
    given: Set[str] | None,
    top_k: int = PREVIEW,
    advise: bool = True,
) -> tuple[Searched, dict[str, Any]]:
    """If there is no threshold, the options that were not `given` are chosen. With None for those, none is."""
    chooses = given is not None and query.min_util is None and query.top_k is None
    if chooses or query.beyond_chance:
        run.read()
        run.engine.keep_input()
    if given is not None and chooses:
        query, found = first_answer.answer(run, query, given, top_k, folder, keep)
    else:
        found = Sieve(run).searched(query, folder, keep) if query.beyond_chance else searched(run, query, folder, keep)
    if not advise:
        return found, summarise(run, query, found.census, found.task, found.outcome) | {"advice": []}
    with ExitStack() as cleanup:
        if found.outcome.itemsets:
            cleanup.callback(found.outcome.itemsets.close)
        best, largest = found.outcome.preview, peaks(run, found.outcome.preview, query.score)
        summary = summarise(run, query, found.census, found.task, found.outcome)
        explained = None if query.beyond_chance else found.explained
        summary["advice"] = advice_on(best, summary, explained, largest)
        cleanup.pop_all()
    return found, summary
