"""The MLlib estimator through a Spark Connect server on loopback."""

import pytest

from benchmarks.standalone import SPARK_HOME
from hupnu_spark.ml import HUPNUModel
from tests.ml.test_estimator import assert_is_the_papers, paper_estimator, paper_frame

pytestmark = [
    pytest.mark.spark,
    pytest.mark.cluster,
    pytest.mark.skipif(not list(SPARK_HOME.glob("jars/spark-connect*")), reason="PySpark 3.5 ships no Connect server"),
]


def test_a_model_is_fitted_saved_and_loaded(remote, tmp_path):
    model, path = paper_estimator().fit(paper_frame(remote)), str(tmp_path / "model")
    model.save(path)
    HUPNUModel.read().session(remote).load(path).write().overwrite().save(path)
    assert_is_the_papers(HUPNUModel.read().session(remote).load(path), remote)
    model.close()
