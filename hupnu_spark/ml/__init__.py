"""An estimator for Spark MLlib, in the manner of `pyspark.ml.fpm.FPGrowth`."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack
from typing import Any

from pyspark import keyword_only
from pyspark.ml import Estimator, Model
from pyspark.ml.util import MLReadable, MLReader, MLWritable, MLWriter
from pyspark.sql import DataFrame

from hupnu_spark._commands.inputs.opening import started
from hupnu_spark._commands.recommend import weights_of
from hupnu_spark._commands.rules import mined, rules_of
from hupnu_spark._core.counting.rules import Least
from hupnu_spark._core.search.goal import TIE_TOLERANCE
from hupnu_spark._engines.spark.connection.session import session_for
from hupnu_spark._engines.spark.types import fields_of
from hupnu_spark._engines.tabulating import held
from hupnu_spark._errors import HupnuError, InputError
from hupnu_spark._options.decisions import FindRules, RuleThresholds
from hupnu_spark._options.declaring import call_of
from hupnu_spark._options.search import Query
from hupnu_spark._options.values import whole
from hupnu_spark._output.rows import RowSource
from hupnu_spark._ui.wording import count
from hupnu_spark.ml._params import KEYWORDS, EstimatorParams, ModelParams, array_column, in_params
from hupnu_spark.ml._recommending import Recommender, item_type_of
from hupnu_spark.ml._saving import Reader, Writer

__all__ = ["HUPNU", "HUPNUModel"]

_COLUMNS = ("itemsCol", "utilitiesCol", "probabilitiesCol")


class HUPNUModel(Model, ModelParams, MLReadable["HUPNUModel"], MLWritable):
    """What `HUPNU.fit` returns. `transform` adds to each row the items to offer it, best first.

    Attributes:
        summary: the thresholds that were used, counts and seconds per phase.
    """

    def __init__(
        self,
        frames: dict[str, DataFrame],
        summary: dict[str, Any],
        release: Callable[[], None] | None = None,
        files: Collection[str] = (),
    ) -> None:
        """Private: use `HUPNU.fit` or `load`. `files` are those that it was loaded from."""
        super().__init__()
        self._frames, self._release, self.summary = dict(frames), release, summary
        self._files = frozenset(files)
        self._recommenders: dict[Least | None, Recommender] = {}

    @property
    def itemsets(self) -> DataFrame:
        """`items`, `utility`, `expected_support` and `support`."""
        return self._open()["itemsets"]

    @property
    def freqItemsets(self) -> DataFrame:
        """The same itemsets in FPGrowth's columns: `items` and `freq`."""
        return self.itemsets.selectExpr("items", "support as freq")

    @property
    def associationRules(self) -> DataFrame:
        """The rules that meet `minConfidence` and `minLift`, with the columns of `hupnu_spark.rules`."""
        rules, least, slack = self._open()["rules"], _least(self), 1 - TIE_TOLERANCE
        return rules.where((rules["confidence"] >= least.confidence * slack) & (rules["lift"] >= least.lift * slack))

    def _transform(self, dataset: DataFrame) -> DataFrame:
        with session_for(dataset.sparkSession):
            baskets, name = array_column(dataset, "itemsCol", self.getItemsCol()), self.getPredictionCol()
            if name.lower() in (field.name.lower() for field in fields_of(dataset)):
                raise InputError(f"The column {name!r} exists already. Choose another name with predictionCol.")
            n, least = (
                whole("numRecommendations", self.getNumRecommendations()),
                None if _weighs(self) else _least(self),
            )
            if least is None and "weights" not in self._open():
                raise InputError("This model has learned only rules. Fit it with rankBy='score' to rank by that.")
            if least not in self._recommenders:
                made = (
                    Recommender.by_rules(self.associationRules)
                    if least
                    else Recommender.by_weights(self._frames["weights"])
                )
                self._recommenders = {least: made}
            return dataset.withColumn(name, self._recommenders[least].column(dataset, baskets, n))

    def write(self) -> MLWriter:
        return Writer(self, self._open(), self.summary, self._files)

    @classmethod
    def read(cls) -> MLReader[HUPNUModel]:
        return Reader(cls, ("itemsets", "rules"))

    def close(self) -> None:
        """Free the Spark cache or scratch folder that holds the itemsets and rules, for this model and its copies.

        The cache is also freed once they, and the DataFrames taken from them, are forgotten.
        """
        self._frames.clear()
        self._recommenders.clear()
        if self._release:
            self._release()

    def _open(self) -> dict[str, DataFrame]:
        if not self._frames:
            raise HupnuError("This model is closed.")
        return self._frames


class HUPNU(Estimator[HUPNUModel], EstimatorParams, MLReadable["HUPNU"], MLWritable):
    """Mine the itemsets that are valuable and likely, and their rules, from a DataFrame with a row per transaction.

    The itemsets are those of Gan, Lin, Chao, Vasilakos and Yu, "Utility-driven Data Analytics on Uncertain Data". With
    only `itemsCol` and `minSupport`, they and their rules are FPGrowth's. As there, a row whose items are null is left
    out. Nulls that all its arrays have in one place are padding, and a notice counts
    them. Any other null is an error. `explainParams()` describes the Params.
    """

    _input_kwargs: dict[str, Any]

    @keyword_only
    def __init__(
        self,
        *,
        itemsCol: str = "items",
        utilitiesCol: str | None = None,
        probabilitiesCol: str | None = None,
        predictionCol: str = "prediction",
        minUtil: float | str | None = None,
        topK: int | None = None,
        minSupport: float | str | None = None,
        minPro: float | str | None = None,
        minAllConfidence: float | None = None,
        weighted: bool | None = None,
        closed: bool | None = None,
        beyondChance: bool | None = None,
        minLength: int | None = None,
        maxLength: int | None = None,
        maxItemsets: int | None = None,
        minConfidence: float = 0.0,
        minLift: float = 0.0,
        numRecommendations: int = 5,
        rankBy: str = "expected_gain",
        numPartitions: int | None = None,
        workerMemory: str | None = None,
        scratch: str | None = None,
    ) -> None:
        super().__init__()
        self.setParams(**self._input_kwargs)

    def setParams(self, **params: Any) -> HUPNU:
        """Takes what the constructor takes."""
        if unknown := [name for name in params if not self.hasParam(name)]:
            raise TypeError(f"HUPNU has no Param {unknown[0]!r}.")
        return self._set(**params)

    def _fit(self, dataset: DataFrame) -> HUPNUModel:
        _least(self), _weighs(self)
        with in_params(), session_for(dataset.sparkSession), ExitStack() as cleanup:
            call = self._call(dataset)
            given = (
                None if call.given & {"min_support", "min_pro"} else call.given
            )  # either asks for all, as in FPGrowth
            with started(call) as run, mined(run, call, call.part(Query), given) as (_, itemsets, summary):
                cleanup.callback(itemsets.close)
                if nulls := run.read().report.padding:
                    run.progress.notice(f"{count(nulls, 'null')} in {self.getItemsCol()!r} stood for no item.")
                rules = cleanup.enter_context(rules_of(run, itemsets, summary, Least(0, 0)))
                learned = weights_of(run)[0].as_table() if _weighs(self) else None
                weights = None if learned is None else held(run.engine, RowSource(learned.schema, [learned]))
            kind = f"array<{item_type_of(call.data, call.data.columns[0]).simpleString()}>"
            frames = {"itemsets": _cast(itemsets.native(), ["items"], kind)}
            frames["rules"] = _cast(rules.table, ["antecedent", "consequent"], kind)
            summary |= {"rules": len(rules), "seconds": run.progress.seconds | {"total": run.progress.elapsed}}
            if weights is not None:
                cleanup.callback(weights.close)
                frames["weights"] = _cast(_cast(weights.native(), ["offers"], kind), ["item"], kind[6:-1])
                summary["weights"] = weights.count
            model = HUPNUModel(frames, summary, cleanup.pop_all().close)
            return self._copyValues(model._resetUid(self.uid))  # as in MLlib, so that it knows the estimator's Params

    def _call(self, dataset: DataFrame) -> FindRules:
        given = {param.name: value for param, value in self.extractParamMap().items() if value is not None}
        keywords = {keyword: given[name] for name, keyword in KEYWORDS.items() if name in given}
        named = [name for name in _COLUMNS if name in given]
        columns = [array_column(dataset, name, given[name]) for name in named]
        data = dataset.where(columns[0].isNotNull()).select(*map(_aliased, columns, named))
        keywords |= {KEYWORDS[name]: name for name in named}
        if "utilitiesCol" not in given:
            keywords["default_unit_utility"] = 1
        if keywords.get("min_support") == 1:  # a share, as in FPGrowth
            keywords["min_support"] = "100%"
        return call_of(FindRules, {"data": data, "progress": False, **keywords})

    def write(self) -> MLWriter:
        return Writer(self, {})

    @classmethod
    def read(cls) -> MLReader[HUPNU]:
        return Reader(cls)


def _least(params: ModelParams) -> Least:
    thresholds = RuleThresholds(min_confidence=params.getMinConfidence(), min_lift=params.getMinLift())
    with in_params():
        return Least(thresholds.least_confidence, thresholds.least_lift)


def _weighs(params: ModelParams) -> bool:
    if params.getRankBy() not in ("expected_gain", "score"):
        raise InputError(f"rankBy is 'expected_gain' or 'score'; got {params.getRankBy()!r}.")
    return bool(params.getRankBy() == "score")


def _aliased(column: Any, name: str) -> Any:
    return column.alias(name)


def _cast(frame: DataFrame, names: Sequence[str], kind: str) -> DataFrame:
    return frame.withColumns({name: frame[name].cast(kind) for name in names})
