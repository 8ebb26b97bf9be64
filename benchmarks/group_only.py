"""The least that any miner on Spark must do: group_only.py PARQUET THREADS lists|sorted

It brings each transaction's lines together and hands them to Python, with the settings that `hupnu mine` uses.
"""

import sys
from collections.abc import Iterable, Iterator

import pyarrow as pa
from pyspark.sql import functions

from hupnu_spark._engines.spark.connection.session import session_for


def count_rows(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    yield pa.RecordBatch.from_pydict({"rows": [sum(map(len, batches))]})


if __name__ == "__main__":
    path, threads, way = sys.argv[1:]
    with session_for(threads=int(threads)) as spark:
        lines = spark.read.parquet(path)
        if way == "lists":
            columns = [functions.collect_list(name) for name in lines.columns if name != "transaction"]
            grouped = lines.groupBy("transaction").agg(*columns)
        else:
            grouped = lines.repartition("transaction").sortWithinPartitions("transaction")
        print(sum(row.rows for row in grouped.mapInArrow(count_rows, "rows long").collect()))
