"""Two pictures of a result. They need matplotlib, which comes with the extra `plot`."""

from __future__ import annotations

import textwrap
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._errors import InputError

try:
    from matplotlib import pyplot as plt
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.patches import Patch
    from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter
except ModuleNotFoundError as error:
    if not (error.name or "").startswith("matplotlib"):
        raise
    raise ModuleNotFoundError("Plots need matplotlib: run `pip install matplotlib`.", name="matplotlib") from None

if TYPE_CHECKING:
    from hupnu_spark import Result

__all__ = ["top_itemsets", "trade_offs"]

_Floats = NDArray[np.float64]

_BLUE, _ORANGE, _GREY = "#0072B2", "#E69F00", "#B4BCC4"
_PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}  # an item may be called "$5 or $6"
_MOST_POINTS = 100_000
_GRID = 300  # cells along each axis, each smaller than a point


def trade_offs(result: Result, *, labels: int = 8, ax: Axes | None = None) -> Axes:
    """Plot every itemset's utility against its expected support, and mark the best trade-offs.

    A best trade-off is an itemset that no other matches on both measures and beats on one. Up to `labels` of them,
    spread along the line that they form, are named in the legend. The result is read in batches, and in a large one
    points that would cover each other are drawn once.
    """
    _check_count("labels", labels, least=0)
    ax = ax or plt.subplots(figsize=(10, 5), layout="constrained")[1]
    ax.set(xlabel="expected support", ylabel="utility")
    cloud, best = np.empty((0, 2)), None
    for batch in result.batches():
        rows = pa.Table.from_batches([batch])
        cloud = _thin(np.concatenate([cloud, _points(rows)]))
        best = _unbeaten(rows if best is None else pa.concat_tables([best, rows]))
    if best is None or not len(best):
        return _say_empty(ax)

    front = _points(best)
    expected, utility = cloud.T
    ax.scatter(expected, utility, s=12, color=_GREY, linewidths=0, rasterized=True, label=f"itemsets ({len(result):,})")
    ax.plot(*front.T, "o-", color=_BLUE, markersize=5, drawstyle="steps-pre", label=f"best trade-offs ({len(best):,})")
    ax.set_xscale("log" if _is_wide(expected) else "linear")
    ax.set_yscale("log" if _is_wide(utility) else "linear")
    ax.margins(0.07)
    _tidy(ax, ax.xaxis, ax.yaxis)

    handles, texts = ax.get_legend_handles_labels()
    for number, row in enumerate(_spread(_on_unit_square(np.concatenate([front, cloud]))[: len(front)], labels), 1):
        ax.annotate(str(number), tuple(front[row]), xytext=(4, 4), textcoords="offset points", color=_BLUE)
        handles += ax.plot([], [], linestyle="", marker=f"${number}$", color=_BLUE, markeredgewidth=0, markersize=7)
        texts.append(_name(best["items"][row].as_py(), width=40))
    legend = ax.legend(handles, texts, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")
    plt.setp(legend.get_texts(), **_PLAIN_TEXT)
    return ax


def top_itemsets(result: Result, n: int = 15, *, ax: Axes | None = None, **filters: Any) -> Axes:
    """Draw the `n` itemsets of highest utility as bars, and set apart those that hold a loss-making item.

    The loss-making items are those of `result.summary["loss_items"]`, whose total utility is negative. `filters`
    are those of `Result.top`, such as `contains` and `min_length`.
    """
    _check_count("n", n, least=1)
    rows = result.top(n, **filters).to_pylist()
    ax = ax or plt.subplots(figsize=(10, min(1.5 + 0.34 * len(rows), 100)), layout="constrained")[1]
    ax.set_xlabel("utility")
    if not rows:
        return _say_empty(ax)

    losses = set(result.summary["loss_items"])
    loss_style: dict[str, Any] = {"facecolor": _ORANGE, "edgecolor": "white", "hatch": "//"}
    bars = ax.barh(range(len(rows)), [row["utility"] for row in rows], facecolor=_BLUE)
    with_loss = [bar for bar, row in zip(bars, rows, strict=True) if losses.intersection(row["items"])]
    for bar in with_loss:
        bar.set(**loss_style)
    ax.bar_label(bars, [_amount(row["utility"]) for row in rows], padding=3, fontsize="small")
    names = [_name(row["items"], losses, width=64) for row in rows]
    ax.set_yticks(range(len(rows)), names, fontsize="small", **_PLAIN_TEXT)
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.margins(x=0.12)
    _tidy(ax, ax.xaxis)
    if with_loss:
        key = Patch(label="holds a loss-making item (▼)", **loss_style)
        ax.legend(handles=[key], loc="lower right", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    return ax


def _points(rows: pa.Table) -> _Floats:
    return np.column_stack([rows["expected_support"].to_numpy(), rows["utility"].to_numpy()])


def _unbeaten(rows: pa.Table) -> pa.Table:
    """The best trade-offs by falling utility. The shortest itemset stands for those that share a point."""
    if not len(rows):
        return rows
    expected, utility = _points(rows).T
    order = np.lexsort((pc.list_value_length(rows["items"]).to_numpy(), -expected, -utility))
    likeliest_so_far = np.maximum.accumulate(expected[order])
    return rows.take(order[np.diff(likeliest_so_far, prepend=-1) > 0])


def _is_wide(values: _Floats) -> bool:
    """Whether the values need a logarithmic axis."""
    return bool(0 < 20 * values.min() < values.max())


def _on_unit_square(points: _Floats) -> _Floats:
    """Where the points fall in a picture that just holds them."""
    scaled = np.column_stack([np.log(values) if _is_wide(values) else values for values in points.T])
    extent = np.ptp(scaled, axis=0)
    return (scaled - scaled.min(axis=0)) / np.where(extent > 0, extent, 1)


def _thin(points: _Floats) -> _Floats:
    """Keep one point in each cell of a grid. Unlike a sample, this loses no outlier."""
    if len(points) <= _MOST_POINTS:
        return points
    columns, rows = (_on_unit_square(points) * _GRID).astype(np.int64).T
    return points[np.unique(columns * (_GRID + 1) + rows, return_index=True)[1]]


def _spread(points: _Floats, count: int) -> list[int]:
    """Choose the first point, then each time the one farthest from those chosen, while their numbers have room."""
    chosen: list[int] = []
    distances = np.full(len(points), np.inf)
    while len(chosen) < count and distances.max() > 0.03:
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return sorted(chosen)


def _name(items: list[Any], losses: Collection[Any] = (), *, width: int) -> str:
    """At most two lines. Loss-making items come first, so that a name that is cut short still shows them."""
    names = [f"▼{item}" for item in items if item in losses] + [str(item) for item in items if item not in losses]
    return textwrap.fill(" + ".join(names), width, max_lines=2, placeholder=f" … ({len(items)} in all)")


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _tidy(ax: Axes, *numeric: Axis) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    for axis in numeric:
        axis.set_major_formatter(lambda value, _: EngFormatter(sep="")(value) if abs(value) >= 1 else f"{value:g}")
        if axis.get_scale() == "log":
            low, high = axis.get_data_interval()
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
            axis.set_minor_formatter(NullFormatter())


def _say_empty(ax: Axes) -> Axes:
    ax.text(0.5, 0.5, "No itemsets", ha="center", va="center", color="0.4", transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])
    return ax


def _check_count(name: str, value: int, *, least: int) -> None:
    if not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number, at least {least}, not {value!r}.")
