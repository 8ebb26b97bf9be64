"""Open what any command stored."""

from __future__ import annotations

import json
from typing import Any

from hupnu_spark._commands.answers.recommend import Recommendations
from hupnu_spark._commands.answers.result import Result
from hupnu_spark._commands.answers.stored import open_result, place_of, require_whole
from hupnu_spark._commands.answers.table_result import TABLE_FORMAT_VERSION, TABLE_MARK, TableResult
from hupnu_spark._commands.evaluate import Evaluation
from hupnu_spark._commands.items import ItemTable
from hupnu_spark._commands.recommend import Offers
from hupnu_spark._commands.rules import Rules
from hupnu_spark._errors import InputError
from hupnu_spark._output.file_systems import Files
from hupnu_spark._output.itemsets import require_finished
from hupnu_spark._output.rows import RowSource
from hupnu_spark._output.stored_rows import StoredRows

_KINDS = {kind._KIND: kind for kind in (Evaluation, ItemTable, Offers, Recommendations, Rules)}


def load(path: str, spark: Any, master: str | None) -> Result | TableResult:
    with place_of(path, spark, master) as (files, session):
        if (summary := _table_summary(files, path)) is None:
            return open_result(path, session, None)
        rows: RowSource
        if session is None:
            rows = StoredRows(files.resolve(path))
        else:
            from hupnu_spark._engines.spark.rows import FrameRows

            rows = FrameRows(session, files.resolve(path))
    require_whole(path, rows.count, summary["rows"], "rows")
    return _KINDS[summary["kind"]](rows, summary)


def _table_summary(files: Files, path: str) -> dict[str, Any] | None:
    """None if it is no table."""
    folder = files.resolve(path)
    try:
        summary = json.loads(files.read(f"{folder}/{TABLE_MARK}"))
        version, kind, _ = summary["format_version"], summary["kind"], summary["rows"]
    except OSError:
        return None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged: its {TABLE_MARK} cannot be read.") from None
    require_finished(path, files.names_in(folder) or [], version, TABLE_FORMAT_VERSION)
    if kind not in _KINDS:
        raise InputError(f"{path} holds a table of the kind {kind!r}. Upgrade hupnu-spark to open it.")
    return dict(summary)
