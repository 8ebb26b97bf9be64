"""Read, inspect, mine, explain and load."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from hupnu_spark._options.calls import Explain, Inspect, Load, Mine, Read
from hupnu_spark._ui.signatures import taking

if TYPE_CHECKING:
    from hupnu_spark._commands.answers.result import Result
    from hupnu_spark._commands.explain import Explanation
    from hupnu_spark._commands.inputs.dataset import Dataset
    from hupnu_spark._commands.inspect import Inspection


@taking(Mine)
def mine(call: Mine) -> Result:
    """Find every itemset that is both valuable and likely.

    These are the potential high-utility itemsets (PHUIs) of Gan, Lin, Chao, Vasilakos and Yu, "Utility-driven Data
    Analytics on Uncertain Data". The result is exact. A null in a column that is used is an error.

    With neither `min_util` nor `top_k`, options are chosen for a short list of bundles beyond chance, and said.

    `data` is a file, folder or glob, a Spark, pandas, Polars or Arrow frame, or what `read` returned. `spark` is a
    session of yours.

    Raises:
        InputError: the data or the options are wrong.
        TooManyItemsetsError: more than `max_itemsets` qualify.

    >>> import pyarrow as pa
    >>> lines = pa.table({"transaction": [1, 1, 2], "item": ["milk", "eggs", "milk"], "utility": [-1, 5, -1]})
    >>> mine(lines, min_util=4, progress=False).top(5)["items"].to_pylist()
    [['eggs'], ['eggs', 'milk']]
    """
    from hupnu_spark._commands.mine import mine

    return mine(call)


@taking(Read)
def read(call: Read) -> Dataset:
    """Read an input once, and hold it for many questions: every other function takes the result as `data`.

    It is held in memory or by Spark until it is closed. The options for reading and for the engine are given here.
    """
    from hupnu_spark._commands.inputs.opening import hold

    return hold(call)


@taking(Load)
def load(call: Load) -> Result | Any:
    """Open a stored Parquet folder, as the `Result` or the table that wrote it. Rows are read when asked for.

    With a `spark` session or a `master`, or from a remote path, it is read through Spark and `itemsets` is a DataFrame.
    """
    from hupnu_spark._commands.load import load

    return load(os.fspath(call.path), call.spark, call.master)


@taking(Inspect)
def inspect(call: Inspect) -> Inspection:
    """Describe an input: how it was read, what it holds, and thresholds worth trying. `data` is as for `mine`."""
    from hupnu_spark._commands.inspect import inspect

    return inspect(call)


@taking(Explain)
def explain(call: Explain) -> Explanation:
    """Show where one itemset's utility comes from, whether or not it meets any threshold.

    Of the transactions that hold it, the `limit` with the highest utility are listed; None lists all. `data` is as
    for `mine`.
    """
    from hupnu_spark._commands.explain import explain

    return explain(call)
