"""The steps that all commands share: start an engine, and read the input."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

from hupnu_spark._commands.inputs.dataset import Dataset
from hupnu_spark._engines.base import Engine, Loaded
from hupnu_spark._engines.choice import as_path, engine_for, is_spark_frame
from hupnu_spark._errors import TRY, InputError
from hupnu_spark._input.limits import MAX_ITEMS_PER_TRANSACTION
from hupnu_spark._input.lines import notices
from hupnu_spark._input.report import NoWindowError
from hupnu_spark._options.calls import Read, Sql
from hupnu_spark._options.reading import ReadOptions
from hupnu_spark._options.running import EngineOptions
from hupnu_spark._ui.progress import Progress
from hupnu_spark._ui.wording import count


@dataclass
class Run:
    """One command at work on one input."""

    engine: Engine
    progress: Progress
    inputs: list[str]
    """The paths that an output must keep clear of, as far as they are known before reading."""
    data: Any = None
    reading: ReadOptions | None = None
    loaded: Loaded | None = None

    def read(self, announce: bool = True) -> Loaded:
        """The input, which is read on first use unless it is a `Dataset`."""
        if self.loaded is None:
            assert self.reading
            self.loaded = _read_input(self.engine, self.data, self.reading, self.progress, announce)
        return self.loaded


@contextmanager
def started(call: Read, output: str | None = None, progress: Progress | None = None) -> Iterator[Run]:
    """Start the engine that suits the call. Nothing is read yet, so that an output can be checked first."""
    with progress or Progress(call.progress) as progress:
        if isinstance(call.data, Dataset):
            with call.data._serving(call, progress) as (engine, loaded, inputs):
                yield Run(engine, progress, list(inputs), loaded=loaded)
        else:
            reading, running = call.part(ReadOptions), call.part(EngineOptions)
            with engine_for(call.data, reading, running, progress, output) as engine:
                data = _planned(call.data, engine) if isinstance(call.data, Sql) else call.data
                source = data.frame if isinstance(data, Sql) else data
                yield Run(engine, progress, _paths_of(source, *reading.tables.values()), data, reading)


@contextmanager
def releasing(run: Run, call: Read) -> Iterator[None]:
    """Free the input at the end, even if a step has kept it, unless it is the caller's `Dataset`."""
    try:
        yield
    finally:
        if not isinstance(call.data, Dataset):
            run.engine.close()


def _planned(query: Sql, engine: Any) -> Sql:
    from hupnu_spark._engines.spark.reading.sql import planned

    return Sql(query.sql, planned(engine.spark, query.sql))


def hold(call: Read) -> Dataset:
    if isinstance(call.data, Dataset):
        raise InputError("This data has been read already. Pass it to the other functions as it is.")
    with started(call) as run:
        loaded = run.read()
        run.engine.keep_input()
        if as_path(call.data) is None:
            run.engine.detach()
    return Dataset(run.engine, loaded, run.inputs, run.progress.notices)


def _paths_of(*sources: Any) -> list[str]:
    frames = [source for source in sources if is_spark_frame(source) and not source.isStreaming]
    return [*filter(None, map(as_path, sources)), *(unquote(uri) for frame in frames for uri in frame.inputFiles())]


def _read_input(engine: Engine, data: Any, reading: ReadOptions, progress: Progress, announce: bool) -> Loaded:
    if reading.time_col is not None and reading.window is None:
        raise NoWindowError(f"--time-col needs --window. inspect shows what some widths give.{TRY}--window 1m")
    loaded = engine.load(data, reading)
    source, totals = as_path(data) or "The data", loaded.totals
    if isinstance(data, Sql):
        loaded.report.description["sql"] = data.sql
    if totals.merged_lines and reading.window is None and reading.category_col is None:
        loaded.report.headline += f"; {count(totals.merged_lines, 'line')} merged, as the item repeats in a transaction"
    if announce:
        progress.say(loaded.report.headline)
    if left_out := loaded.report.left_out:
        loaded.report.description["left_out"] = dict(left_out)
    for notice in (*loaded.report.notices, *notices.left_out(left_out, totals.lines, totals.transactions)):
        progress.notice(notice)
    totals.require_fit(source)
    if totals.longest[0] > MAX_ITEMS_PER_TRANSACTION:
        raise InputError(
            f"{source}: the transaction {totals.longest[1]!r} has {totals.longest[0]:,} items, and the limit is "
            f"{MAX_ITEMS_PER_TRANSACTION:,}. Is --transaction-col the right column?"
        )
    if not totals.lines and left_out:
        raise InputError(f"{source}: the conditions leave nothing to mine.")
    if not totals.lines:
        raise InputError(f"{source} has no {'usable ' if loaded.report.skipped else ''}lines to mine.")
    if totals.longest[0] == 1 < totals.transactions and loaded.report.grouping:
        alone = "category" if reading.category_col else "item" if totals.merged_lines else "line"
        advice = f" {loaded.report.grouping}" * (not left_out and (alone == "line" or reading.window is not None))
        progress.notice(f"Every transaction has one {alone}, so no items come together.{advice}")
    return loaded
