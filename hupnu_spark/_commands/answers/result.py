"""A mining result."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from hupnu_spark._commands.answers.hollow import advice_on
from hupnu_spark._commands.answers.sides import Provenance
from hupnu_spark._commands.answers.summary import describe
from hupnu_spark._commands.inputs.names import suggestion
from hupnu_spark._core.task import PREVIEW
from hupnu_spark._engines.machine import machine_cores
from hupnu_spark._engines.reach import files_at
from hupnu_spark._errors import HupnuError, InputError
from hupnu_spark._options.calls import Top
from hupnu_spark._options.output import SORT_KEYS, Ordering
from hupnu_spark._options.values import listed, whole
from hupnu_spark._output import frames
from hupnu_spark._output.formats import exporter, format_of, misleading_name
from hupnu_spark._output.itemsets import Itemsets
from hupnu_spark._output.selection import Named, Selection, in_order
from hupnu_spark._output.staging import StagedFolder, staged_file
from hupnu_spark._ui.keywords import in_keywords
from hupnu_spark._ui.progress import Progress
from hupnu_spark._ui.signatures import method_taking
from hupnu_spark._ui.tables import Displayed, Section, itemset_table
from hupnu_spark._ui.wording import written

if TYPE_CHECKING:
    import pandas as pd


class Result(Displayed):
    """The itemsets that `mine` found, or that `load` opened. It shows its best ones when printed.

    Attributes:
        summary: thresholds, counts and seconds per phase, as stored in `_summary.json`.
    """

    __module__ = "hupnu_spark"

    def __init__(self, source: Itemsets | None, summary: dict[str, Any], preview: pa.Table | None = None) -> None:
        """Private: use `mine` or `load`."""
        self._held, self._preview, self.summary = source, preview, summary
        self._provenance: Provenance | None = None

    @property
    def _source(self) -> Itemsets:
        if self._held is None:
            raise HupnuError("This result is closed.")
        return self._held

    @cached_property
    def itemsets(self) -> Any:
        """All itemsets, in no set order: a Spark DataFrame from the Spark engine, otherwise an Arrow table."""
        return self._source.native()

    def __len__(self) -> int:
        return int(self.summary["itemsets"])

    def batches(self) -> Iterator[pa.RecordBatch]:
        """All itemsets as Arrow batches, in no set order, without holding them all."""
        return self._source.batches()

    def to_pandas(self, *, items_as: frames.ItemsAs = list) -> pd.DataFrame:
        """All itemsets in this process's memory, best first.

        `items` holds lists. To join or group on it, ask for `tuple` or `frozenset`.
        """
        return frames.to_pandas(self.top(max(len(self), 1)), items_as)

    @method_taking(Top)
    def top(self, call: Top) -> pa.Table:
        """The first n itemsets that pass the filters, without loading the rest.

        Ties go to the shorter itemset, then to the smaller items.
        """
        return self._top(call)

    @property
    def _score(self) -> str:
        """The column that the search went by."""
        return "weighted_utility" if "weighted_utility" in self._source.schema.names else "utility"

    @property
    def _rank(self) -> str:
        """The column that says which are best."""
        return "excess_utility" if "chance" in self._source.schema.names else self._score

    def _top(self, listing: Ordering) -> pa.Table:
        by, schema = listing.by or self._rank, self._source.schema
        if by not in SORT_KEYS:
            raise InputError(f"Itemsets are sorted by one of {', '.join(SORT_KEYS)}; got {by!r}.")
        if by == "weighted_utility" and by != self._score:
            raise InputError("This result has no weighted utility. Mine with --weighted to get it.")
        if by in ("chance", "excess_utility") and by not in schema.names:
            raise InputError(f"This result has no {by.replace('_', ' ')}. Mine with --beyond-chance to get it.")
        lowest = {
            "length": listing.min_length,
            self._score: listing.min_util,
            "expected_support": listing.min_expected_support,
        }
        selection = Selection(
            whole("The number of itemsets", listing.n),
            by,
            listing.ascending,
            Named.of("--contains", listed(listing.contains), schema),
            Named.of("--exclude", listed(listing.exclude), schema),
            {name: float(value) for name, value in lowest.items() if value is not None},
            math.inf if listing.max_length is None else listing.max_length,
        )
        return self._source.top(selection)

    def _unknown(self, listing: Ordering) -> list[str]:
        """A sentence for each item of the filters that no itemset holds."""
        known: set[str] = set()
        wanted = {written(item).strip() for item in (*listed(listing.contains), *listed(listing.exclude))}
        for batch in self.batches():
            if wanted <= known:
                break
            for column in {"items", "labels"} & set(batch.schema.names):
                known.update(map(written, batch[column].flatten().unique().to_pylist()))
        return [f"No itemset holds {item!r}.{suggestion(item, known)}" for item in sorted(wanted - known)]

    @in_keywords()
    def write(self, path: str | os.PathLike[str], *, format: str | None = None, overwrite: bool = False) -> None:
        """Store the result: as a Parquet folder that `load` opens, or as one "csv" or "spmf" file.

        Without `format`, a name that ends in .csv means CSV, .txt means SPMF, and any other means Parquet.
        """
        path, source = os.fspath(path), self._source
        inputs = [*self.summary.get("input_paths", []), *source.paths]
        notice, format = misleading_name(path, format), format_of(path, format)
        files = files_at(path, source.spark)
        if format == "parquet":
            if notice:
                Progress(visible=False).notice(notice)
            with StagedFolder(files, path, overwrite, inputs) as staged:
                source.write_parts(files, staged.partial)
                staged.commit(self.summary)
        else:
            with staged_file(path, overwrite, inputs, files) as file:
                exporter(format)(self._for_export(), file, machine_cores())

    def close(self) -> None:
        """Free the memory, Spark cache or scratch folder that holds the itemsets. A stored result stays stored."""
        self.__dict__.pop("itemsets", None)
        source, self._held = self._held, None
        if source:
            source.close()

    def __enter__(self) -> Result:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _for_export(self) -> Iterator[pa.RecordBatch]:
        """Best first if a spreadsheet could hold them; more are streamed as they come."""
        if not len(self):
            return iter([pa.RecordBatch.from_pylist([], self._source.schema)])  # for the header
        return in_order(self._source.table(), self._rank, 1 << 14) if len(self) < 1 << 20 else self.batches()

    def _sections(self) -> list[Section]:
        if self._preview is None:
            self._preview = self.top(PREVIEW)
        table = [itemset_table(self._preview)] if len(self) else []
        advice = self.summary["advice"] if "advice" in self.summary else advice_on(self._preview, self.summary)
        return [*table, *describe(self.summary, len(self._preview)), *advice]
