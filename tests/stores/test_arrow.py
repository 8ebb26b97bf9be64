"""`s3://` on a laptop, whose Spark has no connector for it."""

import gzip

import pyarrow as pa
import pytest

import hupnu_spark
from hupnu_spark import InputError
from hupnu_spark._output.staging import staged_file
from tests.input import writers
from tests.support import stores
from tests.support.commands import EXAMPLE, PAPER_THRESHOLDS, assert_fails, hupnu
from tests.support.core_steps import as_dict
from tests.support.oracle import PAPER, PAPER_PHUIS, as_table, assert_same

pytestmark = pytest.mark.slow

ASK = {"min_util": 20, "min_pro": 0.25, "progress": False}
once = pytest.mark.once


@once
def test_the_command_reads_writes_and_shows_without_java(bucket, tmp_path):
    bucket.put("in/lines 100%.csv.gz", gzip.compress(EXAMPLE.read_bytes()))
    no_java = {"JAVA_HOME": str(tmp_path)}
    done = hupnu("mine", f"{bucket.s3}/in", *PAPER_THRESHOLDS, "--output", f"{bucket.s3a}/out", **no_java)
    assert "Engine: local" in done.stderr and "10 itemsets" in done.stdout, done.stderr
    assert "10 itemsets" in hupnu("show", f"{bucket.s3}/out", **no_java).stdout
    assert hupnu("generate", "--transactions", 9, "--output", f"{bucket.s3}/made.parquet", **no_java).returncode == 0
    assert hupnu_spark.inspect(f"{bucket.s3}/made.parquet").summary["transactions"] == 9
    assert_fails(hupnu("mine", f"{bucket.s3}/absent", **no_java), 2, "absent: no such file")


@once
def test_folders_patterns_and_prices(bucket):
    for till in ("01", "1"):
        bucket.put(f"in/till={till}/0.parquet", writers.parquet(pa.table({"receipt": [1], "item": [till]})))
    for name in ("_SUCCESS", "till=1/1.parquet._COPYING_", "_old/0.parquet"):
        bucket.put(f"in/{name}", b"no data")
    bucket.put("prices.csv", b"item,price\n01,5\n1,7\n")
    ask = {"unit_utilities": f"{bucket.s3}/prices.csv", "min_util": 1, "progress": False}
    result = hupnu_spark.mine(f"{bucket.s3}/in/", transaction_col=["till", "receipt"], **ask)
    assert as_dict(result.itemsets) == {("01",): (5, 1, 1), ("1",): (7, 1, 1)}
    assert sum("was left out" in notice for notice in result.summary["notices"]) == 2
    for pattern, files in {"in/till=0?": 1, "in/*/*.parquet": 3, "**/0.parquet": 3}.items():
        bucket.put("in/_old/0.parquet", bucket.get("in/till=1/0.parquet"))
        assert len(hupnu_spark.mine(f"{bucket.s3}/{pattern}", **ask).summary["input_paths"]) == files + 1
    bucket.put("_delta_log/0.json", b"{}")
    with pytest.raises(InputError, match="is a Delta table"):
        hupnu_spark.mine(f"{bucket.s3}/in", **ask)


@once
def test_results_are_written_replaced_loaded_and_evaluated(bucket):
    output = f"{bucket.s3}/result"
    first = hupnu_spark.mine(EXAMPLE, min_util=1, output=output, progress=False)
    with pytest.raises(InputError, match="already holds a result"):
        hupnu_spark.mine(EXAMPLE, output=output, **ASK)
    result = hupnu_spark.mine(EXAMPLE, **ASK)
    result.write(output, overwrite=True)
    assert_same(as_dict(hupnu_spark.load(output).itemsets), PAPER_PHUIS)
    assert [key.rpartition("/")[2][:5] for key in bucket.names()] == ["_SUCC", "_summ", "part-"]
    with pytest.raises(InputError, match="removed or replaced"):
        first.top()
    result.write(f"{bucket.s3}/best.csv")
    for stored in (output, f"{bucket.s3}/best.csv"):
        figures = hupnu_spark.evaluate(EXAMPLE, stored, output=f"{bucket.s3}/figures", overwrite=True, progress=False)
        assert len(figures) == len(PAPER_PHUIS) and len(bucket.names("figures/part-")) == 1
    with pytest.raises(InputError, match="holds the input"):
        hupnu_spark.mine(f"{bucket.s3a}/{bucket.names('result/part')[0]}", output=output, engine="local", **ASK)


@once
def test_arrows_options_in_the_url(bucket, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", "http://127.0.0.1:9")
    url = f"{bucket.s3}/a/result?endpoint_override={stores.ENDPOINT}&region=us-east-1"
    hupnu_spark.mine(as_table(PAPER), output=url, **ASK)
    assert len(hupnu_spark.load(url).itemsets) == len(PAPER_PHUIS) and "a/result/_SUCCESS" in bucket.names()
    with pytest.raises(InputError, match="holds a password") as refused:
        hupnu_spark.load(f"s3://key:secret@{bucket.name}/a/result")
    assert "secret@" not in str(refused.value)


@once
def test_the_slower_of_two_runs_leaves_the_file_alone(bucket):
    with pytest.raises(InputError, match="another run"), staged_file(f"{bucket.s3}/a.csv", False, []) as slower:
        slower.write(b"slower")
        bucket.put("a.csv", b"faster")
    assert (bucket.names(), bucket.get("a.csv")) == (["a.csv"], b"faster")


@pytest.mark.spark
def test_a_running_spark_that_lacks_the_connector(spark, bucket):
    bucket.put("lines.csv", EXAMPLE.read_bytes())
    assert hupnu_spark.mine(f"{bucket.s3}/lines.csv", **ASK).summary["engine"] == "local"
    with pytest.raises(InputError, match=r'Spark cannot reach .* write s3a://, or use engine="local"'):
        hupnu_spark.mine(f"{bucket.s3}/lines.csv", spark=spark, **ASK)
    with hupnu_spark.mine(EXAMPLE, spark=spark, **ASK) as result:
        result.write(f"{bucket.s3}/result")
    assert_same(as_dict(hupnu_spark.load(f"{bucket.s3}/result").itemsets), PAPER_PHUIS)
