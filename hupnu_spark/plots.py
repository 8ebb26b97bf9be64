"""Pictures of a result. They need matplotlib, which comes with the extra `plot`."""

from __future__ import annotations

import textwrap
from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hupnu_spark._commands.answers.result import Result
from hupnu_spark._commands.answers.sides import gains_and_losses
from hupnu_spark._commands.evaluate import Evaluation
from hupnu_spark._errors import InputError
from hupnu_spark._ui.keywords import in_keywords
from hupnu_spark._ui.point_clouds import Floats, is_wide, on_unit_square, spread, thin
from hupnu_spark._ui.tables import estimates
from hupnu_spark._ui.wording import count, printable, shown_names

try:
    from matplotlib import pyplot as plt
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter
    from matplotlib.transforms import offset_copy
except ModuleNotFoundError as error:
    if not (error.name or "").startswith("matplotlib"):
        raise
    raise ModuleNotFoundError("Plots need matplotlib: run `pip install matplotlib`.", name="matplotlib") from None

__all__ = ["against_chance", "top_itemsets", "trade_offs"]

_BLUE, _ORANGE, _GREY = "#0072B2", "#E69F00", "#B4BCC4"
_APART = 0.04
_PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}  # an item may be called "$5 or $6"


def trade_offs(
    result: Result, *, labels: int = 8, title: str | None = None, unit: str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot every itemset's utility against its expected support, and mark the best trade-offs.

    A best trade-off is an itemset that no other matches on both measures and beats on one. Up to `labels` of them,
    spread along the line that they form, are named in the legend. The result is read in batches, and in a large one
    points that would cover each other are drawn once. `unit` says what utility is, such as "profit, $".
    """
    _check_count("labels", labels, least=0)
    _check_result("trade_offs", result, Result)
    ax = ax or plt.subplots(figsize=(10, 5), layout="constrained")[1]
    cloud, best, certain = np.empty((0, 2)), None, True
    for batch in result.batches():
        rows = pa.Table.from_batches([batch])
        certain &= np.array_equal(rows["expected_support"], rows["support"])
        cloud = thin(np.concatenate([cloud, _points(rows)]))
        best = _unbeaten(rows if best is None else pa.concat_tables([best, rows]))
    support = "support" if certain else "expected support"
    ax.set_title(title or f"Utility against {support}", loc="left", **_PLAIN_TEXT)
    ax.set_xlabel(f"{support} (transactions, of {result.summary['transactions']:,})")
    ax.set_ylabel(_axis("utility", unit), **_PLAIN_TEXT)
    if best is None or not len(best):
        return _say_empty(ax)

    front = _points(best)
    expected, utility = cloud.T
    ax.scatter(expected, utility, s=12, color=_GREY, linewidths=0, rasterized=True, label=f"itemsets ({len(result):,})")
    ax.plot(*front.T, "o-", color=_BLUE, markersize=5, drawstyle="steps-pre", label=f"best trade-offs ({len(best):,})")
    ax.set_xscale("log" if is_wide(expected) else "linear")
    ax.set_yscale("log" if is_wide(utility) else "linear")
    ax.margins(0.07)
    _tidy(ax, ax.xaxis, ax.yaxis)

    named = spread(on_unit_square(np.concatenate([front, cloud]))[: len(front)], labels)
    return _name_in_legend(ax, best.take(pa.array(named, "int64")), front[named], _BLUE)


@in_keywords()
def against_chance(
    result: Result | Evaluation, *, labels: int = 8, title: str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot each itemset's support against its chance, and name up to `labels` of high excess utility that lie apart.

    `result` is from `mine` or `evaluate`, with `beyond_chance=True`. What lies on the diagonal is just as common as
    chance would make it. Give `evaluate` the most valuable itemsets, to see which of those are no findings.
    """
    _check_count("labels", labels, least=0)
    _check_result("against_chance", result, Result, Evaluation)
    source: Any = result._source if isinstance(result, Result) else result._rows
    if "chance" not in source.schema.names:
        raise InputError("This result has no column 'chance' to plot. Make it with --beyond-chance.")
    ax = ax or plt.subplots(figsize=(10, 5), layout="constrained")[1]
    clouds, counts = {beyond: np.empty((0, 2)) for beyond in (False, True)}, Counter[bool]()
    for rows in source.batches() if isinstance(result, Result) else source.pieces():
        points = _against_chance(rows)
        verdicts = np.asarray(rows["beyond_chance"]) if "beyond_chance" in source.schema.names else True
        for beyond, cloud in clouds.items():
            own = points[(verdicts == beyond) & (points > 0).all(axis=1)]
            clouds[beyond], counts[beyond] = thin(np.concatenate([cloud, own])), counts[beyond] + len(own)
    support = "expected support" if result.summary["uncertain"] else "support"
    ax.set_title(title or f"{support.capitalize()} against chance", loc="left", **_PLAIN_TEXT)
    ax.set(xlabel=f"chance: the {support} if the lines were dealt at random", ylabel=f"{support} (transactions)")
    if not counts.total():
        return _say_empty(ax)

    for beyond, colour in ((False, _GREY), (True, _BLUE)):
        name = f"{'' if beyond else 'not '}beyond chance ({counts[beyond]:,})"
        if counts[beyond]:
            ax.scatter(
                clouds[beyond][:, 0],
                clouds[beyond][:, 1],
                s=14,
                color=colour,
                linewidths=0,
                rasterized=True,
                label=name,
            )
    values = np.concatenate([*clouds.values()])
    ends = [values[:, 1].min() / 1.3, values.max() * 1.3]
    ax.plot(ends, ends, "--", color="0.3", linewidth=0.8, label="as common as by chance")
    ax.set(xscale="log", yscale="log")
    _tidy(ax, ax.xaxis, ax.yaxis)
    if absent := len(result) - counts.total():
        ax.plot([], [], linestyle="", label=f"not drawn: {absent:,} that never occur")
    best = result.top(100 * labels + 1, by="excess_utility")
    best = best.filter(best["beyond_chance"]) if "beyond_chance" in best.column_names else best
    places, named = on_unit_square(np.concatenate([_against_chance(best), values])), list[int]()
    for row in range(len(best)):
        if len(named) < labels and all(np.abs(places[row] - places[other]).max() > _APART for other in named):
            named.append(row)
    best = best.take(pa.array(named, "int64"))
    return _name_in_legend(ax, best, _against_chance(best), "black")


def _against_chance(rows: pa.Table | pa.RecordBatch) -> Floats:
    return np.column_stack([np.asarray(rows["chance"]), np.asarray(rows["expected_support"])])


def _name_in_legend(ax: Axes, rows: pa.Table, points: Floats, colour: str) -> Axes:
    handles, texts = ax.get_legend_handles_labels()
    for number, (point, names) in enumerate(zip(points, _names(rows), strict=True), 1):
        ax.annotate(str(number), tuple(point), xytext=(4, 4), textcoords="offset points", color=colour)
        handles += ax.plot([], [], linestyle="", marker=f"${number}$", color=colour, markeredgewidth=0, markersize=7)
        texts.append(_joined(names, width=40, lines=3))
    legend = ax.legend(handles, texts, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")
    plt.setp(legend.get_texts(), **_PLAIN_TEXT)
    return ax


@in_keywords()
def top_itemsets(
    result: Result,
    n: int = 15,
    *,
    data: Any = None,
    title: str | None = None,
    unit: str | None = None,
    sides: tuple[str, str] = ("gains", "losses"),
    ax: Axes | None = None,
    **filters: Any,
) -> Axes:
    """Draw the `n` best itemsets: their gains to the right, their losses to the left, and their support.

    ▼ marks the items of `result.summary["loss_items"]`, whose total utility is negative. `unit` says what utility
    is, such as "profit, $", and `sides` what to call its two signs. `filters` are those of `Result.top`.

    Telling gains from losses takes a pass over the input. That is done if the result came from the local engine or
    from an open `read`, and otherwise if `data` gives the input. Without it the bars are net, and the plot says so.
    """
    _check_count("n", n, least=1)
    _check_result("top_itemsets", result, Result)
    table, score = result.top(n, **filters), result._score
    ax = ax or plt.subplots(figsize=(10, min(1.9 + 0.36 * len(table), 100)), layout="constrained")[1]
    measure = score.replace("_", " ")
    order = (
        f"{'lowest' if filters.get('ascending') else 'highest'} {(filters.get('by') or result._rank).replace('_', ' ')}"
    )
    ax.set_title(title or f"The {count(len(table), 'itemset')} of {order}", loc="left", **_PLAIN_TEXT)
    ax.set_xlabel(_axis(measure, unit), **_PLAIN_TEXT)
    if not len(table):
        return _say_empty(ax)

    net, places = table[score].to_numpy(), np.arange(len(table))
    keys = _draw_bars(ax, net, gains_and_losses(result._provenance, data, result.summary, table, score), sides)
    losing, names = set(result.summary["loss_items"]), []
    for items, shown in zip(table["items"].to_pylist(), _names(table), strict=True):
        marked = [f"▼{name}" if item in losing else name for item, name in zip(items, shown, strict=True)]
        names.append(_joined(sorted(marked, key=lambda name: name[:1] != "▼"), width=56))  # a cut name keeps them
    if losing.intersection(table["items"].combine_chunks().flatten().to_pylist()):
        keys += ax.plot([], [], "v", color="black", markersize=5, label="item whose own total is negative")
    ax.set_yticks(places, names, fontsize="small", **_PLAIN_TEXT)
    ax.set_ylim(len(table) - 0.4, -0.6)
    _list_beside(ax, 50, "net", [f"{value:,.0f}" if abs(net).max() >= 100 else f"{value:.3g}" for value in net])
    _list_beside(ax, 105, "support", [f"{support:,}" for support in table["support"].to_pylist()])
    if "chance" in table.column_names:
        columns = {"expected": "expected_support"} if result.summary["uncertain"] else {}
        for number, (header, name) in enumerate((columns | {"chance": "chance", "excess": "excess_utility"}).items()):
            _list_beside(ax, 155 + 52 * number, header, estimates(table[name].to_pylist(), decimals=0))
    _tidy(ax, ax.xaxis)
    if keys:
        below = offset_copy(ax.transAxes, ax.figure, y=-34, units="points")  # type: ignore[arg-type]
        place: dict[str, Any] = {"loc": "upper right", "bbox_to_anchor": (1, 0), "bbox_transform": below}
        legend = ax.legend(handles=keys, ncols=len(keys), frameon=False, fontsize="small", **place)
        plt.setp(legend.get_texts(), **_PLAIN_TEXT)
    return ax


def _draw_bars(ax: Axes, net: Floats, split: Floats | None, sides: tuple[str, str]) -> list[Any]:
    """Returns what the legend should list."""
    places = np.arange(len(net))
    if split is None:
        return [ax.barh(places, net, color=_BLUE, label=f"net of {sides[1]} (give data= to see them apart)")]
    gains = ax.barh(places, split[:, 0], color=_BLUE, label=sides[0])
    if not split[:, 1].any():
        return []
    losses = ax.barh(places, split[:, 1], facecolor=_ORANGE, edgecolor="white", hatch="//", label=sides[1])
    ax.axvline(0, color="black", linewidth=0.8)
    return [gains, losses, *ax.plot(net, places, "D", color="white", markeredgecolor="black", label="net")]


def _list_beside(ax: Axes, points: int, header: str, figures: list[str]) -> None:
    """A column of figures to the right of the bars."""
    style: dict[str, Any] = {"textcoords": "offset points", "ha": "right", "fontsize": "small"}
    ax.annotate(header, (1, 1), (points, 2), xycoords="axes fraction", color="0.4", **style)
    for place, figure in enumerate(figures):
        ax.annotate(figure, (1, place), (points, 0), xycoords=("axes fraction", "data"), va="center", **style)


def _axis(measure: str, unit: str | None) -> str:
    return f"{measure} ({unit})" if unit else measure


def _points(rows: pa.Table) -> Floats:
    return np.column_stack([rows["expected_support"].to_numpy(), rows["utility"].to_numpy()])


def _unbeaten(rows: pa.Table) -> pa.Table:
    """The best trade-offs by falling utility. The shortest itemset stands for those that share a point."""
    if not len(rows):
        return rows
    expected, utility = _points(rows).T
    order = np.lexsort((pc.list_value_length(rows["items"]).to_numpy(), -expected, -utility))
    likeliest_so_far = np.maximum.accumulate(expected[order])
    return rows.take(order[np.diff(likeliest_so_far, prepend=-1) > 0])


def _names(rows: pa.Table) -> list[list[str]]:
    labels = rows["labels"].to_pylist() if "labels" in rows.column_names else None
    return [[*map(printable, names)] for names in shown_names(rows["items"].to_pylist(), labels)]


def _joined(names: list[str], *, width: int, lines: int = 2) -> str:
    return textwrap.fill(" + ".join(names), width, max_lines=lines, placeholder=f" … ({len(names)} in all)")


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


def _check_result(plot: str, result: object, *kinds: type) -> None:
    if not isinstance(result, kinds):
        makers = "mine or evaluate" if Evaluation in kinds else "mine"
        raise InputError(f"{plot} draws what {makers} returns, and this is of the class {type(result).__name__}.")


def _check_count(name: str, value: int, *, least: int) -> None:
    if not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number, at least {least}, not {value!r}.")
