"""The functions that users call. They import the engines when called, so that importing the package stays quick."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from hupnu_spark._core.query import DEFAULT_MAX_ITEMSETS, Number, Query, listed, parse_min_pro, whole

if TYPE_CHECKING:
    from hupnu_spark._explanation import Explanation
    from hupnu_spark._inspection import Inspection
    from hupnu_spark._result import Result


def mine(
    data: Any,
    *,
    min_util: Number | None = None,
    min_pro: Number = 0,
    top_k: int | None = None,
    min_length: int = 1,
    max_length: int | None = None,
    contains: Any = (),
    exclude: Any = (),
    max_itemsets: int = DEFAULT_MAX_ITEMSETS,
    output: str | os.PathLike[str] | None = None,
    output_format: str | None = None,
    overwrite: bool = False,
    progress: bool = True,
    **options: Any,
) -> Result:
    """Find every itemset that is both valuable and likely.

    These are the potential high-utility itemsets (PHUIs) of Gan, Lin, Chao, Vasilakos and Yu, "Utility-driven Data
    Analytics on Uncertain Data". The result is exact. A null in a column that is used is an error.

    Args:
        data: a file, folder or glob, or a Spark, pandas, Polars or Arrow frame.
        min_util: the least utility: a number, or a share of all positive utility such as "2%".
        min_pro: the least expected support, as a share of the transactions: 0.005 or "0.5%".
        top_k: keep only this many, of highest utility. Then `min_util` is optional.
        min_length, max_length: limits on the number of items.
        contains, exclude: an item or several. An itemset has all of the first and none of the second.
        max_itemsets: stop with an error, rather than find more than this.
        output, output_format, overwrite: store the result while mining, as `Result.write` does afterwards.
        progress: say what is going on. Notices are shown either way.
        options: the command line's other options as keywords. For the engine: `engine`, `master`, `conf` (a dict),
            `threads`, `partitions`, `worker_memory`, `scratch`, and `spark` for a session of yours. For reading:
            `format`, `unit_utilities`, `item_col` and the other columns, `skip_bad_rows`, and so on.

    Raises:
        InputError: the data or the options are wrong.
        TooManyItemsetsError: more than `max_itemsets` qualify.

    >>> import pyarrow as pa
    >>> lines = pa.table({"transaction": [1, 1, 2], "item": ["milk", "eggs", "milk"], "utility": [-1, 5, -1]})
    >>> mine(lines, min_util=4, progress=False).top(5)["items"].to_pylist()
    [['eggs'], ['eggs', 'milk']]
    """
    query = Query.of(
        min_util=min_util,
        min_pro=min_pro,
        top_k=top_k,
        min_length=min_length,
        max_length=max_length,
        contains=contains,
        exclude=exclude,
        max_itemsets=max_itemsets,
    )
    return run_query(data, query, output, output_format, overwrite, progress, options, keep=True)


def run_query(
    data: Any,
    query: Query,
    output: str | os.PathLike[str] | None,
    output_format: str | None,
    overwrite: bool,
    progress: bool,
    options: dict[str, Any],
    keep: bool,
) -> Result:
    from hupnu_spark._mining import Mining
    from hupnu_spark._run import split_options

    mining = Mining(data, query, *split_options("mine", options), progress)
    return mining.run(None if output is None else os.fspath(output), output_format, overwrite, keep)


def load(path: str | os.PathLike[str], *, spark: Any = None, master: str | None = None) -> Result:
    """Open a stored Parquet result. Nothing is loaded until it is asked for.

    With a `spark` session or a `master`, or from a remote path, it is read through Spark and `itemsets` is a DataFrame.
    """
    from hupnu_spark._stored import open_result

    return open_result(os.fspath(path), spark, master)


def inspect(data: Any, *, min_pro: Number | None = None, progress: bool = True, **options: Any) -> Inspection:
    """Describe an input: how it was read, what it holds, and thresholds worth trying.

    Thresholds are suggested for `min_pro` if it is given. `data` and `options` are as for `mine`.
    """
    from hupnu_spark._inspection import run_inspection
    from hupnu_spark._run import split_options

    share = None if min_pro is None else parse_min_pro(min_pro)
    return run_inspection(data, share, *split_options("inspect", options), progress)


def explain(data: Any, items: Any, *, limit: int | None = 1000, progress: bool = True, **options: Any) -> Explanation:
    """Show where one itemset's utility comes from, whether or not it meets any threshold.

    Of the transactions that hold it, the `limit` with the highest utility are listed; None lists all. `data` and
    `options` are as for `mine`.
    """
    from hupnu_spark._explanation import run_explanation
    from hupnu_spark._run import split_options

    most = None if limit is None else whole("--limit", limit, least=0)
    return run_explanation(data, listed(items), most, *split_options("explain", options), progress)
