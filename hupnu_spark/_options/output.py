"""Where a result goes, and which part of it is listed."""

import os
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Literal, get_args

from hupnu_spark._options.declaring import Flag
from hupnu_spark._options.search import Shape

OutputFormat = Literal["parquet", "csv", "spmf"]
SortKey = Literal["utility", "weighted_utility", "expected_support", "support", "length", "chance", "excess_utility"]
TableKey = Literal["expected_gain", "confidence", "lift", "gains", "losses", "other_utility", "score", "basket"]
FORMATS, SORT_KEYS = get_args(OutputFormat), get_args(SortKey)


@dataclass(frozen=True, kw_only=True)
class OutputOptions:
    TITLE: ClassVar[str] = "Output"

    output: Annotated[
        str | os.PathLike[str] | None,
        Flag("Store the result: a Parquet folder, or a .csv or .txt (SPMF) file.", "PATH", short="-o"),
    ] = None
    output_format: Annotated[OutputFormat | None, Flag("Default: by the name of the output.")] = None
    overwrite: Annotated[bool, Flag("Replace an earlier result, once the new one is whole.")] = False


@dataclass(frozen=True, kw_only=True)
class Ordering(Shape):
    TITLE: ClassVar[str] = "What to list"

    n: Annotated[int, Flag("List N rows.", "N", short="-n", name="--limit", default=20)] = field(
        default=10, kw_only=False
    )
    by: Annotated[Literal[SortKey, TableKey] | None, Flag("What to sort by. Default: the best first.", "COLUMN")] = None
    ascending: Annotated[bool, Flag("Lowest first.")] = False
    min_util: Annotated[float | None, Flag("Only itemsets with at least this utility.", "U")] = None
    min_expected_support: Annotated[float | None, Flag("Only those with at least this expected support.", "S")] = None
