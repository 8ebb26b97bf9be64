"""What a log's transactions are like under some widths of window."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from hupnu_spark._commands.inputs.opening import Run
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._options.values import duration
from hupnu_spark._ui.tables import Advice, Table

_WIDTHS = (10, 60, 900, 3600, 86400)


def try_widths(run: Run) -> list[dict[str, Any]]:
    """Each takes a reading of the input."""
    assert run.reading
    found: list[dict[str, Any]] = []
    for width in _WIDTHS:
        totals = run.engine.load(run.data, replace(run.reading, window=width)).totals
        if totals.transactions and totals.fits:
            items, several = totals.lines - totals.merged_lines, sum(run.engine.gather("counting items", _with_several))
            found.append(
                {
                    "window": duration(width),
                    "transactions": totals.transactions,
                    "mean_length": items / totals.transactions,
                    "share_with_several": several / totals.transactions,
                }
            )
        if totals.transactions <= 1:
            break
    return found


def _with_several(block: Block) -> int:
    return int(np.sum(np.diff(block.starts) > 1))


def fitting(widths: list[dict[str, Any]]) -> str:
    """The narrowest in which items meet about half as often as they ever do."""
    most = max(one["share_with_several"] for one in widths)
    return next(str(one["window"]) for one in widths if one["share_with_several"] >= most / 2)


def table(widths: list[dict[str, Any]]) -> Table:
    rows = [
        [
            Advice(f"--window {one['window']}"),
            f"{one['transactions']:,}",
            f"{one['mean_length']:,.1f}",
            f"{one['share_with_several']:.0%}",
        ]
        for one in widths
    ]
    return Table(["widths", "transactions", "items in each", "with two or more"], rows)
