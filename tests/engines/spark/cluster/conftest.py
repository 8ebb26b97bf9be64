import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from benchmarks.standalone import standalone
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
def cluster(tmp_path_factory):
    """Its workers have no home folder that can be written to, or even made."""
    folder = tmp_path_factory.mktemp("cluster")
    (folder / "file").touch()
    with standalone(folder, HOME=str(folder / "file/home"), XDG_CACHE_HOME="") as started:
        yield started


@pytest.fixture(scope="package")
def dependencies_only(tmp_path_factory):
    return python_with(tmp_path_factory.mktemp("dependencies"), lambda name: True)


@pytest.fixture(scope="package")
def package_zip(tmp_path_factory):
    return shutil.make_archive(tmp_path_factory.mktemp("zip") / "hupnu_spark", "zip", REPOSITORY, "hupnu_spark")
