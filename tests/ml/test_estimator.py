"""The MLlib estimator, on real Spark."""

import json
import shutil

import numpy as np
import pytest
from pyspark.ml import Pipeline, PipelineModel
from pyspark.ml.evaluation import Evaluator
from pyspark.ml.feature import Tokenizer
from pyspark.ml.fpm import FPGrowth
from pyspark.ml.linalg import Vectors
from pyspark.ml.tuning import CrossValidator

import hupnu_spark
from hupnu_spark import HupnuError, InputError
from hupnu_spark.ml import HUPNU, HUPNUModel
from tests.engines.spark.test_holding import cached
from tests.support.commands import REPOSITORY
from tests.support.decisions import assert_rows, by_rule, offers, rule_rows
from tests.support.oracle import PAPER, PAPER_PHUIS
from tests.support.schemas import KEYS
from tests.support.shops import lines_of, planted, unrelated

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


@pytest.mark.parametrize(
    "kind", ["timestamp", *(pytest.param(kind, marks=pytest.mark.once) for kind in ("date", "binary"))]
)
def test_items_keep_a_type_that_pandas_or_text_would_alter(spark, kind):
    session, (first, second) = spark.newSession(), (KEYS[kind][0].replace("#", number) for number in "01")
    session.conf.set("spark.sql.session.timeZone", "America/New_York")
    frame = session.sql(f"select * from values (array({first}, {second}, null)), (array({first})) as baskets(items)")
    fitted = HUPNU(minSupport=0.5).fit(frame.selectExpr("*", "make_interval(1) as odd"))
    offered = fitted.transform(frame).selectExpr("size(prediction)", f"array_contains(prediction, {second})")
    assert [*map(tuple, offered.collect())] == [(0, False), (1, True)]
    assert fitted.summary["notices"] == ["1 null in 'items' stood for no item."]


def test_transform_takes_the_estimators_params_and_a_forgotten_model_is_freed(spark):
    before, estimator = cached(spark), HUPNU(minSupport=0.5)
    fitted = estimator.fit(spark.createDataFrame([(["a", "b"],), (["a"],)], "items array<string>"))
    basket = spark.sql("select array('a') as items")
    offered = [fitted.transform(basket, {estimator.minConfidence: least}).first().prediction for least in (0.5, 0.9)]
    assert offered == [["b"], []]
    rules = fitted.associationRules
    del fitted
    assert rules.count() == 2 and len(cached(spark) - before) == 1
    del rules
    assert cached(spark) <= before


@pytest.mark.once
def test_cross_validation_leaves_only_the_best_model(spark):
    class Offers(Evaluator):
        def _evaluate(self, dataset):
            return dataset.selectExpr("sum(size(prediction))").first()[0]

    before, estimator = cached(spark), HUPNU(minSupport=0.1)
    frame = spark.range(0, 40, 1, 1).selectExpr("slice(array('a', 'b'), 1, id % 2 + 1) as items")
    grid = [{estimator.minConfidence: least} for least in (0.99, 0.1)]
    best = CrossValidator(estimator=estimator, estimatorParamMaps=grid, evaluator=Offers(), numFolds=2).fit(frame)
    assert best.bestModel.getMinConfidence() == 0.1 and len(cached(spark) - before) == 2


def test_saving_and_loading(model, spark, tmp_path):
    path = str(tmp_path / "model")
    model.copy({model.minConfidence: 0.99}).save(path)
    with pytest.raises(InputError, match="already exists"):
        model.save(path)
    loaded = HUPNUModel.load(path)
    assert (loaded.uid, loaded.associationRules.count()) == (model.uid, 0)
    loaded.setMinConfidence(0).write().overwrite().save(path)  # over the very files that it reads
    again = HUPNUModel.load(path)
    model.write().overwrite().save(path)
    assert_is_the_papers(again, spark)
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
    metadata = json.loads(file.read_text())
    for change, message in [
        ({"hupnu": {"format_version": 3}}, "format version 3"),
        ({"hupnu": None}, "lacks 'hupnu.format_version'"),
        ({"hupnu": {"format_version": 1}}, "lacks 'hupnu.summary.itemsets'"),
        ({"uid": None}, "lacks 'uid'"),
        ({"paramMap": {"minFun": 1}}, "Param 'minFun'"),
    ]:
        file.write_text(json.dumps({key: value for key, value in (metadata | change).items() if value is not None}))
        with pytest.raises(InputError, match=message):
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


def test_ranking_as_recommend_does(spark, tmp_path):
    lines = lines_of(planted(rng := np.random.default_rng(0), unrelated(rng, 400, 10, 3), (20, 21), 0.1))
    frame = spark.createDataFrame(
        [(items,) for items in lines.groupby("transaction")["item"].agg(list)], "items array<int>"
    )
    baskets = spark.createDataFrame([([20],), ([0, 1, 21],), (None,)], "items array<int>")
    offers = hupnu_spark.recommend(lines, [[20], [0, 1, 21]], 2, progress=False).to_pandas()
    model = HUPNU(topK=1, maxLength=2, beyondChance=True, rankBy="score", numRecommendations=2).fit(frame)
    assert model.itemsets.first()["items"] == [20, 21]
    model.save(str(tmp_path / "model"))
    loaded = HUPNUModel.load(str(tmp_path / "model"))
    got = [row.prediction for row in loaded.transform(baskets).collect()]
    assert got == [*offers.groupby("basket")["item"].agg(list), []]
    with pytest.raises(InputError, match="Fit it with rankBy='score'"):
        HUPNUModel.load(str(REPOSITORY / "tests/stored/v1-model")).setRankBy("score").transform(baskets)
