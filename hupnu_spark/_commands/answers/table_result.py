"""What the results of `items`, `evaluate` and `rules` share: they are tables that can be ranked, stored and shown."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import pyarrow as pa

from hupnu_spark._commands.inputs.opening import Run, started
from hupnu_spark._engines.reach import files_at
from hupnu_spark._errors import HupnuError, InputError
from hupnu_spark._options.decisions import Evaluate, FindRules, Items, Listed, Recommend
from hupnu_spark._options.values import whole
from hupnu_spark._output.file_systems import Files
from hupnu_spark._output.formats import format_of, misleading_name
from hupnu_spark._output.frames import ItemsAs, to_pandas
from hupnu_spark._output.rows import Ranking, RowSource, naming
from hupnu_spark._output.rows_csv import write_csv
from hupnu_spark._output.staging import Contents, StagedFolder, staged_file
from hupnu_spark._ui.keywords import in_keywords
from hupnu_spark._ui.tables import Displayed, Section
from hupnu_spark._version import __version__

if TYPE_CHECKING:
    import pandas as pd

Found = TypeVar("Found", bound="TableResult")

TABLE_FORMAT_VERSION = 1
SPREADSHEET_ROWS = 1 << 20
TABLE_MARK = "_table.json"
_TABLE = Contents("a table of hupnu's", TABLE_MARK, lambda files, folder: files.is_file(f"{folder}/{TABLE_MARK}"))


class TableResult(Displayed):
    _KIND: ClassVar[str]
    _FIGURES: ClassVar[tuple[str, ...]]
    """The columns that rows can be sorted by."""
    _ORDER: ClassVar[Ranking] = Ranking()

    def __init__(self, rows: RowSource, summary: dict[str, Any]) -> None:
        """Private: use the function that returns this, or `load`."""
        self._held: RowSource | None = rows
        self.summary = {**summary, "format_version": TABLE_FORMAT_VERSION, "kind": self._KIND, "rows": rows.count}

    @property
    def _ranking(self) -> Ranking:
        return self._ORDER

    @property
    def _rows(self) -> RowSource:
        if self._held is None:
            raise HupnuError("This result is closed.")
        return self._held

    @cached_property
    def table(self) -> Any:
        """All rows: a Spark DataFrame from the Spark engine, otherwise an Arrow table."""
        frame = self._rows.native()
        return self.to_arrow() if frame is None else frame

    def __len__(self) -> int:
        return int(self.summary["rows"])

    def to_arrow(self) -> pa.Table:
        """All rows in this process's memory, in the order in which they are shown."""
        return self._ranking.first(self._rows.joined(self._rows.pieces()))

    @in_keywords()
    def to_pandas(self, *, items_as: ItemsAs = list) -> pd.DataFrame:
        """The same as a pandas frame. With `items_as=tuple` or `frozenset`, itemsets can be joined and grouped by."""
        return to_pandas(self.to_arrow(), items_as)

    @in_keywords()
    def top(self, n: int = 10, *, by: str | None = None, ascending: bool = False) -> pa.Table:
        """The first n rows, or those that are highest in the column `by`, without loading the rest."""
        return self._top(Listed(limit=whole("n", n), by=by, ascending=ascending))

    def _top(self, listed: Listed, among: RowSource | None = None) -> pa.Table:
        ranking = replace(self._ranking, n=whole("--limit", listed.limit, least=0))
        if listed.by is not None:
            if self._figure(listed.by) not in self._rows.schema.names:
                raise InputError(f"This table has no {listed.by}. --beyond-chance gives it.")
            direction = "ascending" if listed.ascending else "descending"
            ranking = replace(ranking, keys=((self._figure(listed.by), direction), *ranking.keys))
        elif listed.ascending:
            raise InputError("--ascending needs a column to sort by. Name it with --by.")
        return ranking.first(self._rows.joined((among or self._rows).each(ranking.first)))

    @classmethod
    def _figure(cls, name: str) -> str:
        if (column := str(name).lower().replace("-", "_").replace(" ", "_")) not in cls._FIGURES:
            raise InputError(f"--by must be one of {', '.join(cls._FIGURES)}; got {name!r}.")
        return column

    @in_keywords()
    def write(self, path: str | os.PathLike[str], *, format: str | None = None, overwrite: bool = False) -> None:
        """Store all rows: as one "csv" file if the name ends in .csv, and otherwise as a "parquet" folder."""
        files_for, inputs = partial(files_at, spark=self._rows.spark), [*self._rows.paths]
        with _destination(files_for, os.fspath(path), format, overwrite, inputs) as store:
            store(self)

    def close(self) -> None:
        """Free the memory, Spark cache or scratch folder that holds the rows."""
        self.__dict__.pop("table", None)
        rows, self._held = self._held, None
        if rows:
            rows.close()

    def __enter__(self: Found) -> Found:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @cached_property
    def _preview(self) -> tuple[pa.Table, str | None]:
        return self._listing(Listed())

    def _sections(self) -> list[Section]:
        return self._described(*self._preview)

    def _listing(self, listed: Listed) -> tuple[pa.Table, str | None]:
        """The rows to show, and their order in words if it is not the usual one."""
        end = "lowest" if listed.ascending else "highest"
        return self._top(listed), listed.by and f"{end} {self._figure(listed.by).replace('_', ' ')} first"

    def _only(self, contains: Sequence[Any], exclude: Sequence[Any]) -> RowSource:
        """The rows that name all of some items and none of others, as items or as labels."""
        return RowSource(self._rows.schema, self._rows.each(partial(naming, contains, exclude)))

    def _described(self, shown: pa.Table, order: str | None) -> list[Section]:
        """Some rows, and what all of them say."""
        raise NotImplementedError

    def _part_shown(self, shown: pa.Table, order: str) -> str:
        return (
            f" {len(shown):,} {'is' if len(shown) == 1 else 'are'} shown, {order}."
            if 0 < len(shown) < len(self)
            else ""
        )


def answered(
    call: Items | Evaluate | FindRules | Recommend, find: Callable[[Run], Found], inputs: Sequence[str] = ()
) -> Found:
    """Run a command, and store its rows where the call says. A bad output is refused before anything is read."""
    if call.output is None:
        if call.output_format:
            raise InputError("--output-format needs --output.")
        with started(call) as run:
            return find(run)
    output = os.fspath(call.output)
    with started(call, output) as run:
        if notice := misleading_name(output, call.output_format):
            run.progress.notice(notice)
        inputs = [*run.inputs, *inputs]
        with _destination(run.engine.files_for, output, call.output_format, call.overwrite, inputs) as store:
            found = find(run)
            try:
                with run.progress.phase("writing"):
                    store(found)
            except BaseException:
                found.close()
                raise
        return found


@contextmanager
def _destination(
    files_for: Callable[[str], Files], path: str, format: str | None, overwrite: bool, inputs: list[str]
) -> Iterator[Callable[[TableResult], None]]:
    def as_csv(found: TableResult) -> None:
        """In order if a spreadsheet could hold them; more are streamed as they come."""
        inputs.extend(found.summary["input_paths"])
        tables = [found.to_arrow()] if len(found) < SPREADSHEET_ROWS else found._rows.pieces()
        write_csv(found._rows.schema, tables, file)

    def as_parquet(found: TableResult) -> None:
        staged.refuse_inputs(found.summary["input_paths"])
        found._rows.write_parts(files, staged.partial, found._ranking)
        staged.commit(found.summary, len(found))

    format, files = format_of(path, format), files_for(path)
    if format == "csv":
        with staged_file(path, overwrite, inputs, files) as file:
            yield as_csv
    elif format == "parquet":
        with StagedFolder(files, path, overwrite, inputs, _TABLE) as staged:
            yield as_parquet
    else:
        raise InputError(f"SPMF's format cannot hold this table. Name a .csv file or a Parquet folder, not {path}.")


def about(run: Run) -> dict[str, Any]:
    """The summary of a run that has read its input."""
    loaded, progress = run.read(), run.progress
    return {
        "version": __version__,
        "engine": run.engine.name,
        "transactions": loaded.totals.transactions,
        "lines": loaded.totals.lines,
        "uncertain": loaded.totals.uncertain,
        "skipped_rows": loaded.report.skipped,
        "input": loaded.report.description,
        "input_paths": list(loaded.report.paths),
        "notices": progress.notices,
        "seconds": {name: round(value, 4) for name, value in {**progress.seconds, "total": progress.elapsed}.items()},
    }
