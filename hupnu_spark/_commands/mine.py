"""`mine`: one search, from the input to where its result is kept."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hupnu_spark._commands.answers.result import Result
from hupnu_spark._commands.answers.sides import Provenance
from hupnu_spark._commands.inputs.opening import Run, releasing, started
from hupnu_spark._commands.questions.asking import ask
from hupnu_spark._engines.base import Outcome
from hupnu_spark._engines.machine import machine_cores
from hupnu_spark._errors import InputError
from hupnu_spark._options.calls import Mine
from hupnu_spark._options.search import Query
from hupnu_spark._output.file_systems import absolute, is_remote
from hupnu_spark._output.formats import exporter, format_of, misleading_name
from hupnu_spark._output.staging import StagedFolder, staged_file
from hupnu_spark._ui.progress import in_notebook

Find = Callable[[str | None, bool], tuple[Outcome, dict[str, Any]]]
"""The search, given where to put its itemsets."""


def mine(call: Mine, keep: bool = True) -> Result:
    """Without `keep`, the result need hold only its summary and its best itemsets, which the caller shows."""
    query = call.part(Query)
    output = None if call.output is None else os.fspath(call.output)
    if output is None and call.output_format:
        raise InputError("--output-format needs --output.")
    format = None if output is None else format_of(output, call.output_format)
    with started(call, output) as run:

        def find(folder: str | None, keep: bool) -> tuple[Outcome, dict[str, Any]]:
            with releasing(run, call):
                found, summary = ask(run, query, folder, keep, call.given)
            return found.outcome, summary

        if output is None or format is None:
            if call.overwrite:
                run.progress.notice("Nothing is written or replaced, since no --output is given.")
            outcome, summary = find(None, keep)
            result = Result(outcome.itemsets, summary, outcome.preview)
        elif format == "parquet":
            result = _into_folder(run, find, call, output, keep)
        else:
            result = _into_file(run, find, call, output, format, keep)
        if keep and not in_notebook():  # a script may never show its result
            for line in result.summary["advice"]:
                run.progress.say(line)
        result._provenance = Provenance.of(call, run.engine.name)
    return result


def _into_folder(run: Run, find: Find, call: Mine, output: str, keep: bool) -> Result:
    with StagedFolder(run.engine.files_for(output), output, call.overwrite, run.inputs) as staged:
        if notice := misleading_name(output, call.output_format):
            run.progress.notice(notice)
        outcome, summary = find(staged.partial, False)
        staged.refuse_inputs(summary["input_paths"])
        staged.commit(summary)
    return Result(
        run.engine.open_stored(staged.target, outcome.preview.schema) if keep else None, summary, outcome.preview
    )


def _into_file(run: Run, find: Find, call: Mine, output: str, format: str, keep: bool) -> Result:
    engine, inputs = run.engine, list(run.inputs)
    with staged_file(output, call.overwrite, inputs, engine.files_for(output)) as file, ExitStack() as cleanup:
        folder = None
        if engine.name == "local" and not keep:  # a large result goes by way of Parquet, so that memory stays bounded
            near = None if is_remote(output) else Path(absolute(output))
            place = TemporaryDirectory(prefix=f"{near.name if near else 'hupnu'}.partial-", dir=near and near.parent)
            folder = cleanup.enter_context(place)
        outcome, summary = find(folder, True)
        inputs += summary["input_paths"]
        result = Result(outcome.itemsets or engine.open_stored(str(folder)), summary, outcome.preview)
        with run.progress.phase("writing"):
            exporter(format)(result._for_export(), file, call.threads or machine_cores())
    return result
