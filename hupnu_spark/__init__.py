"""Find the itemsets that are both valuable and likely, in data with losses and uncertain readings.

The public surface is what this module exports, with `hupnu_spark.plots` and `hupnu_spark.reference`.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from hupnu_spark._api.decisions import evaluate, items, recommend, rules
from hupnu_spark._api.mining import explain, inspect, load, mine, read
from hupnu_spark._errors import HupnuError, InputError, TooManyItemsetsError
from hupnu_spark._version import __version__

if _TYPE_CHECKING:
    from hupnu_spark._commands.answers.recommend import Recommendations
    from hupnu_spark._commands.answers.result import Result
    from hupnu_spark._commands.evaluate import Evaluation
    from hupnu_spark._commands.explain import Explanation
    from hupnu_spark._commands.inputs.dataset import Dataset
    from hupnu_spark._commands.inspect import Inspection
    from hupnu_spark._commands.items import ItemTable
    from hupnu_spark._commands.recommend import Offers
    from hupnu_spark._commands.rules import Rules

__all__ = [
    "Dataset",
    "Evaluation",
    "Explanation",
    "HupnuError",
    "InputError",
    "Inspection",
    "ItemTable",
    "Offers",
    "Recommendations",
    "Result",
    "Rules",
    "TooManyItemsetsError",
    "__version__",
    "evaluate",
    "explain",
    "inspect",
    "items",
    "load",
    "mine",
    "read",
    "recommend",
    "rules",
]


_CLASSES = {
    "Dataset": "inputs.dataset",
    "Evaluation": "evaluate",
    "Explanation": "explain",
    "Inspection": "inspect",
    "ItemTable": "items",
    "Offers": "recommend",
    "Recommendations": "answers.recommend",
    "Result": "answers.result",
    "Rules": "rules",
}


def __getattr__(name: str) -> type:
    """The result classes need Arrow, so they are imported on first use."""
    if name not in _CLASSES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f"hupnu_spark._commands.{_CLASSES[name]}"), name)  # type: ignore[no-any-return]
