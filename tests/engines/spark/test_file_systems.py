"""File systems that only Spark knows. Hadoop's viewfs stands in for them, over a local folder."""

import pyarrow.parquet as pq
import pytest

import hupnu_spark
from hupnu_spark import InputError
from hupnu_spark._engines.spark.file_systems.folders import files_for
from hupnu_spark._engines.spark.file_systems.paths import list_files
from hupnu_spark._generate.spark import generate
from hupnu_spark._generate.synthetic import Synthetic
from hupnu_spark._generate.values import Values
from hupnu_spark._output.staging import StagedFolder, staged_file
from tests.input.test_lakes import LINES, LOGS, lake_with
from tests.support.commands import EXAMPLE
from tests.support.core_steps import as_dict
from tests.support.oracle import PAPER_PHUIS, assert_same

pytestmark = pytest.mark.spark


@pytest.fixture
def session(spark, tmp_path):
    """viewfs://test/data is the temporary folder. So is objects://test/data, which is taken for an object store."""
    session = spark.newSession()
    session.conf.set("fs.viewfs.mounttable.test.link./data", tmp_path.as_uri())
    session.conf.set("fs.objects.impl", "org.apache.hadoop.fs.viewfs.ViewFileSystemOverloadScheme")
    for scheme in ("viewfs", "objects"):
        session.conf.set(f"fs.{scheme}.impl.disable.cache", "true")
    return session


@pytest.mark.parametrize("kind", LOGS)
def test_a_table_that_only_spark_lists(session, tmp_path, kind):
    lake_with(tmp_path / "odd [lake], 1", LOGS[kind])
    lake = "viewfs://test/data/odd [lake], 1"
    for path in (lake, f"{lake}/sales/data/day=1", f"{tmp_path}/odd*/{{sales}}"):
        with pytest.raises(InputError, match=f"sales is an? {kind} table"):
            list_files(session, path)
    assert len(list_files(session, f"{lake}/plain").uris) == 2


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


def test_a_result_is_written_and_replaced_in_place_on_an_object_store(session, tmp_path):
    options = {"output": "objects://test/data/result", "overwrite": True, "spark": session, "progress": False}
    with StagedFolder(files_for(session, options["output"]), options["output"], False, []) as staged:
        assert staged.partial == options["output"]
    hupnu_spark.mine(EXAMPLE, min_util=1, **options)
    hupnu_spark.mine(EXAMPLE, min_util=20, min_pro=0.25, **options)
    assert_same(as_dict(pq.read_table(tmp_path / "result")), PAPER_PHUIS)
    assert len(hupnu_spark.load(tmp_path / "result")) == len(PAPER_PHUIS)


@pytest.mark.once
def test_generated_data_is_replaced_in_place(session, tmp_path):
    for size in (3, 2):
        written = generate(session, Synthetic(size, 9, 2, 0), Values(0, 0), "objects://test/data/made", overwrite=True)
    assert (written.transactions, written.lines) == (2, len(pq.read_table(tmp_path / "made")))


def test_text_goes_to_any_file_system(session, tmp_path):
    path = "viewfs://test/data/new/result.csv"
    for content in (b"old", bytes(range(256)) * 5000):
        with staged_file(path, True, [], files_for(session, path)) as file:
            file.write(content)
    with pytest.raises(InputError, match="exists"), staged_file(path, False, [], files_for(session, path)):
        pass
    with pytest.raises(KeyboardInterrupt), staged_file(path, True, [], files_for(session, path)):
        raise KeyboardInterrupt
    assert [file.read_bytes() for file in tmp_path.glob("new/result*")] == [content]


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
