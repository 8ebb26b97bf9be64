import shutil
import socket
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import pytest

from benchmarks.standalone import LOOPBACK, SPARK_HOME, free_port, running, spark_environment, standalone, wait_for
from tests.support.commands import REPOSITORY


def python_with(folder, wanted):
    """An environment that links to those of this one's packages that `wanted` accepts, and never to ours."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    packages = next(folder.glob("lib/*/site-packages"))
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        if "hupnu" not in entry.name and wanted(entry.name):
            (packages / entry.name).symlink_to(entry)
    return folder / "bin/python"


@pytest.fixture(scope="package")
def mount(tmp_path_factory):
    """The one folder, beside the installed software, that the driver and the workers all see."""
    return tmp_path_factory.mktemp("mount")


@pytest.fixture
def shared(mount):
    return Path(tempfile.mkdtemp(dir=mount))


@pytest.fixture(scope="package")
def cluster(tmp_path_factory, mount):
    """Each worker has a disk of its own, without the checkout, and no home folder that can be written to or made."""

    def apart(own):
        hidden = [REPOSITORY, tmp_path_factory.getbasetemp(), tempfile.gettempdir()]
        script = Path(__file__).with_name("apart.sh")
        return ["unshare", "--mount", "bash", script, own, *hidden, "--", sys.prefix, sys.base_prefix, mount, "--"]

    if subprocess.run("unshare --mount true", shell=True, capture_output=True, check=False).returncode:
        pytest.skip("the workers need mount namespaces: use make test-all on Linux")
    folder = tmp_path_factory.mktemp("cluster")
    with standalone(folder, apart=apart, HOME="/dev/null/home", XDG_CACHE_HOME="") as started:
        yield started


@pytest.fixture(scope="package")
def dependencies_only(mount):
    return python_with(mount / "dependencies", lambda name: True)


@pytest.fixture(scope="package")
def package_zip(mount):
    return shutil.make_archive(mount / "hupnu_spark", "zip", REPOSITORY, "hupnu_spark")


@pytest.fixture(scope="package")
def installed(mount):
    """A Python that has the package."""
    python = python_with(mount / "installed", lambda name: True)
    shutil.copytree(REPOSITORY / "hupnu_spark", next(mount.glob("installed/lib/*/site-packages")) / "hupnu_spark")
    return python


@pytest.fixture(scope="package")
def url(tmp_path_factory):
    """Of a Spark Connect server on loopback."""
    if not list(SPARK_HOME.glob("jars/spark-connect*")):
        pytest.skip("PySpark 3.5 ships no Connect server")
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


@pytest.fixture(scope="package")
def remote(url):
    from pyspark.sql.connect.session import SparkSession

    session = SparkSession.builder.remote(url).create()
    yield session
    session.stop()
