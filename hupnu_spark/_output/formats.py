"""The forms in which a result is written. Nothing heavy is imported here."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import PurePath
from typing import Any

from hupnu_spark._errors import InputError
from hupnu_spark._options.output import FORMATS


def format_of(path: str, chosen: str | None) -> str:
    if chosen is not None and chosen not in FORMATS:
        raise InputError(f"--output-format must be one of {', '.join(FORMATS)}; got {chosen!r}.")
    if not path.strip():
        raise InputError("--output is empty.")
    return chosen or {".csv": "csv", ".txt": "spmf"}.get(PurePath(path).suffix.lower(), "parquet")


def exporter(format: str) -> Callable[[Any, Any, int], None]:
    """It takes batches, a binary file and a number of threads."""
    from hupnu_spark._output import text

    return text.write_csv if format == "csv" else text.write_spmf


def misleading_name(path: str, chosen: str | None) -> str | None:
    """A notice, if the name promises a kind of file that is not written."""
    suffix = PurePath(path).suffix.lower()
    if chosen or not suffix[1:].isalpha() or suffix in (".csv", ".txt", ".parquet", ".pq"):
        return None
    return (
        f"{path} will be a folder of Parquet files, not a {suffix} file. "
        "For one file that a spreadsheet opens, end the name with .csv."
    )
