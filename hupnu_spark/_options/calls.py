"""What each command takes. These classes are the signatures of the functions, and the flags of the commands."""

import os
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any, ClassVar

from hupnu_spark._options.declaring import Call, Flag
from hupnu_spark._options.output import Ordering, OutputOptions
from hupnu_spark._options.reading import ReadOptions
from hupnu_spark._options.running import EngineOptions
from hupnu_spark._options.search import Query
from hupnu_spark._options.values import Number


@dataclass(frozen=True)
class Read(Call, ReadOptions, EngineOptions):
    """The base of every command that takes an input."""

    data: Any
    _: KW_ONLY
    progress: Annotated[
        bool, Flag("Show no progress. Notices are still shown.", short="-q", name="--quiet", title="Output")
    ] = True


@dataclass(frozen=True)
class Sql:
    """The command line's other kind of input. In Python, pass what `spark.sql` returns."""

    TITLE: ClassVar[str] = "Reading"
    NAME: ClassVar[str] = "the query"

    sql: Annotated[str, Flag("Read the rows of a Spark SQL query, in place of INPUT.", "QUERY")] = ""
    frame: Any = None
    """Once there is a session."""


@dataclass(frozen=True)
class Mine(Read, Query, OutputOptions):
    pass


@dataclass(frozen=True, kw_only=True)
class Inspect(Read):
    TITLE: ClassVar[str] = "What to find"

    min_pro: Annotated[Number | None, Flag("Suggest values of --min-util to go with this.", "P")] = None


@dataclass(frozen=True)
class Explain(Read):
    TITLE: ClassVar[str] = "What to list"

    items: Any
    _: KW_ONLY
    limit: Annotated[int | None, Flag("List the N best transactions.", "N", default=10)] = 1000


@dataclass(frozen=True)
class Load(Call):
    TITLE: ClassVar[str] = "Engine"

    path: str | os.PathLike[str]
    _: KW_ONLY
    spark: Any = None
    master: Annotated[str | None, Flag("Read through this Spark master, or sc://HOST.", "URL")] = None


@dataclass(frozen=True)
class Top(Call, Ordering):
    pass
