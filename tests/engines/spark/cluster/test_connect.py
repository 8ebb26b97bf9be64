"""The API through a Spark Connect server on loopback."""

import socket
import sys

import pyarrow.parquet as pq
import pytest

import hupnu_spark
from benchmarks.standalone import LOOPBACK, SPARK_HOME, free_port, running, spark_environment, wait_for
from tests.support.commands import EXAMPLE, PAPER_THRESHOLDS, hupnu, one_long_transaction
from tests.support.core_steps import as_dict
from tests.support.oracle import PAPER, PAPER_PHUIS, as_table, assert_same

pytestmark = [
    pytest.mark.spark,
    pytest.mark.cluster,
    pytest.mark.skipif(not list(SPARK_HOME.glob("jars/spark-connect*")), reason="PySpark 3.5 ships no Connect server"),
]


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("connect"), free_port()
    settings = {
        "spark.connect.grpc.binding.address": LOOPBACK,
        "spark.connect.grpc.binding.port": port,
        "spark.driver.host": LOOPBACK,
        "spark.driver.bindAddress": LOOPBACK,
        "spark.ui.enabled": "false",
    }
    command = [SPARK_HOME / "bin/spark-submit", "--master", "local[2]"]
    command += [word for key, value in settings.items() for word in ("--conf", f"{key}={value}")]
    command += ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer", "spark-internal"]
    environment = spark_environment(PYSPARK_PYTHON=sys.executable)
    with (folder / "log").open("w") as log, running(command, cwd=folder, env=environment, stdout=log, stderr=log):
        wait_for(lambda: socket.create_connection((LOOPBACK, port)).close() is None, "the Connect server")
        yield f"sc://{LOOPBACK}:{port}"


@pytest.fixture(scope="module")
def remote(url):
    from pyspark.sql.connect.session import SparkSession

    session = SparkSession.builder.remote(url).create()
    yield session
    session.stop()


def test_a_dataframe_in_and_a_dataframe_out(remote, tmp_path):
    frame = remote.createDataFrame(as_table(PAPER))
    with hupnu_spark.mine(frame, min_util=20, min_pro=0.25, progress=False) as result:
        assert_same(as_dict(result.itemsets.toArrow()), PAPER_PHUIS)
        assert result.to_pandas()["items"][0] == ["d", "e"]
        result.write(tmp_path / "result")
    assert_same(as_dict(hupnu_spark.load(tmp_path / "result", spark=remote).top(99)), PAPER_PHUIS)
    assert not remote.getTags()


def test_a_scratch_folder_in_place_of_the_cache(remote, tmp_path):
    options = {"scratch": tmp_path / "scratch", "output": tmp_path / "result", "progress": False}
    hupnu_spark.mine(EXAMPLE, min_util=20, min_pro=0.25, spark=remote, **options)
    assert_same(as_dict(pq.read_table(tmp_path / "result")), PAPER_PHUIS)
    assert not list((tmp_path / "scratch").iterdir())


def test_an_error_from_an_executor(remote):
    with pytest.raises(hupnu_spark.TooManyItemsetsError, match="More than 1,000 itemsets"):
        hupnu_spark.mine(one_long_transaction(60), min_util=1, max_itemsets=1000, spark=remote, progress=False)


def test_the_command_line_takes_the_url_as_its_master(url):
    done = hupnu("mine", EXAMPLE, *PAPER_THRESHOLDS, "--master", url)
    assert done.returncode == 0, done.stderr
    assert "10 itemsets" in done.stdout
