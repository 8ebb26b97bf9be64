"""Write itemsets as Parquet, fast."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.parquet as pq

from hupnu_spark._output.file_systems import ArrowFiles


def part_writer(folder: str, number: int, schema: pa.Schema) -> pq.ParquetWriter:
    """Writing can cost more than mining. Dictionaries and statistics for numbers double it, and save little space."""
    system, path = ArrowFiles().locate(f"{folder}/part-{number:05}.parquet")
    numeric = pa.types.is_primitive(schema.field("items").type.value_type)
    return pq.ParquetWriter(
        path,
        schema,
        filesystem=system,
        compression="snappy",
        use_dictionary=False if numeric else ["items.list.element"],
        write_statistics=False,
    )
