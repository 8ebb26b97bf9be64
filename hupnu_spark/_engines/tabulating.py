"""Make a table from sums over an engine's blocks."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any, cast

import pyarrow as pa

from hupnu_spark._core.counting.tabulation import Tabulation
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._engines.base import Engine, Loaded
from hupnu_spark._output.rows import RowSource, labelled


def tabulate(
    engine: Engine, loaded: Loaded, phase: str, portions: Iterable[Tabulation], schema: pa.Schema
) -> tuple[RowSource, list[Any]]:
    """The rows of all portions, which each take one pass over the blocks, and the notes of their pieces."""
    finish = partial(labelled, loaded.report.labels)
    schema = finish(pa.Table.from_batches([], schema)).schema
    if engine.name == "spark":
        from hupnu_spark._engines.spark.rows import tabulate_on_spark

        return tabulate_on_spark(cast(Any, engine), phase, portions, schema, finish)
    pieces = [piece for portion in portions for piece in engine.reduce(phase, partial(_split, portion), portion.merge)]
    return RowSource(schema, [finish(piece.rows) for piece in pieces]), [piece.note for piece in pieces]


def _split(portion: Tabulation, block: Block, keys: int) -> Iterable[tuple[int, Any]]:
    return portion.split([block], keys)


def held(engine: Engine, rows: RowSource) -> RowSource:
    """A few rows that are here, where the engine keeps its own."""
    if engine.name != "spark":
        return rows
    from hupnu_spark._engines.spark.rows import hand_over

    return hand_over(cast(Any, engine), rows)
