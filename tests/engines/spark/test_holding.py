"""What is finished keeps its answer, whatever happens to its input, and is freed when it is forgotten."""

import gc
import shutil

import pytest

import hupnu_spark
from hupnu_spark import InputError
from hupnu_spark.ml import HUPNU
from tests.support.core_steps import as_dict

pytestmark = pytest.mark.spark

ASK = {"min_util": 1, "progress": False}
ANSWER = {(0,): (10, 10, 10), (1,): (10, 10, 10), (0, 1): (20, 10, 10)}


def cached(spark):
    gc.collect()
    return set(spark.sparkContext._jsc.getPersistentRDDs())


def sales(spark, price):
    return spark.sql(f"select id div 2 as transaction, id % 2 as item, {price} as utility from range(0, 20, 1, 1)")


def check_writes_to_the_input(spark, path):
    sales(spark, 1).write.parquet(path)
    with hupnu_spark.read(spark.read.parquet(path), progress=False) as data, hupnu_spark.mine(data, **ASK) as result:
        for mode in ("append", "overwrite"):
            sales(spark, 7).write.mode(mode).parquet(path)
        spark.catalog.refreshByPath(path)
        shutil.rmtree(path)
        assert as_dict(result.top(9)) == ANSWER
        assert sorted(row.utility for row in result.itemsets.collect()) == [10, 10, 20]
        with hupnu_spark.rules(data, **ASK) as rules:
            assert [(row.support, row.expected_gain) for row in rules.table.collect()] == [(10, 1)] * 2


def test_writes_to_the_input_change_nothing(spark, tmp_path):
    check_writes_to_the_input(spark, str(tmp_path / "sales"))


def test_a_model_outlasts_its_table_and_a_cleared_cache(spark, tmp_path):
    spark.sql(f"create table baskets using parquet location '{tmp_path}/table' as select array('a', 'b') as items")
    try:
        model = HUPNU(minSupport=0.5).fit(spark.table("baskets"))
        spark.sql("insert overwrite baskets select array('c')")
    finally:
        spark.sql("drop table baskets")
    spark.catalog.clearCache()
    model.save(str(tmp_path / "model"))
    assert spark.read.parquet(f"{tmp_path}/model/itemsets").count() == 3
    model.close()


@pytest.mark.parametrize("shuffled", [False, True])
def test_lost_blocks_are_made_again_only_with_the_same_values(spark, tmp_path, shuffled):
    change = tmp_path / "change"

    def changed(batches):
        for batch in batches:
            rows = batch.to_pydict()
            if name := change.read_text():
                rows[name][5] = rows[name][5] / 2 if name == "probability" else rows[name][5] + 1000
            yield batch.from_pydict(rows, batch.schema)

    change.write_text("")
    transaction = "id % 100" if shuffled else "id div 4"
    columns = [f"{transaction} as transaction", "id % 3 as item", "id as utility", "0.5d as probability"]
    frame, before = spark.range(0, 400, 1, 1).selectExpr(*columns), cached(spark)
    with hupnu_spark.read(frame.mapInArrow(changed, frame.schema), progress=False) as data:
        assert data._engine.grouped != shuffled
        want, ours = hupnu_spark.explain(data, [0]).utility, cached(spark) - before
        [rows] = [spark.sparkContext._jsc.getPersistentRDDs()[number] for number in ours]
        for name in ["", "utility"] if shuffled else ["", "utility", "probability", "item", "transaction"]:
            change.write_text(name)
            rows.unpersist(True)
            rows.rdd().cleanShuffleDependencies(True)
            if not name:
                assert hupnu_spark.explain(data, [0]).utility == want
                continue
            with pytest.raises(InputError, match="got other rows or values"):
                hupnu_spark.explain(data, [0])


def test_a_result_is_freed_once_no_dataframe_needs_it(spark):
    before = cached(spark)
    pairs = hupnu_spark.mine(sales(spark, 1), **ASK).itemsets.where("size(items) = 2")
    assert len(cached(spark) - before) == 1 and pairs.count() == 1
    del pairs
    assert cached(spark) <= before


@pytest.mark.once
def test_a_stored_result_that_was_replaced_says_so(spark, tmp_path):
    options = {"output": tmp_path / "result", "overwrite": True, **ASK}
    first = hupnu_spark.mine(sales(spark, 1), **options)
    here = hupnu_spark.load(options["output"])
    hupnu_spark.mine([["a"]], default_unit_utility=1, **options)
    for result in (first, here):
        with pytest.raises(InputError, match="removed or replaced"):
            result.top()
