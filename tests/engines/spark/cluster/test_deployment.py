"""spark-submit against a real master and two workers, which do not see the driver's disk."""

import re
import shutil

import pyarrow.parquet as pq
import pytest
import venv_pack

from tests.engines.spark.cluster.conftest import python_with
from tests.support import stores
from tests.support.commands import EXAMPLE, PAPER_THRESHOLDS, REPOSITORY, assert_fails, run
from tests.support.core_steps import as_dict
from tests.support.oracle import PAPER_PHUIS, assert_same

pytestmark = [pytest.mark.spark, pytest.mark.slow]

JOB = [REPOSITORY / "jobs/mine.py", "paper.csv", *PAPER_THRESHOLDS, "--output", "result"]
NO_LOG = {"spark.log.level": "OFF"}

NO_SHARED_DISK = """
import sys
from pyspark.sql import SparkSession
import hupnu_spark

def attempt(data, **options):
    try:
        result = hupnu_spark.mine(data, min_util=20, min_pro=0.25, spark=spark, progress=False, **options)
        print("ANSWER", len(result.to_pandas()))
    except hupnu_spark.HupnuError as error:
        print("ANSWER", error)

spark = SparkSession.builder.getOrCreate()
lines = __import__("pandas").read_csv("paper.csv")
lines.to_parquet("paper.parquet")
frame = spark.createDataFrame(lines)
attempt(frame.drop("unit_utility"), unit_utilities="prices.csv", output="result.csv")
attempt("paper.csv")
attempt("paper.parquet")
attempt(frame, output="result")
attempt(frame, scratch="scratch")
for url in sys.argv[1:]:
    attempt(f"{url}/paper.csv", output=f"{url}/result", scratch=f"{url}/scratch")
"""


@pytest.fixture
def folder(shared):
    shutil.copy(EXAMPLE, shared)
    return shared


def assert_mined(done, folder):
    assert done.returncode == 0, done.stdout + done.stderr
    assert_same(as_dict(pq.read_table(folder / "result")), PAPER_PHUIS)
    assert (folder / "result/_SUCCESS").exists()


def test_a_zip_on_py_files_and_no_disk_that_the_workers_share(
    request, cluster, dependencies_only, package_zip, tmp_path
):
    assert run([dependencies_only, "-c", "import hupnu_spark"], tmp_path).returncode == 1
    shutil.copy(EXAMPLE, tmp_path)
    (tmp_path / "prices.csv").write_text("a,8\nb,5\nc,-2\nd,12\ne,7\n")
    (tmp_path / "job.py").write_text(NO_SHARED_DISK)
    urls = []
    if stores.HAS_S3A:
        bucket = request.getfixturevalue("bucket")
        bucket.put("paper.csv", EXAMPLE.read_bytes())
        urls.append(bucket.s3a)
    conf = {"spark.pyspark.driver.python": dependencies_only, **NO_LOG, **stores.s3a_settings()}
    done = run(
        cluster.submit("--py-files", package_zip, "job.py", *urls, python=dependencies_only, conf=conf), tmp_path
    )
    assert done.returncode == 0, done.stdout + done.stderr
    in_memory, text, parquet, output, scratch, *on_s3a = re.findall("^ANSWER (.*)", done.stdout, re.MULTILINE)
    assert [in_memory, *on_s3a] == ["10"] * (1 + len(urls))
    assert all("a disk that the executors do not share" in said for said in (text, parquet)), (text, parquet)
    assert all("every machine shares" in said for said in (output, scratch)), (output, scratch)
    assert [path.name for path in tmp_path.glob("result*")] == ["result.csv"]


@pytest.mark.once
def test_a_packed_environment_on_archives(cluster, folder):
    """It holds no PySpark, which executors take from Spark itself, and no Numba."""
    needed = ("numpy", "pyarrow", "llvmlite", "pandas", "dateutil", "pytz", "six", "tzdata", "packaging")
    needed += ("setuptools", "_distutils_hack", "distutils-", "grpc", "google")
    environment = folder / "environment"
    python_with(environment, lambda name: name.startswith(needed))
    packages = next(environment.glob("lib/*/site-packages"))
    for link in list(packages.iterdir()):  # a packed environment holds files, not links
        origin = link.resolve()
        link.unlink()
        if origin.is_dir():
            shutil.copytree(origin, link, ignore=shutil.ignore_patterns("tests", "include"))
        else:
            shutil.copy(origin, link)
    shutil.copytree(REPOSITORY / "hupnu_spark", packages / "hupnu_spark")
    archive = venv_pack.pack(prefix=str(environment), output=str(folder / "environment.tar.gz"), compress_level=0)
    shutil.rmtree(environment)
    command = cluster.submit("--archives", f"{archive}#environment", *JOB, python="./environment/bin/python")
    assert_mined(run(command, folder), folder)


@pytest.mark.once
def test_an_executor_that_lacks_a_dependency(cluster, package_zip, folder):
    python = python_with(folder / "environment", lambda name: not name.startswith("llvmlite"))
    done = run(cluster.submit("--py-files", package_zip, *JOB, python=python, conf=NO_LOG), folder)
    assert_fails(done, 1, "No module named 'llvmlite'", "--py-files", "--archives")
    assert not list(folder.glob("result*"))


@pytest.mark.once
def test_an_executor_with_another_version(cluster, folder):
    python = python_with(folder / "environment", lambda name: True)
    older = next(folder.glob("environment/lib/*/site-packages")) / "hupnu_spark"
    shutil.copytree(REPOSITORY / "hupnu_spark", older)
    (older / "_version.py").write_text('__version__ = "0.0.1"\n')
    done = run(cluster.submit(*JOB, python=python), folder)
    error = (done.stdout + done.stderr).rpartition("\nError: ")[2]
    assert done.returncode == 1 and error.startswith("An executor has hupnu-spark 0.0.1"), done.stderr
    assert "Lost task" in done.stderr  # under spark-submit, Spark's log is the operator's record


@pytest.mark.once
def test_a_notebook_on_the_cluster(cluster, installed):
    from tests.support.notebooks import run_notebook

    before = set(cluster.folder.glob("worker-*/work/app-*"))
    run_notebook("sensor_alarms", {"HUPNU_MASTER": cluster.url, "PYSPARK_PYTHON": str(installed)})
    assert len(set(cluster.folder.glob("worker-*/work/app-*")) - before) == 2
