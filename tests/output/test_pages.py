"""Other programs read the pages that we write, with items of every type."""

import datetime as dt
import tempfile
from decimal import Decimal
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hupnu_spark._core.task import Columns, Listed, result_schema
from hupnu_spark._output.pages import PageWriter

_MOMENTS = st.datetimes(dt.datetime(1900, 1, 1), dt.datetime(2200, 1, 1))
VALUES = {
    **{
        pa.from_numpy_dtype(kind): st.integers(int(np.iinfo(kind).min), int(np.iinfo(kind).max))
        for kind in ("i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8")
    },
    pa.bool_(): st.booleans(),
    pa.float32(): st.floats(allow_nan=False, width=32),
    pa.float64(): st.floats(allow_nan=False),
    pa.string(): st.text(),
    pa.large_string(): st.text(),
    pa.binary(): st.binary(),
    pa.date32(): st.dates(dt.date(1600, 1, 1)),
    pa.time64("us"): st.times(),
    pa.timestamp("us"): _MOMENTS,
    pa.timestamp("us", "UTC"): _MOMENTS,
    pa.decimal128(9, 2): st.integers(-(10**9) + 1, 10**9 - 1).map(lambda whole: Decimal(whole) / 100),
    pa.decimal128(38, 0): st.integers(-(10**38) + 1, 10**38 - 1).map(Decimal),
}


def write(path, values, sizes, seed=0, weighted=False, labels=False, longest=9):
    """A batch of each size. Returns the table that the file should hold."""
    rng, schema, batches = np.random.default_rng(seed), result_schema(values.type, weighted, labels), []
    names = pa.array([f"name {number}" for number in range(len(values))])
    with Path(path).open("wb") as file:
        writer = PageWriter(file, schema)
        for size in sizes:
            offsets = np.append(0, np.cumsum(rng.integers(1, longest + 1, size))).astype(np.int32)
            codes = rng.permutation(np.arange(offsets[-1]) % len(values)).astype(np.int32)
            figures = [rng.normal(size=size), rng.random(size), rng.integers(0, 2**62, size)]
            rest = [rng.normal(size=size)] * weighted + [Listed(codes, names)] * labels
            writer.write(columns := Columns(offsets, [Listed(codes, values), *figures, *rest]))
            batches.append(columns.as_batch(schema))
        writer.close()
    return pa.Table.from_batches(batches, schema)


def assert_read(path, want):
    assert pq.read_table(path).equals(want)
    assert pl.read_parquet(path).to_arrow().cast(want.schema).equals(want)
    assert pa.table(duckdb.read_parquet(str(path))).cast(want.schema).equals(want)


@pytest.mark.parametrize("kind", VALUES, ids=str)
@settings(max_examples=8)
@given(data=st.data(), sizes=st.lists(st.integers(0, 70), max_size=17), weighted=st.booleans(), labels=st.booleans())
def test_pyarrow_polars_and_duckdb(kind, data, sizes, weighted, labels):
    values = pa.array(data.draw(st.lists(VALUES[kind], min_size=1, max_size=20, unique=True)), kind)
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/part.parquet"
        assert_read(path, write(path, values, sizes, len(values), weighted, labels))


@pytest.mark.parametrize("count", [1, 255, 256, 257, 65_536, 65_537])
def test_at_the_edges_of_the_indexes(tmp_path, count):
    path, values = tmp_path / "part.parquet", pa.array([f"item {number}" for number in range(count)])
    assert_read(path, write(path, values, [count // 100 + 1, count], longest=3))


@pytest.mark.spark
@settings(max_examples=1)
@given(data=st.data())
def test_spark(spark, data):
    """Spark gives what it gives for pyarrow's file of the same rows."""
    with tempfile.TemporaryDirectory() as folder:
        frames = []
        for number, kind in enumerate(kind for kind in VALUES if not pa.types.is_time(kind)):
            values = pa.array(data.draw(st.lists(VALUES[kind], min_size=2, max_size=5, unique=True)), kind)
            Path(folder, str(number)).mkdir()
            table = write(f"{folder}/{number}/ours.parquet", values, [40, 0, 3], number, labels=True)
            pq.write_table(table, f"{folder}/{number}/theirs.parquet")
            rows = spark.read.parquet(f"{folder}/{number}").selectExpr("xxhash64(*) as row", "_metadata.file_name")
            frames.append(rows)
        rows = [row for frame in frames for row in frame.collect()]
    ours, theirs = (sorted(row for row, name in rows if name == f"{side}.parquet") for side in ("ours", "theirs"))
    assert len(ours) == 43 * len(frames) and ours == theirs
