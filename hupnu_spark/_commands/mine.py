"""One mining run, from input to result."""

from __future__ import annotations

import os
from contextlib import ExitStack
from typing import Any

from hupnu_spark._commands.opening import Run, started, survey_items
from hupnu_spark._commands.result import Result
from hupnu_spark._commands.summary import summarise
from hupnu_spark._core.items.census import ItemPass
from hupnu_spark._core.items.scope import Scope, as_items
from hupnu_spark._core.items.statistics import Order
from hupnu_spark._core.search.goal import Goal
from hupnu_spark._core.task import Task
from hupnu_spark._engines.base import Outcome
from hupnu_spark._errors import InputError
from hupnu_spark._options.calls import Mine
from hupnu_spark._options.search import Query
from hupnu_spark._output.formats import exporter, format_of
from hupnu_spark._output.staging import StagedFolder, staged_file


def mine(call: Mine, keep: bool = True) -> Result:
    """Without `keep`, the result need hold only its summary and its best itemsets."""
    query = call.part(Query)
    if query.min_util is None and query.top_k is None:
        raise InputError("Give --min-util, or --top-k for the best itemsets with no threshold to guess.")
    if call.output is None:
        if call.output_format:
            raise InputError("--output-format needs --output.")
        with started(call) as run:
            outcome, summary = search(run, query, None, keep)
            return Result(outcome.itemsets, summary, outcome.preview)
    output = os.fspath(call.output)
    format = format_of(output, call.output_format)
    with started(call, output) as run:
        if format == "parquet":
            return _into_folder(run, query, output, call.overwrite, keep)
        return _into_file(run, query, output, format, call.overwrite, keep)


def search(run: Run, query: Query, folder: str | None, keep: bool) -> tuple[Outcome, dict[str, Any]]:
    """Read, count the items, and search: into Parquet parts in `folder`, or else into `Outcome.itemsets`."""
    loaded = run.read()
    scope = Scope(
        as_items("--contains", query.contains, loaded.item_type),
        as_items("--exclude", query.exclude, loaded.item_type),
    )
    census, goal = survey_items(run.engine, ItemPass(scope, Goal.of(query, loaded.totals), query.top_k), run.progress)
    order = Order.of(census.promising, scope.required)
    task = Task(loaded.totals, scope, order, goal, query.top_k, query.max_itemsets)
    outcome = run.engine.search(task, folder, keep)
    return outcome, summarise(run.engine.name, query, loaded, census, task, outcome, run.progress)


def _into_folder(run: Run, query: Query, output: str, overwrite: bool, keep: bool) -> Result:
    with StagedFolder(run.engine.files_for(output), output, overwrite, run.inputs) as staged:
        outcome, summary = search(run, query, staged.partial, keep=False)
        staged.refuse_inputs(summary["input_paths"])
        staged.commit(summary)
    return Result(run.engine.open_stored(staged.target) if keep else None, summary, outcome.preview)


def _into_file(run: Run, query: Query, output: str, format: str, overwrite: bool, keep: bool) -> Result:
    engine, inputs = run.engine, list(run.inputs)
    with staged_file(output, overwrite, inputs) as file, ExitStack() as cleanup:
        folder = None
        if engine.name == "local" and not keep:  # by way of Parquet, so that memory stays bounded
            folder = cleanup.enter_context(StagedFolder(engine.files_for(output), f"{file.name}.d", False, [])).partial
        outcome, summary = search(run, query, folder, keep=True)
        inputs += summary["input_paths"]
        result = Result(engine.open_stored(folder) if folder else outcome.itemsets, summary, outcome.preview)
        with run.progress.phase("writing"):
            exporter(format)(result._for_export(), file)
    return result
