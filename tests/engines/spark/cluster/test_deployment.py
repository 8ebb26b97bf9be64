"""spark-submit against a real master and two workers, whose Python cannot import the checkout."""

import shutil
import sys

import pyarrow.parquet as pq
import pytest
import venv_pack

from tests.engines.spark.cluster.conftest import python_with
from tests.support.commands import EXAMPLE, PAPER_THRESHOLDS, REPOSITORY, assert_fails, run
from tests.support.core_steps import as_dict
from tests.support.oracle import PAPER_PHUIS, assert_same

pytestmark = [pytest.mark.spark, pytest.mark.cluster]

JOB = [REPOSITORY / "jobs/mine.py", EXAMPLE, *PAPER_THRESHOLDS, "--output", "result"]
NO_LOG = {"spark.log.level": "OFF"}


def assert_mined(done, folder):
    assert done.returncode == 0, done.stdout + done.stderr
    assert_same(as_dict(pq.read_table(folder / "result")), PAPER_PHUIS)
    assert (folder / "result/_SUCCESS").exists()


def test_a_zip_on_py_files(cluster, dependencies_only, package_zip, tmp_path):
    assert run([dependencies_only, "-c", "import hupnu_spark"], tmp_path).returncode == 1
    driver = {"spark.pyspark.driver.python": dependencies_only}
    command = cluster.submit("--py-files", package_zip, *JOB, python=dependencies_only, conf=driver)
    assert_mined(run(command, tmp_path), tmp_path)


@pytest.mark.once
def test_a_packed_environment_on_archives(cluster, tmp_path):
    """It holds no PySpark, which executors take from Spark itself."""
    needed = ("numpy", "pyarrow", "numba", "llvmlite", "pandas", "dateutil", "pytz", "six", "tzdata", "packaging")
    needed += ("setuptools", "_distutils_hack", "distutils-", "grpc", "google")
    environment = tmp_path / "environment"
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
    archive = venv_pack.pack(prefix=str(environment), output=str(tmp_path / "environment.tar.gz"), compress_level=0)
    shutil.rmtree(environment)
    command = cluster.submit("--archives", f"{archive}#environment", *JOB, python="./environment/bin/python")
    assert_mined(run(command, tmp_path), tmp_path)


@pytest.mark.once
def test_an_executor_that_lacks_a_dependency(cluster, package_zip, tmp_path):
    python = python_with(tmp_path / "environment", lambda name: not name.startswith("numba"))
    done = run(cluster.submit("--py-files", package_zip, *JOB, python=python, conf=NO_LOG), tmp_path)
    assert_fails(done, 1, "No module named 'numba'", "--py-files", "--archives")
    assert not list(tmp_path.glob("result*"))


@pytest.mark.once
def test_an_executor_with_another_version(cluster, tmp_path):
    python = python_with(tmp_path / "environment", lambda name: True)
    older = next(tmp_path.glob("environment/lib/*/site-packages")) / "hupnu_spark"
    shutil.copytree(REPOSITORY / "hupnu_spark", older)
    (older / "_version.py").write_text('__version__ = "0.0.1"\n')
    done = run(cluster.submit(*JOB, python=python), tmp_path)
    error = (done.stdout + done.stderr).rpartition("\nError: ")[2]
    assert done.returncode == 1 and error.startswith("An executor has hupnu-spark 0.0.1"), done.stderr
    assert "Lost task" in done.stderr  # under spark-submit, Spark's log is the operator's record


@pytest.mark.once
def test_a_notebook_on_the_cluster(cluster):
    from tests.support.notebooks import run_notebook

    before = set(cluster.folder.glob("work-*/app-*"))
    run_notebook("sensor_alarms", {"HUPNU_MASTER": cluster.url, "PYSPARK_PYTHON": sys.executable})
    assert len(set(cluster.folder.glob("work-*/app-*")) - before) == 2
