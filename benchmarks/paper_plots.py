"""The plots of the suite `paper`."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator, NullFormatter

from benchmarks.workloads import Input

Rows = list[dict[str, Any]]

_MEASURES = {"visited": "visited nodes", "joins": "joins", "seconds": "seconds"}
# The last variant is dashed and hollow, so that the one before it shows where they coincide.
_STYLES: list[dict[str, Any]] = [
    {"color": "#0072B2", "marker": "o"},
    {"color": "#E69F00", "marker": "^"},
    {"color": "#009E73", "marker": "."},
    {"color": "#CC3377", "marker": "s", "linestyle": "--", "fillstyle": "none"},
]


def strategies(runs: Rows, varied: str, variants: Mapping[str, tuple[int, ...]], folder: Path) -> Path:
    """A column for each workload, and a row for each measure."""
    names = list(dict.fromkeys(row["workload"] for row in runs))
    figure = Figure(figsize=(max(2.5 * len(names), 8), 6.6), layout="constrained")
    grid = figure.subplots(len(_MEASURES), len(names), sharex="col", squeeze=False)
    for name, column in zip(names, grid.T, strict=True):
        sweep = [row for row in runs if (row["workload"], row["varied"]) == (name, varied)]
        for measure, axes in zip(_MEASURES, column, strict=True):
            for (variant, used), style in zip(variants.items(), _STYLES, strict=True):
                rows = [row for row in sweep if row["variant"] == variant]
                x, label = [row[varied] for row in rows], f"{variant}: {', '.join(map(str, used))}"
                axes.plot(x, [row[measure] for row in rows], label=label, **style)
            if measure == "visited":
                axes.plot(x, [row["PHUIs"] for row in rows], label="PHUIs", color="0.3", linestyle=":")
                axes.set_yscale("log")
            else:
                axes.set_ylim(bottom=0)
            if measure != "seconds":
                axes.yaxis.set_major_formatter(EngFormatter(sep=""))
                axes.yaxis.set_minor_formatter(NullFormatter())
            axes.grid(color="0.92")
        column[0].set_title(f"{name}\n{sweep[0]['transactions']:,} transactions", fontsize="medium")
        column[-1].set_xlabel(varied)
        column[-1].xaxis.set_major_locator(MaxNLocator(3))
        if varied == "min_util":
            column[-1].xaxis.set_major_formatter(EngFormatter(sep=""))
    for label, axes in zip(_MEASURES.values(), grid[:, 0], strict=True):
        axes.set_ylabel(label)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    return _save(figure, folder / f"paper-{varied.replace('_', '-')}.png")


def growth(rows: Rows, data: Input, folder: Path) -> Path:
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    measures = {"warm, s": "seconds", "memory, MB": "peak memory, MB", "PHUIs": "PHUIs"}
    for (column, label), axes in zip(measures.items(), figure.subplots(1, 3), strict=True):
        values = [row[column] for row in rows]
        axes.plot([row["transactions"] for row in rows], values, **_STYLES[0])
        axes.set(xlabel="transactions", ylabel=label, xlim=(0, None), ylim=(0, 1.15 * max(values) or 1))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.grid(color="0.92")
    figure.suptitle(textwrap.fill(f"{data.name} {data.note}", 120), fontsize="medium")
    return _save(figure, folder / f"paper-growth-{data.name}.png")


def _save(figure: Figure, path: Path) -> Path:
    figure.savefig(path, dpi=80)
    return path
