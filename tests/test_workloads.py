"""The small workloads with known answers, where the folder that holds them lies beside the checkout."""

import importlib
import shlex

import pytest
from click.testing import CliRunner

from hupnu_spark._cli import hupnu
from tests.support.commands import REPOSITORY

WORKLOADS = REPOSITORY.parent / "shared/workloads"

pytestmark = pytest.mark.skipif(not WORKLOADS.exists(), reason="the workloads are not part of the repository")

ON_SPARK = ["mushroom", "chess-negative", "mushroom-closed", "kosarak-100k-weighted"]
LOCAL = [*ON_SPARK, "retail", "t10i4d100k", "kosarak-100k", "mushroom-negative", "chess-positive", "foodmart-positive"]
LOCAL += ["superstore-categories", "superstore-products", "online-retail"]
LOCAL += ["kosarak-100k-length5", "retail-support", "online-retail-cohesive", "ecommerce-closed"]


@pytest.fixture(scope="module")
def check():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(WORKLOADS)
        patch.setattr("sys.dont_write_bytecode", True)
        return importlib.import_module("check")


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    return tmp_path_factory.mktemp("workloads")


@pytest.mark.parametrize(
    ("engine", "name"),
    [
        *(("local", name) for name in LOCAL),
        *(pytest.param("spark", name, marks=[pytest.mark.spark, pytest.mark.once]) for name in ON_SPARK),
    ],
)
def test_known_answers(request, check, inputs, tmp_path, engine, name):
    if engine == "spark":
        request.getfixturevalue("spark")
    row = check.expected()[name]
    words = ["mine", check.make(row["file"], inputs), "--output", tmp_path, "--engine", engine]
    words += ["--min-util", row["min_util"], "--min-pro", row["min_pro"], *shlex.split(row["options"])]
    assert CliRunner().invoke(hupnu, list(map(str, words)), catch_exceptions=False).exit_code == 0
    assert check.agree(check.summarise(tmp_path), check.Answer(*(float(row[field]) for field in check.Answer._fields)))
