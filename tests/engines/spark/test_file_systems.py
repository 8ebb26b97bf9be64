"""Hadoop's file systems. Its viewfs, over a local folder, stands in for HDFS."""

import pyarrow.parquet as pq
import pytest

import hupnu_spark
from hupnu_spark import InputError
from hupnu_spark._engines.spark.file_systems.folders import files_for
from hupnu_spark._engines.spark.file_systems.paths import list_files
from tests.input.test_lakes import LINES, LOGS, lake_with
from tests.support.commands import EXAMPLE
from tests.support.core_steps import as_dict
from tests.support.oracle import PAPER, PAPER_PHUIS, as_table, assert_same

pytestmark = pytest.mark.spark


@pytest.fixture
def session(spark, tmp_path):
    """viewfs://test/data is the temporary folder."""
    session = spark.newSession()
    session.conf.set("fs.viewfs.mounttable.test.link./data", tmp_path.as_uri())
    session.conf.set("fs.viewfs.impl.disable.cache", "true")
    return session


def test_a_table_that_only_spark_lists(spark, tmp_path):
    lake_with(tmp_path / "odd [lake], 1", LOGS["Delta"])
    with pytest.raises(InputError, match="sales is a Delta table"):
        list_files(spark, f"{tmp_path}/odd*/{{sales}}")


def test_a_bare_path_is_on_the_default_file_system(session, tmp_path):
    session.conf.set("fs.defaultFS", "viewfs://test/")
    (tmp_path / "lines.csv").write_text(LINES)
    assert list_files(session, "/data/lines.csv").uris == [files_for(session, "/data").resolve("/data/lines.csv")]
    with pytest.raises(InputError, match=f"is viewfs://test{EXAMPLE}, on its default .* write file:{EXAMPLE}"):
        list_files(session, str(EXAMPLE))
    assert list_files(session, f"file:{EXAMPLE}").uris == [str(EXAMPLE)]


def test_a_relative_path_follows_pythons_working_folder(spark, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text(LINES)
    assert files_for(spark, "result").resolve("result") == f"file:{tmp_path}/result"
    assert list_files(spark, "{a,b}.csv").uris == [f"{tmp_path}/a.csv"]


def test_a_folder_is_read_written_and_replaced_by_renaming(session, tmp_path):
    pq.write_table(as_table(PAPER), tmp_path / "lines.parquet")
    output, ask = "viewfs://test/data/result", {"min_util": 20, "min_pro": 0.25, "progress": False}
    hupnu_spark.mine(EXAMPLE, min_util=1, output=tmp_path / "result", progress=False)
    hupnu_spark.mine("viewfs://test/data/lines.parquet", output=output, overwrite=True, spark=session, **ask)
    assert_same(as_dict(hupnu_spark.load(output, spark=session).top(99)), PAPER_PHUIS)


@pytest.mark.once
@pytest.mark.parametrize("setting", ["spark.submit.deployMode=cluster", "spark.kubernetes.submitInDriver=true"])
def test_nothing_is_written_to_a_container_that_will_be_discarded(session, tmp_path, setting):
    session.conf.set("spark.sql.legacy.setCommandRejectsSparkCoreConfs", "false")
    session.conf.set(*setting.split("="))
    for name in ("result", "result.csv"):
        with pytest.raises(InputError, match="driver's container, which cluster deploy mode discards"):
            hupnu_spark.mine(EXAMPLE, min_util=20, output=tmp_path / name, spark=session, progress=False)
    assert not list(tmp_path.iterdir())
    hupnu_spark.mine(EXAMPLE, min_util=20, min_pro=0.25, output="viewfs://test/data/result.txt", spark=session)
    assert len((tmp_path / "result.txt").read_text().splitlines()) == len(PAPER_PHUIS)
