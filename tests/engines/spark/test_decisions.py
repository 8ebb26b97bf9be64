"""`items`, `evaluate` and `rules` on Spark give what the local engine gives."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import hupnu_spark
from tests.support.decisions import assert_rows, by_rule

pytestmark = pytest.mark.spark

QUERY = {"min_util": 300, "max_length": 3, "progress": False}


def cached(spark):
    return spark.sparkContext._jsc.getPersistentRDDs().size()


@pytest.fixture(scope="module")
def lines():
    rng, size = np.random.default_rng(0), 6000
    items = rng.integers(0, 12, size)
    columns = {"transaction": rng.integers(0, 1500, size), "item": [f"i{item}" for item in items]}
    values = {
        "utility": (rng.integers(-300, 300, size) + 40 * items - 100) / 100,
        "probability": rng.uniform(0, 1, size),
    }
    return pa.table(columns | values | {"name": [f"name {item}" for item in items]})


@pytest.mark.once
def test_several_blocks_keys_and_portions(spark, lines, monkeypatch, tmp_path):
    local = hupnu_spark.read(lines, label_col="name", progress=False)
    mined = hupnu_spark.mine(local, **QUERY)
    want_rules, want_figures = hupnu_spark.rules(local, **QUERY), hupnu_spark.evaluate(local, mined)
    monkeypatch.setattr("hupnu_spark._engines.spark.rows._BLOCKS_PER_KEY", 1)
    monkeypatch.setattr("hupnu_spark._commands.rules.PORTION", 5 * len(want_rules))
    monkeypatch.setattr("hupnu_spark._commands.evaluate.PORTION", 5 * len(mined))
    before = cached(spark)
    with hupnu_spark.read(lines, label_col="name", spark=spark, worker_memory="2m", progress=False) as data:
        assert data._engine.blocks > 1
        with hupnu_spark.rules(data, **QUERY) as found:
            assert len(found._rows._held) == 2
            assert_rows(by_rule([row.asDict() for row in found.table.collect()]), by_rule(want_rules.table.to_pylist()))
            assert found.recommend(["i0", "i11"]).items == want_rules.recommend(["i0", "i11"]).items != []
        with hupnu_spark.evaluate(data, mined) as figures:
            assert_rows(figures.to_arrow().to_pylist(), want_figures.table.to_pylist())
        with hupnu_spark.items(data, losing=True, output=tmp_path / "losers") as losers:
            want = hupnu_spark.items(local, losing=True)
            assert repr(losers) == repr(want)
            assert_rows(pq.read_table(tmp_path / "losers").sort_by("utility").to_pylist(), want.table.to_pylist())
    assert cached(spark) == before


def test_dataframes_in_and_out(spark):
    frame = spark.createDataFrame([(1, 1, -1), (1, 2, 5), (2, 1, -1)], "transaction int, item int, utility int")
    before = cached(spark)
    with hupnu_spark.evaluate(frame, spark.sql("select array(2, 1) as items"), progress=False) as figures:
        assert [tuple(row) for row in figures.table.collect()] == [([1, 2], 4, 1, 1, 4)]
    with hupnu_spark.rules(frame, min_util=99, progress=False) as none:
        assert none.table.columns[:2] == ["antecedent", "consequent"] and none.to_pandas().empty
    assert cached(spark) == before
