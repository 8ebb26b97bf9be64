"""The Params of the estimator and its model."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from pyspark.ml.param import Param, Params, TypeConverters

from hupnu_spark._engines.spark.types import fields_of
from hupnu_spark._errors import HupnuError, InputError
from hupnu_spark._ui.keywords import in_keywords

Owner = TypeVar("Owner", bound=Params)

KEYWORDS = {
    "minUtil": "min_util",
    "topK": "top_k",
    "minSupport": "min_support",
    "minPro": "min_pro",
    "minAllConfidence": "min_all_confidence",
    "weighted": "weighted",
    "closed": "closed",
    "beyondChance": "beyond_chance",
    "minLength": "min_length",
    "maxLength": "max_length",
    "maxItemsets": "max_itemsets",
    "itemsCol": "item_col",
    "utilitiesCol": "utility_col",
    "probabilitiesCol": "probability_col",
    "numPartitions": "partitions",
    "workerMemory": "worker_memory",
    "scratch": "scratch",
}
"""The Params that are keywords of `hupnu_spark.rules`."""

_PARAMS = {keyword: name for name, keyword in KEYWORDS.items() if "_" in keyword} | {
    "min_confidence": "minConfidence",
    "min_lift": "minLift",
}
_MENTION = re.compile(rf"'[^']*'|\b({'|'.join(_PARAMS)})\b")
_CONVERTERS: Any = TypeConverters
_TEXT, _WHOLE, _REAL, _SWITCH = _CONVERTERS.toString, _CONVERTERS.toInt, _CONVERTERS.toFloat, _CONVERTERS.toBoolean


def _amount(value: Any) -> Any:
    return value if isinstance(value, str) or type(value) is int else _REAL(value)


def _param(name: str, doc: str, converter: Callable[[Any], Any]) -> Param[Any]:
    return Param(Params._dummy(), name, doc, converter)


def _getter(param: Param[Any]) -> Callable[[Params], Any]:
    def get(self: Params) -> Any:
        return self.getOrDefault(param.name) if self.isDefined(param.name) else None

    get.__doc__ = param.doc
    return get


def _setter(param: Param[Any]) -> Callable[[Owner, Any], Owner]:
    def set(self: Owner, value: Any) -> Owner:
        return self._set(**{param.name: value})

    set.__doc__ = param.doc
    return set


class ModelParams(Params):
    """Those that can still be changed after fitting."""

    itemsCol = _param("itemsCol", "The column with each transaction's items, as an array.", _TEXT)
    predictionCol = _param("predictionCol", "The column that `transform` adds.", _TEXT)
    minConfidence = _param("minConfidence", "The least confidence of a rule, from 0 to 1.", _REAL)
    minLift = _param("minLift", "The least lift of a rule.", _REAL)
    numRecommendations = _param("numRecommendations", "The most items that `transform` offers to a row.", _WHOLE)
    rankBy = _param("rankBy", "'expected_gain' offers by the best rule, and 'score' as `recommend` does.", _TEXT)

    getItemsCol, setItemsCol = _getter(itemsCol), _setter(itemsCol)
    getPredictionCol, setPredictionCol = _getter(predictionCol), _setter(predictionCol)
    getMinConfidence, setMinConfidence = _getter(minConfidence), _setter(minConfidence)
    getMinLift, setMinLift = _getter(minLift), _setter(minLift)
    getNumRecommendations, setNumRecommendations = _getter(numRecommendations), _setter(numRecommendations)
    getRankBy, setRankBy = _getter(rankBy), _setter(rankBy)

    def __init__(self) -> None:
        super().__init__()
        self._setDefault(
            itemsCol="items",
            predictionCol="prediction",
            minConfidence=0.0,
            minLift=0.0,
            numRecommendations=5,
            rankBy="expected_gain",
        )


class EstimatorParams(ModelParams):
    utilitiesCol = _param("utilitiesCol", "An array of each item's utility. Without it, each is 1.", _TEXT)
    probabilitiesCol = _param("probabilitiesCol", "An array of each item's probability. Without it, each is 1.", _TEXT)
    minUtil = _param("minUtil", "The least utility: a number, or a share of all gains such as '2%'.", _amount)
    topK = _param("topK", "Only the K itemsets of highest utility.", _WHOLE)
    minSupport = _param("minSupport", "The least support: a share up to 1, or a number of rows above that.", _amount)
    minPro = _param("minPro", "The least expected support, as a share of the rows.", _amount)
    minAllConfidence = _param("minAllConfidence", "The least ratio of support to the commonest item's.", _REAL)
    weighted = _param("weighted", "Judge by utility weighted by probability.", _SWITCH)
    closed = _param("closed", "Leave out an itemset if one more item keeps its support and its utility.", _SWITCH)
    beyondChance = _param("beyondChance", "Only itemsets that are commoner than chance explains.", _SWITCH)
    minLength = _param("minLength", "The fewest items in an itemset.", _WHOLE)
    maxLength = _param("maxLength", "The most items in an itemset.", _WHOLE)
    maxItemsets = _param("maxItemsets", "Stop with an error past this many itemsets.", _WHOLE)
    numPartitions = _param("numPartitions", "Tasks for the search. Default: three per core.", _WHOLE)
    workerMemory = _param("workerMemory", "What a Python worker may use, such as '1g'.", _TEXT)
    scratch = _param("scratch", "A shared folder to use in place of Spark's cache.", _TEXT)

    getUtilitiesCol, setUtilitiesCol = _getter(utilitiesCol), _setter(utilitiesCol)
    getProbabilitiesCol, setProbabilitiesCol = _getter(probabilitiesCol), _setter(probabilitiesCol)
    getMinUtil, setMinUtil = _getter(minUtil), _setter(minUtil)
    getTopK, setTopK = _getter(topK), _setter(topK)
    getMinSupport, setMinSupport = _getter(minSupport), _setter(minSupport)
    getMinPro, setMinPro = _getter(minPro), _setter(minPro)
    getMinAllConfidence, setMinAllConfidence = _getter(minAllConfidence), _setter(minAllConfidence)
    getWeighted, setWeighted = _getter(weighted), _setter(weighted)
    getClosed, setClosed = _getter(closed), _setter(closed)
    getBeyondChance, setBeyondChance = _getter(beyondChance), _setter(beyondChance)
    getMinLength, setMinLength = _getter(minLength), _setter(minLength)
    getMaxLength, setMaxLength = _getter(maxLength), _setter(maxLength)
    getMaxItemsets, setMaxItemsets = _getter(maxItemsets), _setter(maxItemsets)
    getNumPartitions, setNumPartitions = _getter(numPartitions), _setter(numPartitions)
    getWorkerMemory, setWorkerMemory = _getter(workerMemory), _setter(workerMemory)
    getScratch, setScratch = _getter(scratch), _setter(scratch)


@contextmanager
def in_params() -> Iterator[None]:
    """Errors name Params, where they would name flags or keywords."""
    try:
        with in_keywords():
            yield
    except HupnuError as error:
        error.args = (_MENTION.sub(lambda mention: _PARAMS.get(mention[1], mention[0]), str(error)),)
        raise


def array_column(dataset: Any, param: str, name: str) -> Any:
    """The column that a Param names, which must hold arrays."""
    from pyspark.errors import AnalysisException

    names = [field.name for field in fields_of(dataset)]
    try:
        column = dataset["`" + name.replace("`", "``") + "`" if name in names else name]
        kind = fields_of(dataset.select(column))[0].dataType
    except AnalysisException:
        columns = ", ".join(map(repr, names))
        raise InputError(f"There is no column {name!r} for {param}. The columns are {columns}.") from None
    if kind.typeName() != "array":
        raise InputError(
            f"{param} must hold arrays, and {name!r} is of type {kind.simpleString()}. "
            "Group the lines of each transaction first, with groupBy and collect_list."
        )
    return column
