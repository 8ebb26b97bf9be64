"""The column of recommendations."""

from __future__ import annotations

from typing import Any

import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.types import BinaryType, IntegralType, NullType, StringType, TimestampType

from hupnu_spark._commands.rules import BEST_FIRST
from hupnu_spark._core.counting.rules import rule_schema
from hupnu_spark._core.data.vectors import is_text, plain, trimmed
from hupnu_spark._core.offers.by_rules import ByRules
from hupnu_spark._core.offers.learning import MOST_ITEMS
from hupnu_spark._core.offers.weights import Weights
from hupnu_spark._engines.spark.connection.session import functions_of
from hupnu_spark._engines.spark.fetching import fetched
from hupnu_spark._errors import InputError

MOST_RULES = 5_000_000
"""Every task gets all the rules, at about 20 bytes each. Connect takes no message above 128 MB."""

_ALIKE = (IntegralType, StringType)
_ARROW_TYPES = {"bigint": pa.int64(), "binary": pa.binary(), "string": pa.string()}


def item_type_of(frame: DataFrame, column: Any) -> Any:
    kind: Any = frame.select(column).schema[0].dataType
    return kind.elementType


def _carrier(item_type: Any) -> str:
    """The type in which items travel through pandas, which would alter dates and decimals."""
    if isinstance(item_type, IntegralType | TimestampType):
        return "bigint"
    return "binary" if isinstance(item_type, BinaryType) else "string"


def _carried(functions: Any, items: Any, item_type: Any) -> Any:
    """As text, the two moments of an hour that comes twice would be one."""
    if isinstance(item_type, TimestampType):
        return functions.transform(items, lambda item: functions.unix_micros(item))
    return items.cast(f"array<{_carrier(item_type)}>")


def _restored(functions: Any, items: Any, item_type: Any) -> Any:
    if isinstance(item_type, TimestampType):
        return functions.transform(items, lambda item: functions.timestamp_micros(item))
    return items.cast(f"array<{item_type.simpleString()}>")


class Recommender:
    def __init__(self, item_type: Any, offers: ByRules | Weights) -> None:
        self._item_type, self._carrier, self._offers = item_type, _carrier(item_type), offers

    @classmethod
    def by_weights(cls, weights: DataFrame) -> Recommender:
        item_type, functions = item_type_of(weights, "offers"), functions_of(weights)
        item, offers = (_carried(functions, one, item_type) for one in (functions.array("item"), weights["offers"]))
        rows, kind = (
            weights.select(item[0].alias("item"), offers.alias("offers"), "weights"),
            _ARROW_TYPES[_carrier(item_type)],
        )
        schema = pa.schema({"item": kind, "offers": pa.list_(kind), "weights": pa.list_(pa.float32())})
        batches = [batch.cast(schema) for batch in fetched(rows, MOST_ITEMS, ["item"])]
        return cls(item_type, Weights.from_table(pa.Table.from_batches(batches, schema)))

    @classmethod
    def by_rules(cls, rules: DataFrame) -> Recommender:
        item_type, functions = item_type_of(rules, "antecedent"), functions_of(rules)
        sides = [_carried(functions, rules[side], item_type).alias(side) for side in ("antecedent", "consequent")]
        gaining = rules.where("expected_gain >= 0").select(*sides, "confidence", "expected_gain")
        if (count := gaining.count()) > MOST_RULES:
            raise InputError(
                f"transform sends every rule to every task, and {count:,} are too many: the limit is {MOST_RULES:,}. "
                "Raise the model's minConfidence or minLift."
            )
        schema = pa.schema([rule_schema(_ARROW_TYPES[_carrier(item_type)]).field(name) for name in gaining.columns])
        batches = [batch.cast(schema) for batch in fetched(gaining, count, ["antecedent", "consequent"])]
        return cls(item_type, ByRules(BEST_FIRST.first(pa.Table.from_batches(batches, schema))))

    def column(self, dataset: DataFrame, baskets: Any, n: int) -> Any:
        item_type, functions = item_type_of(dataset, baskets), functions_of(dataset)
        if isinstance(item_type, NullType):
            item_type, baskets = self._item_type, baskets.cast(f"array<{self._item_type.simpleString()}>")
        both = item_type, self._item_type
        if item_type != self._item_type and not any(all(isinstance(one, alike) for one in both) for alike in _ALIKE):
            raise InputError(
                f"The model's items are of type {self._item_type.simpleString()}, and those of itemsCol are of type "
                f"{item_type.simpleString()}. Cast the column."
            )
        offers, carried, kind = self._offers, f"array<{self._carrier}>", pa.list_(_ARROW_TYPES[self._carrier])

        def recommend(column: pd.Series) -> pd.Series:
            lists = plain(pa.array(column, kind, from_pandas=True))
            if is_text(kind.value_type):
                lists = pa.ListArray.from_arrays(lists.offsets, trimmed(lists.values))
            return offers.to(lists, n).to_pandas()

        given = functions.array_compact(_carried(functions, baskets, item_type))
        return _restored(functions, functions.pandas_udf(recommend, carried)(given), item_type)
