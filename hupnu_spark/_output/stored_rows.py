"""A stored table, read a part at a time."""

from __future__ import annotations

from collections.abc import Iterator

import pyarrow as pa

from hupnu_spark._core.counting.tabulation import itemset_type, schema_of
from hupnu_spark._core.data.vectors import is_list
from hupnu_spark._output.file_systems import ArrowFiles
from hupnu_spark._output.itemsets import open_part, parts_in
from hupnu_spark._output.rows import RowSource


class StoredRows(RowSource):
    def __init__(self, folder: str) -> None:
        self._parts, count = parts_in(ArrowFiles(), folder), 0
        for part in self._parts:
            with open_part(part) as file:
                count, stored = count + file.metadata.num_rows, file.schema
        kinds = {one.name: itemset_type(one.type.value_type) if is_list(one.type) else one.type for one in stored}
        super().__init__(schema_of(**kinds))
        self.count, self.paths = count, (folder,)

    def pieces(self) -> Iterator[pa.Table]:
        for part in self._parts:
            with open_part(part) as file:
                yield from (pa.Table.from_batches([batch.cast(self.schema)]) for batch in file.batches())
