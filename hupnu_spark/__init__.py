"""Find the itemsets that are both valuable and likely, in data with losses and uncertain readings.

The public surface is what this module exports, with `hupnu_spark.plots` and `hupnu_spark.reference`.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from hupnu_spark._api.decisions import items
from hupnu_spark._api.mining import explain, inspect, load, mine, read
from hupnu_spark._errors import HupnuError, InputError, TooManyItemsetsError
from hupnu_spark._version import __version__

if _TYPE_CHECKING:
    from hupnu_spark._commands.dataset import Dataset
    from hupnu_spark._commands.explain import Explanation
    from hupnu_spark._commands.inspect import Inspection
    from hupnu_spark._commands.items import ItemTable
    from hupnu_spark._commands.result import Result

__all__ = [
    "Dataset",
    "Explanation",
    "HupnuError",
    "InputError",
    "Inspection",
    "ItemTable",
    "Result",
    "TooManyItemsetsError",
    "__version__",
    "explain",
    "inspect",
    "items",
    "load",
    "mine",
    "read",
]


_CLASSES = {
    "Dataset": "dataset",
    "Explanation": "explain",
    "Inspection": "inspect",
    "ItemTable": "items",
    "Result": "result",
}


def __getattr__(name: str) -> type:
    """The result classes need Arrow and Numba, so they are imported on first use."""
    if name not in _CLASSES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f"hupnu_spark._commands.{_CLASSES[name]}"), name)  # type: ignore[no-any-return]
