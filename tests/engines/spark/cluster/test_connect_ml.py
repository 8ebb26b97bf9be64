"""The MLlib estimator through a Spark Connect server on loopback."""

import sys

import pytest

from tests.support.commands import REPOSITORY, run

pytestmark = [pytest.mark.spark, pytest.mark.slow]

PROGRAM = """
import gc
import sys
from pyspark.ml import Pipeline, PipelineModel
from pyspark.sql import SparkSession
from hupnu_spark._commands import rules
from hupnu_spark.ml import HUPNUModel
from tests.ml.test_estimator import PAPER_RULES, assert_is_the_papers, paper_estimator, paper_frame

rules.PORTION = 60
url, alone, staged = sys.argv[1:]
spark = SparkSession.builder.remote(url).getOrCreate()
fitted = Pipeline(stages=[paper_estimator()]).fit(paper_frame(spark))
[model] = fitted.stages
model.save(alone)
HUPNUModel.load(alone).write().overwrite().save(alone)
assert HUPNUModel.load(alone).associationRules.count() == len(PAPER_RULES)
fitted.write().overwrite().save(staged)
gc.collect()
assert len(spark.catalog.listTables()) == 3, "the itemsets, and two portions of rules"
del fitted, model
gc.collect()
assert not spark.catalog.listTables()
assert_is_the_papers(PipelineModel.load(staged).stages[0], spark)
"""


def test_a_model_is_fitted_saved_and_loaded(url, tmp_path):
    """In a process of its own: MLlib takes the kind of session from the environment."""
    done = run([sys.executable, "-c", PROGRAM, url, tmp_path / "alone", tmp_path / "staged"], cwd=REPOSITORY)
    assert done.returncode == 0, done.stderr
