"""The API through a Spark Connect server on loopback."""

import os

import pyarrow.parquet as pq
import pytest

import hupnu_spark
from hupnu_spark._engines.spark import fetching
from hupnu_spark._engines.spark.connection.session import session_for
from hupnu_spark._engines.spark.file_systems.paths import list_files
from tests.engines.spark.reading.test_types import check_random_schema
from tests.engines.spark.test_holding import check_writes_to_the_input
from tests.input.test_lakes import LOGS, lake_with
from tests.support.commands import EXAMPLE, PAPER_THRESHOLDS, hupnu, one_long_transaction
from tests.support.core_steps import as_dict
from tests.support.oracle import PAPER, PAPER_PHUIS, as_table, assert_same

pytestmark = [pytest.mark.spark, pytest.mark.slow]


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


def test_a_call_leaves_the_environment_alone(remote):
    before = dict(os.environ)
    with session_for(remote):
        assert dict(os.environ) == before


def test_a_large_result_is_fetched_in_several_queries(remote, monkeypatch):
    monkeypatch.setattr(fetching, "_ROWS_PER_TASK", 25)
    monkeypatch.setattr(fetching, "_TASKS_PER_QUERY", 2)
    batches = list(fetching.fetched(remote.range(0, 100, 1, 1), 100, ["id"]))
    assert sorted(number for batch in batches for number in batch["id"].to_pylist()) == list(range(100))
    assert len(batches) == 4


@pytest.mark.parametrize("kind", LOGS)
def test_a_table_that_only_the_server_lists(remote, tmp_path, kind):
    lake_with(tmp_path, LOGS[kind])
    with pytest.raises(hupnu_spark.InputError, match=f"sales is an? {kind} table"):
        list_files(remote, f"{tmp_path}/{{sales}}/data")
    assert len(list_files(remote, f"{tmp_path}/{{plain}}").uris) == 2


def test_writes_to_the_input_change_nothing(remote, tmp_path):
    check_writes_to_the_input(remote, str(tmp_path / "sales"))


def test_a_cleared_cache_is_filled_again_only_with_the_same_rows(remote, tmp_path):
    remote.sql(
        f"create table t (tid int, item int, utility int) using parquet partitioned by (tid) location '{tmp_path}'"
    )
    remote.sql("insert into t values (1, 1, 1), (1, 1, 2)")
    with hupnu_spark.read(remote.table("t"), progress=False) as data:
        remote.catalog.clearCache()
        assert hupnu_spark.explain(data, [1]).utility == 2
        remote.sql("alter table t drop partition (tid = 2)")
        remote.catalog.clearCache()
        with pytest.raises(hupnu_spark.InputError, match="got other rows"):
            hupnu_spark.explain(data, [1])
    remote.sql("drop table t")


@pytest.mark.parametrize("seed", [0, 3, 5])
def test_random_schemas(remote, tmp_path, monkeypatch, seed):
    monkeypatch.setattr(remote, "newSession", lambda: remote, raising=False)
    check_random_schema(remote, tmp_path, seed)
