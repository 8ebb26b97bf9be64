"""Tables as clusters have them. Both engines must give the one right answer."""

import datetime as dt

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import hupnu_spark
from hupnu_spark import InputError
from hupnu_spark._engines.spark.reading import parquet_by_arrow
from hupnu_spark._engines.spark.reading.columns import FrameColumns
from tests.input.readers import database, read_local, read_spark
from tests.input.test_key_types import ARROW_KEYS, lines_with
from tests.support import schemas
from tests.support.core_steps import as_dict
from tests.support.oracle import assert_same

pytestmark = pytest.mark.spark


@pytest.fixture(params=["by path", "as if remote"])
def anywhere(request, monkeypatch):
    if request.param != "by path":
        monkeypatch.setattr(parquet_by_arrow, "_MAX_FILES", 0)


def check_random_schema(spark, folder, seed):
    case = schemas.case(spark, seed)
    case.storable.coalesce(1).write.partitionBy(*case.partitioned_by).parquet(str(folder / "in"))
    assert_same(as_dict(hupnu_spark.mine(folder / "in", engine="local", **case.options).itemsets), case.answer)
    with hupnu_spark.mine(case.frame, **case.options) as result:
        assert_same(as_dict(pa.Table.from_batches(result.batches())), case.answer)
    hupnu_spark.mine(folder / "in", spark=case.frame.sparkSession, output=folder / "out", **case.options)
    assert_same(as_dict(hupnu_spark.load(folder / "out").itemsets), case.answer)


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.slow] * (seed > 4)) for seed in range(len(schemas.KEYS))]
)
def test_random_schemas(spark, tmp_path, monkeypatch, seed):
    if seed % 4:  # by Spark's own reader
        monkeypatch.setattr(parquet_by_arrow, "_MAX_FILES", 0)
    check_random_schema(spark, tmp_path, seed)


def test_types_that_only_arrow_writes_are_harmless_or_read(spark, tmp_path, anywhere):
    odd = {f"c{number}": keys.take([0, 1, 0]) for number, keys in enumerate(ARROW_KEYS.values())}
    for part, width in enumerate([pa.int8(), pa.int64()]):
        table = pa.table({"item": pa.array([1, 2, 3 + part], width), "utility": [1] * 3, "id": [[1, "a"][part]] * 3})
        pq.write_table(pa.table(odd | dict(zip(table.column_names, table.columns, strict=True))), tmp_path / f"{part}")
    options = {"transaction_col": ["c0", "c1", "c2"]}
    found = read_spark(spark, tmp_path, **options)
    assert found.by_id == read_local(tmp_path, **options).by_id and len(found.by_id) == 2


def test_unsigned_items_past_the_signed_range(spark, tmp_path):
    lines = lines_with(ARROW_KEYS["uint64"])
    want = hupnu_spark.mine(lines, min_util=1, progress=False).top(9)
    with hupnu_spark.mine(lines, min_util=1, spark=spark, progress=False) as result:
        assert result.top(9) == want
        assert sorted(row["items"] for row in result.itemsets.collect()) == sorted(want["items"].to_pylist())


@pytest.mark.once
def test_times_too_fine_for_spark_are_not_merged(spark):
    with hupnu_spark.mine(lines_with(ARROW_KEYS["nanoseconds"]), min_util=1, spark=spark, progress=False) as result:
        assert len(set(result.top(9)["items"].combine_chunks().flatten())) == 2
        with pytest.raises(Exception, match="Spark cannot hold these items"):
            result.itemsets.collect()


def test_an_unused_column_that_cannot_be_computed_is_harmless(spark):
    frame = spark.sql(
        "select 1 as tid, 'a' as item, 2 as utility, if(id < 0, 'x', raise_error('no')) as note from range(1)"
    )
    assert read_spark(spark, frame).transactions == database([("a", 2)])


def test_of_unused_columns_the_driver_gets_only_a_glimpse(spark):
    long = "repeat('a ', 5000)"
    frame = spark.sql(f"select {long} as items, {long} as note, binary(raise_error('no')) as picture")
    columns = FrameColumns(frame)
    assert [len(columns.glimpse(1)[0].as_py()), len(columns.column(0)[0].as_py())] == [200, 10_000]


@pytest.mark.once
def test_a_used_column_of_an_unfit_type_is_named(spark):
    for sql, name in {"map(1, 2)": "map<int,int>", "make_ym_interval(1)": "interval year to month"}.items():
        with pytest.raises(InputError, match=f"'item' has the type {name}, which cannot be the item"):
            read_spark(spark, spark.sql(f"select 1 as tid, {sql} as item, 1 as utility"))


def test_prices_and_itemsets_as_dataframes_of_moments(spark):
    at = "timestamp_seconds(1730611800 + id * 3600)"
    session = spark.newSession()
    session.conf.set("spark.sql.session.timeZone", "America/New_York")
    frame = session.range(2).selectExpr("1 as tid", f"{at} as item")
    prices = session.range(2).selectExpr(f"{at} as item", "id + 1 as price", "make_interval(1) as odd")
    itemsets = session.range(2).selectExpr(f"array({at}) as items", "make_interval(1) as odd")
    with hupnu_spark.evaluate(frame, itemsets, unit_utilities=prices, progress=False) as figures:
        rows = figures.table.selectExpr("unix_seconds(items[0]) - 1730611800", "utility").collect()
        assert sorted(map(tuple, rows)) == [(0, 1), (3600, 2)]
        assert figures.top(1, by="utility")["items"].to_pylist() == [
            [dt.datetime(2024, 11, 3, 6, 30, tzinfo=dt.timezone.utc)]
        ]
