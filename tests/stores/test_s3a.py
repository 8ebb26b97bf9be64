"""`s3a://`, through Hadoop's own connector."""

import pyarrow as pa
import pytest

import hupnu_spark
from hupnu_spark import InputError
from hupnu_spark._engines.spark.file_systems.folders import files_for
from hupnu_spark._engines.spark.file_systems.paths import list_files
from hupnu_spark._generate.spark import generate
from hupnu_spark._generate.synthetic import Synthetic
from hupnu_spark._generate.values import Values
from hupnu_spark._output.staging import staged_file
from hupnu_spark.ml import HUPNUModel
from tests.input import writers
from tests.input.test_lakes import LINES, LOGS
from tests.ml.test_estimator import assert_is_the_papers, paper_estimator, paper_frame
from tests.support.commands import EXAMPLE
from tests.support.core_steps import as_dict
from tests.support.oracle import PAPER_PHUIS, assert_same
from tests.support.stores import needs_s3a

pytestmark = [pytest.mark.slow, pytest.mark.spark, needs_s3a, pytest.mark.usefixtures("spark")]

ASK = {"min_util": 20, "min_pro": 0.25, "progress": False}


@pytest.fixture(autouse=True)
def arrow_gets_nowhere(bucket, monkeypatch):
    """Only Spark's settings name the server."""
    monkeypatch.setenv("AWS_ENDPOINT_URL", "http://127.0.0.1:9")


def test_a_result_is_mined_replaced_in_place_and_loaded(bucket):
    bucket.put("in/lines.csv", EXAMPLE.read_bytes())
    options = {"output": f"{bucket.s3a}/result", "overwrite": True}
    assert hupnu_spark.mine(f"{bucket.s3a}/in", min_util=1, progress=False, **options).summary["engine"] == "spark"
    hupnu_spark.mine(f"{bucket.s3a}/in", scratch=f"{bucket.s3a}/scratch", **options, **ASK)
    assert_same(as_dict(hupnu_spark.load(options["output"]).top(99)), PAPER_PHUIS)
    assert {key.partition("/")[0] for key in bucket.names()} == {"in", "result"}


def test_what_the_local_engine_found_is_written_with_sparks_settings(bucket):
    result = hupnu_spark.mine(EXAMPLE, engine="local", **ASK)
    result.write(f"{bucket.s3a}/result")
    assert_same(as_dict(hupnu_spark.load(f"{bucket.s3a}/result").top(99)), PAPER_PHUIS)
    result.write(f"{bucket.s3a}/result.csv")
    hupnu_spark.evaluate(EXAMPLE, f"{bucket.s3a}/result.csv", progress=False).write(f"{bucket.s3a}/figures")
    assert "figures/_SUCCESS" in bucket.names()


def test_folders_as_keys_and_a_type_that_spark_refuses(bucket):
    for name, more in {"plain": {}, "odd": {"at": pa.array([1], pa.timestamp("ns"))}}.items():
        for till in ("1D", "1F"):
            table = pa.table({"receipt": [1], "item": [till], "utility": [1], **more})
            bucket.put(f"{name}/till={till}/0.parquet", writers.parquet(table))
        with hupnu_spark.read(f"{bucket.s3a}/{name}", transaction_col=["till", "receipt"], progress=False) as data:
            assert "2 transactions" in repr(data)


@pytest.mark.parametrize("kind", LOGS)
def test_a_table_is_refused(spark, bucket, kind):
    for name in (f"a [1]/sales/{LOGS[kind]}", "a [1]/sales/data/day=1/a.csv", "a [1]/plain/data/a.csv"):
        bucket.put(name, LINES.encode())
    for path in ("a [1]", "a [1]/sales/data/day=1"):
        with pytest.raises(InputError, match=f"sales is an? {kind} table"):
            list_files(spark, f"{bucket.s3a}/{path}")
    assert len(list_files(spark, f"{bucket.s3a}/a [1]/plain").uris) == 1


def test_text_is_put_in_place_whole(spark, bucket):
    path = f"{bucket.s3a}/new/result.csv"
    files = files_for(spark, path)
    with pytest.raises(InputError, match="another run"), staged_file(path, False, [], files):
        bucket.put("new/result.csv", b"faster")
    with staged_file(path, True, [], files) as file:
        file.write(content := bytes(range(256)) * 5000)
    with pytest.raises(KeyboardInterrupt), staged_file(path, True, [], files):
        raise KeyboardInterrupt
    assert [bucket.get(key) for key in bucket.names()] == [content]


def test_generated_data_is_replaced_in_place(spark, bucket):
    for size in (3, 2):
        written = generate(spark, Synthetic(size, 9, 2, 0), Values(0, 0), f"{bucket.s3a}/made", overwrite=True)
    assert (written.transactions, written.lines) == (2, spark.read.parquet(f"{bucket.s3a}/made").count())


def test_a_model_is_saved_and_loaded(spark, bucket):
    paper_estimator().fit(paper_frame(spark)).save(f"{bucket.s3a}/model")
    assert_is_the_papers(HUPNUModel.load(f"{bucket.s3a}/model"), spark)
