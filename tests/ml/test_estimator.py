"""The MLlib estimator, on real Spark."""

import datetime
import json
import shutil

import numpy as np
import pytest
from pyspark.ml import Pipeline, PipelineModel
from pyspark.ml.feature import Tokenizer
from pyspark.ml.fpm import FPGrowth
from pyspark.ml.linalg import Vectors

from hupnu_spark import HupnuError, InputError
from hupnu_spark.ml import HUPNU, HUPNUModel
from tests.support.commands import REPOSITORY
from tests.support.decisions import assert_rows, by_rule, offers, rule_rows
from tests.support.oracle import PAPER, PAPER_PHUIS

pytestmark = pytest.mark.spark

STORED = REPOSITORY / "tests/stored/v1-model"
PAPER_RULES = by_rule(rule_rows(PAPER, PAPER_PHUIS))
BASKETS = [["e"], ["a", "unknown"], [" b", "c", None], [], None]


def rows_of(frame):
    return [row.asDict() for row in frame.collect()]


def paper_frame(spark):
    rows = [(list(t), [u for u, _ in t.values()], [p for _, p in t.values()]) for t in PAPER]
    return spark.createDataFrame(rows, "items array<string>, profit array<int>, p array<double>")


def paper_estimator():
    return HUPNU(utilitiesCol="profit", probabilitiesCol="p", minUtil=20).setMinPro("25%").setNumRecommendations(2)


def assert_is_the_papers(model, spark):
    assert_rows(by_rule(rows_of(model.associationRules)), PAPER_RULES)
    baskets = spark.createDataFrame([(basket,) for basket in BASKETS], "items array<string>")
    want = [offers(PAPER_RULES, [item.strip() for item in basket or [] if item], 2) for basket in BASKETS]
    assert [row.prediction for row in model.transform(baskets).collect()] == want


@pytest.fixture(scope="module")
def model(spark):
    fitted = paper_estimator().fit(paper_frame(spark))
    yield fitted
    fitted.close()


def test_the_papers_example(model, spark):
    assert {tuple(row["items"]): row.utility for row in model.itemsets.collect()} == {
        items: figures[0] for items, figures in PAPER_PHUIS.items()
    }
    assert_is_the_papers(model, spark)


def test_with_items_alone_the_itemsets_and_rules_are_fpgrowths(spark):
    rng = np.random.default_rng(0)
    baskets = [np.flatnonzero(rng.random(9) < np.linspace(0.1, 0.8, 9)).tolist() for _ in range(200)]
    frame = spark.createDataFrame([(basket,) for basket in [*baskets, [], [], None]], "basket array<short>")
    params = {"itemsCol": "basket", "minSupport": 0.05, "minConfidence": 0.5}
    ours, theirs = HUPNU(**params).fit(frame), FPGrowth(**params).fit(frame)

    def answer(model):
        rules = model.associationRules.select("antecedent", "consequent", "confidence", "lift")
        itemsets = sorted((sorted(items), freq) for items, freq in model.freqItemsets.collect())
        return itemsets, by_rule([row | {"antecedent": sorted(row["antecedent"])} for row in rows_of(rules)])

    (itemsets, rules), (their_itemsets, their_rules) = answer(ours), answer(theirs)
    assert itemsets == their_itemsets and len(rules) > 100
    assert_rows(rules, their_rules)

    wide = frame.crossJoin(spark.createDataFrame([(Vectors.dense(1, 2),)], ["features"]))
    both = theirs.transform(ours.transform(wide, {ours.numRecommendations: 99, ours.predictionCol: "ours"}))
    assert dict(both.dtypes)["ours"] == dict(ours.itemsets.dtypes)["items"] == "array<smallint>"
    assert all(sorted(row.ours) == sorted(row.prediction) and row.features[1] == 2 for row in both.collect())
    ours.close()
    with pytest.raises(HupnuError, match="closed"):
        ours.transform(frame)


@pytest.mark.once
def test_items_keep_a_type_that_pandas_would_alter(spark):
    days = [datetime.date(2020, 1, day) for day in (1, 2)]
    frame = spark.createDataFrame([(days,), (days[:1],)], "items array<date>")
    fitted = HUPNU(minSupport=0.5).fit(frame)
    assert [row.prediction for row in fitted.transform(frame).collect()] == [[], days[1:]]
    fitted.close()


def test_saving_and_loading(model, spark, tmp_path):
    path = str(tmp_path / "model")
    model.copy({model.minConfidence: 0.99}).save(path)
    with pytest.raises(InputError, match="already exists"):
        model.save(path)
    loaded = HUPNUModel.load(path)
    assert (loaded.uid, loaded.associationRules.count()) == (model.uid, 0)
    loaded.setMinConfidence(0).write().overwrite().save(path)  # over the very files that it reads
    assert_is_the_papers(HUPNUModel.load(path), spark)
    with pytest.raises(InputError, match="not a HUPNU"):
        HUPNU.load(path)


def test_in_a_pipeline_that_is_saved(spark, tmp_path):
    texts = spark.createDataFrame([("tea jam",), ("tea jam bun",), ("tea",)], ["text"])
    Pipeline(stages=[Tokenizer(inputCol="text", outputCol="items"), HUPNU(minSupport=2)]).save(str(tmp_path / "plan"))
    fitted = Pipeline.load(str(tmp_path / "plan")).fit(texts)
    fitted.write().overwrite().save(str(tmp_path / "plan"))
    fitted.stages[-1].close()
    loaded = PipelineModel.load(str(tmp_path / "plan"))
    assert [row.prediction for row in loaded.transform(texts).collect()] == [[], [], ["jam"]]


def test_a_model_of_format_version_1_still_opens(spark):
    assert_is_the_papers(HUPNUModel.load(STORED), spark)


@pytest.mark.once
def test_a_damaged_or_newer_model_is_refused(spark, tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "model")
    shutil.rmtree(folder / "rules")
    with pytest.raises(InputError, match="lost its rules"):
        HUPNUModel.load(folder)
    [file] = (folder / "metadata").glob("part-*")
    file.write_text(json.dumps(json.loads(file.read_text()) | {"hupnu": {"format_version": 2}}))
    with pytest.raises(InputError, match="format version 2"):
        HUPNUModel.load(folder)


@pytest.mark.once
def test_errors_name_params(model, spark):
    frame = paper_frame(spark)
    for attempt, message in [
        (lambda: HUPNU(itemsCol="basket", topK=1).fit(frame), "no column 'basket' for itemsCol"),
        (lambda: HUPNU(topK=1).fit(spark.range(1).toDF("items")), "must hold arrays"),
        (lambda: HUPNU(minPro=7).fit(frame), "minPro is a share"),
        (lambda: HUPNU(minConfidence=7).fit(frame), "minConfidence is a share"),
        (lambda: model.transform(frame, {model.predictionCol: "p"}), "exists already"),
        (lambda: model.transform(spark.sql("select array(1) as items")), "of type string"),
    ]:
        with pytest.raises(InputError, match=message):
            attempt()
