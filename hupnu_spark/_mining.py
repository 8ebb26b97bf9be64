"""One mining run, from input to result."""

from __future__ import annotations

from contextlib import ExitStack
from typing import Any
from urllib.parse import unquote

from hupnu_spark._core.census import ItemPass
from hupnu_spark._core.goal import Goal
from hupnu_spark._core.items import Order
from hupnu_spark._core.query import Query
from hupnu_spark._core.scope import Scope, as_items
from hupnu_spark._core.task import Task
from hupnu_spark._engines.base import Engine, Outcome
from hupnu_spark._engines.choice import as_path, engine_for, is_spark_frame
from hupnu_spark._engines.options import EngineOptions
from hupnu_spark._errors import InputError
from hupnu_spark._io.options import ReadOptions
from hupnu_spark._io.output_formats import exporter, format_of
from hupnu_spark._io.staging import StagedFolder, staged_file
from hupnu_spark._progress import Progress
from hupnu_spark._result import Result
from hupnu_spark._run import read_input, survey_items
from hupnu_spark._summary import summarise


class Mining:
    def __init__(self, data: Any, query: Query, reading: ReadOptions, running: EngineOptions, visible: bool) -> None:
        self._data, self._query, self._reading, self._running = data, query, reading, running
        self._progress = Progress(visible)
        sources = (data, reading.unit_utilities)
        self._inputs = [path for path in map(as_path, sources) if path]
        frames = [source for source in sources if is_spark_frame(source) and not source.isStreaming]
        self._inputs += [unquote(uri) for frame in frames for uri in frame.inputFiles()]

    def run(self, output: str | None, format: str | None, overwrite: bool, keep: bool) -> Result:
        """Without `keep`, the result need hold only its summary and its best itemsets."""
        if output is None and format:
            raise InputError("--output-format needs --output.")
        format = None if output is None else format_of(output, format)
        with self._progress, engine_for(self._data, self._reading, self._running, self._progress, output) as engine:
            if output is None or format is None:
                outcome, summary = self._mine(engine, None, keep)
                return Result(outcome.itemsets, summary, outcome.preview)
            if format == "parquet":
                return self._into_folder(engine, output, overwrite, keep)
            return self._into_file(engine, output, format, overwrite, keep)

    def _into_folder(self, engine: Engine, output: str, overwrite: bool, keep: bool) -> Result:
        with StagedFolder(engine.files_for(output), output, overwrite, self._inputs) as staged:
            outcome, summary = self._mine(engine, staged.partial, keep=False)
            staged.refuse_inputs(summary["input_paths"])
            staged.commit(summary)
        return Result(engine.open_stored(staged.target) if keep else None, summary, outcome.preview)

    def _into_file(self, engine: Engine, output: str, format: str, overwrite: bool, keep: bool) -> Result:
        inputs: list[str] = list(self._inputs)
        with staged_file(output, overwrite, inputs) as file, ExitStack() as cleanup:
            folder = None
            if engine.name == "local" and not keep:  # by way of Parquet, so that memory stays bounded
                folder = cleanup.enter_context(
                    StagedFolder(engine.files_for(output), f"{file.name}.d", False, [])
                ).partial
            outcome, summary = self._mine(engine, folder, keep=True)
            inputs += summary["input_paths"]
            result = Result(engine.open_stored(folder) if folder else outcome.itemsets, summary, outcome.preview)
            with self._progress.phase("writing"):
                exporter(format)(result._for_export(), file)
        return result

    def _mine(self, engine: Engine, folder: str | None, keep: bool) -> tuple[Outcome, dict[str, Any]]:
        query, progress = self._query, self._progress
        loaded = read_input(engine, self._data, self._reading, progress)
        scope = Scope(
            as_items("--contains", query.contains, loaded.item_type),
            as_items("--exclude", query.exclude, loaded.item_type),
        )
        census, goal = survey_items(engine, ItemPass(scope, Goal.of(query, loaded.totals), query.top_k), progress)
        order = Order.of(census.promising, scope.required)
        task = Task(loaded.totals, scope, order, goal, query.top_k, query.max_itemsets)
        outcome = engine.search(task, folder, keep)
        return outcome, summarise(engine.name, query, loaded, census, task, outcome, progress)
