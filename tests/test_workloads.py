"""The small workloads with known answers, where the folder that holds them lies beside the checkout."""

import os
import sys
from pathlib import Path

import pytest

from tests.support.commands import REPOSITORY, run

CHECK = REPOSITORY.parent / "shared/workloads/check.py"

pytestmark = pytest.mark.skipif(not CHECK.exists(), reason="the workloads are not part of the repository")

ON_SPARK = ["mushroom", "chess-negative", "mushroom-closed", "kosarak-100k-weighted"]
LOCAL = [*ON_SPARK, "retail", "t10i4d100k", "kosarak-100k", "mushroom-negative", "chess-positive", "foodmart-positive"]
LOCAL += ["superstore-categories", "superstore-products", "online-retail"]
LOCAL += ["kosarak-100k-length5", "retail-support", "online-retail-cohesive", "ecommerce-closed"]


@pytest.mark.parametrize(
    ("engine", "names"),
    [("local", LOCAL), pytest.param("spark", ON_SPARK, marks=[pytest.mark.spark, pytest.mark.once])],
)
def test_known_answers(tmp_path, engine, names):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = run([sys.executable, CHECK, tmp_path, *names, "--", "--engine", engine], PATH=path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count("\tok\t") == len(names)
