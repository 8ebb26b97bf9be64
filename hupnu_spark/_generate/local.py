"""Generate into one Parquet file, without Spark."""

from __future__ import annotations

import io
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from hupnu_spark._errors import InputError
from hupnu_spark._generate import fimi
from hupnu_spark._generate.baskets import Baskets, Written
from hupnu_spark._generate.synthetic import Synthetic
from hupnu_spark._generate.values import SCHEMA, Values

_CHARACTERS_AT_ONCE = 1 << 21


def generate(source: str | Synthetic, values: Values, output: str, *, overwrite: bool) -> Written:
    """The file gets its name only once it is whole."""
    target = Path(output)
    _check_target(target, source, overwrite)
    pieces = read_fimi(source) if isinstance(source, str) else source.baskets(1, source.transactions)
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        partial.touch()
    except OSError as error:
        raise InputError(f"{output} cannot be written: {error.strerror}.") from None
    try:
        written = _write(pieces, values, partial)
        if not written.lines:
            raise fimi.empty_file(str(source))
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
    return written


def read_fimi(path: str) -> Iterator[Baskets]:
    """Like Spark, tell compression by the file's extension."""
    if not Path(path).is_file():
        raise InputError(f"{path} is a folder, not a FIMI file." if Path(path).is_dir() else f"{path} does not exist.")
    first_line = 1
    try:
        with io.TextIOWrapper(pa.input_stream(path), encoding="utf-8-sig", errors="replace") as text:
            while lines := text.readlines(_CHARACTERS_AT_ONCE):
                yield fimi.parse(pa.array(lines), first_line)
                first_line += len(lines)
    except fimi.BadItem as bad:
        raise bad.in_file(path) from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error}") from None


def _check_target(target: Path, source: str | Synthetic, overwrite: bool) -> None:
    if not target.exists():
        return
    if target.is_dir():
        raise InputError(f"{target} is a folder. Name a file to write.")
    if isinstance(source, str) and Path(source).exists() and target.samefile(source):
        raise InputError(f"{target} is the input. Name another file to write.")
    if not overwrite:
        raise InputError(f"{target} exists. Pass --overwrite to replace it.")


def _write(pieces: Iterable[Baskets], values: Values, path: Path) -> Written:
    transactions = lines = repeats = 0
    with pq.ParquetWriter(path, SCHEMA) as writer:
        for baskets in pieces:
            writer.write_batch(values.lines(baskets))
            transactions += baskets.transaction_count
            lines += len(baskets.items)
            repeats += baskets.repeats
    return Written(transactions, lines, repeats)
