"""The session under stress: threads, results that are larger than the driver, and a JVM that dies."""

import os
import sys
import warnings

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from benchmarks.standalone import SPARK_HOME
from hupnu_spark._core.task import result_schema
from hupnu_spark._engines.spark.connection.session import session_for
from hupnu_spark._engines.spark.itemsets import InFrame
from tests.support.commands import REPOSITORY, run

pytestmark = pytest.mark.spark

SMALL_DRIVER = """
from hupnu_spark import HupnuError
from hupnu_spark._engines.spark import fetching
from hupnu_spark._engines.spark.connection.session import session_for
from hupnu_spark._engines.spark.itemsets import InFrame

def attempt(action):
    try:
        with session_for(spark):
            print(action())
    except HupnuError as error:
        print(error)

with session_for(threads=1, conf={"spark.driver.memory": "512m", "spark.driver.maxResultSize": "4m"}) as spark:
    frame = spark.range(0, 200_000, 1, 1).selectExpr("array(id, xxhash64(id), xxhash64(id, 1)) as items")
attempt(lambda: len({row[0] for batch in InFrame(frame).batches() for row in batch["items"].to_pylist()}))
fetching._ROWS_PER_TASK *= 2
attempt(lambda: list(InFrame(frame).batches()))
attempt(lambda: spark.range(1).selectExpr("size(sequence(id, 200000000))").collect())
attempt(lambda: spark.range(1).count())
"""


@pytest.mark.slow
@pytest.mark.once
def test_a_small_driver_fetches_a_large_partition_and_names_what_stops_it():
    done = run([sys.executable, "-c", SMALL_DRIVER])
    fetched, whole, exhausted, after = done.stdout.splitlines()
    assert fetched == "200000", done.stderr
    assert "Store the result with --output" in whole
    assert "ran out of memory" in exhausted and "ran out of memory" in after
    assert "Traceback" not in done.stderr


def test_a_stored_result_keeps_its_further_columns(spark, tmp_path):
    usual = result_schema(pa.string())
    schema = usual.append(pa.field("weighted_utility", pa.float64(), False)).append(usual[0].with_name("labels"))
    table = pa.table([[["a"]], [2.0], [0.5], [1], [1.0], [["Apples"]]], schema)
    pq.write_table(table, tmp_path / "part-00000.parquet")
    assert InFrame.stored(spark, str(tmp_path)).table() == table


@pytest.mark.parametrize("connect_mode", [False, True])
def test_calls_that_overlap_as_those_of_threads_do_leave_the_process_as_it_was(spark, monkeypatch, connect_mode):
    if connect_mode:
        monkeypatch.setenv("SPARK_CONNECT_MODE_ENABLED", "1")
    before = dict(os.environ), list(warnings.filters)
    first, second = session_for(spark), session_for(spark)
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert "SPARK_CONNECT_MODE_ENABLED" not in os.environ
    second.__exit__(None, None, None)
    assert (dict(os.environ), list(warnings.filters)) == before


@pytest.mark.slow
@pytest.mark.once
def test_33_million_itemsets_are_streamed_under_the_local_settings(tmp_path):
    (tmp_path / "job.py").write_text(
        "from hupnu_spark import mine\n"
        "result = mine([range(25)], default_unit_utility=1, min_util=1, engine='spark')\n"
        "print('ANSWER', sum(map(len, result.batches())))"
    )
    submit = [SPARK_HOME / "bin/spark-submit", "--properties-file", REPOSITORY / "conf/local.conf", "job.py"]
    done = run(submit, tmp_path, PYSPARK_PYTHON=sys.executable, JAVA_TOOL_OPTIONS="")
    assert f"ANSWER {2**25 - 1}" in done.stdout, done.stdout + done.stderr
