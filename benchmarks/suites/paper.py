"""The paper's experiments: what each set of strategies saves, and how the product grows with the data."""

from __future__ import annotations

import gc
import importlib.util
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc
import pyarrow.parquet as pq

import hupnu_spark
from benchmarks import ours
from benchmarks.bench import Bench, Skip
from benchmarks.report import Table
from benchmarks.workloads import Input, first_transactions
from hupnu_spark.reference import Outcome, hupnu

VARIANTS = {"N1": (2, 3, 4), "N2": (1, 2, 3, 4), "N3": (1, 2, 3, 4, 5), "N4": (1, 2, 3, 4, 5, 6)}
FACTORS = (1, 1.2, 1.4, 1.6)
"""Each threshold in turn is the manifest's times these."""
LINEAR_UP_TO = 1.1
"""The largest power of the size that is still reported as linear growth."""


def run(bench: Bench) -> Iterator[Table]:
    if importlib.util.find_spec("matplotlib") is None:
        raise Skip('The plots need matplotlib. It comes with `pip install ".[benchmark]"`.')
    from benchmarks import paper_plots

    runs = [row for data in _tables(bench, "strategies") for row in _sweeps(bench, data)]
    if runs:
        plots = [paper_plots.strategies(runs, varied, VARIANTS, bench.output) for varied in ("min_util", "min_pro")]
        yield _ordering(runs)
        yield Table("Every run of the reference", [f"![]({plot.name})" for plot in plots], runs)
    for data in _tables(bench, "growth"):
        table = _growth(bench, data)
        table.notes.append(f"![]({paper_plots.growth(table.rows, data, bench.output).name})")
        yield table


def _tables(bench: Bench, use: str) -> Iterator[Input]:
    for data in bench.inputs(use):
        if data.path.suffix == ".parquet":
            yield data
        else:
            bench.skipped.append(f"{data.name} ({use}): this needs a FIMI file, or Parquet from `hupnu generate`.")


def _sweeps(bench: Bench, data: Input) -> Iterator[dict[str, Any]]:
    lines = first_transactions(pq.read_table(data.path), data.workload.head)
    transactions: dict[int, dict[int, tuple[int, float]]] = defaultdict(dict)
    for line in lines.to_pylist():
        transactions[line["transaction"]][line["item"]] = line["quantity"] * line["unit_utility"], line["probability"]
    database = list(transactions.values())
    gains = sum(max(utility, 0) for transaction in database for utility, _ in transaction.values())
    base = {"min_util": _number(data.workload.min_util, gains), "min_pro": _number(data.workload.min_pro, 1)}

    for varied in base:
        for factor in FACTORS:
            thresholds = base | {varied: base[varied] * factor}
            min_util, min_pro = round(thresholds["min_util"]), min(thresholds["min_pro"], 1)
            product = hupnu_spark.mine(lines, min_util=min_util, min_pro=min_pro, engine="local", progress=False)
            want = {tuple(row["items"]): row["utility"] for row in product.itemsets.to_pylist()}
            for variant, strategies in VARIANTS.items():
                outcome, seconds = _timed(partial(hupnu, database, min_util, min_pro, strategies=strategies))
                if {items: measures.utility for items, measures in outcome.phuis.items()} != want:
                    bench.failures.append(f"{data.name}: {variant} and the product differ at {min_util}, {min_pro}.")
                yield {
                    "workload": data.name,
                    "transactions": len(database),
                    "varied": varied,
                    "min_util": min_util,
                    "min_pro": min_pro,
                    "variant": variant,
                    "visited": outcome.visited,
                    "joins": outcome.joins,
                    "PHUIs": len(outcome.phuis),
                    "seconds": seconds,
                }


def _timed(mining: Callable[[], Outcome]) -> tuple[Outcome, float]:
    """As `timeit` does, hold back the garbage collector, whose pauses depend on all else that this process holds."""
    gc.disable()
    try:
        start = time.perf_counter()
        return mining(), time.perf_counter() - start
    finally:
        gc.enable()


def _number(threshold: str, whole: float) -> float:
    return float(threshold[:-1]) / 100 * whole if threshold.endswith("%") else float(threshold)


def _ordering(runs: list[dict[str, Any]]) -> Table:
    settings: dict[tuple[object, ...], dict[str, Any]] = defaultdict(dict)
    for row in runs:
        settings[row["workload"], row["min_util"], row["min_pro"]][row["variant"]] = row
    variants = "; ".join(f"{name} uses strategies {', '.join(map(str, used))}" for name, used in VARIANTS.items())
    table = Table("Does N1 > N2 > N3 > N4 > PHUIs hold?", [f"{variants}."])
    for count in ("visited", "joins"):
        chains = [[*(rows[name][count] for name in VARIANTS), rows["N4"]["PHUIs"]] for rows in settings.values()]
        signs = np.sign(-np.diff(chains))
        for (left, right), column in zip(pairwise([*VARIANTS, "PHUIs"]), signs.T, strict=True):
            tally = {word: int((column == sign).sum()) for word, sign in (("holds", 1), ("equal", 0), ("reversed", -1))}
            table.rows.append({"count": count, "claim": f"{left} > {right}", **tally})
        whole_chain = (signs > 0).all(axis=1).sum()
        table.notes.append(f"By `{count}`, the whole ordering holds in {whole_chain} of {len(chains)} settings.")
    return table


def _growth(bench: Bench, data: Input) -> Table:
    lines = pq.read_table(data.path)
    total = pc.count_distinct(lines["transaction"]).as_py()
    sizes = [max(1, total * fifths // 5) for fifths in range(1, 6)]
    paths = [bench.fresh(f"head-{number}.parquet") for number in range(len(sizes))]
    for size, path in zip(sizes, paths, strict=True):
        pq.write_table(first_transactions(lines, size), path, row_group_size=1 << 19)

    # The sizes take turns, so that a slow spell of the machine does not bend the line. The first round warms up.
    rounds = [[_mine(bench, data, path) for path in paths] for _ in range(1 + bench.repeats)][1:]
    table = Table(f"Growth on {data.name}", [ours.method(bench), *data.notes])
    for size, path, runs in zip(sizes, paths, zip(*rounds, strict=True), strict=True):
        seconds, itemsets = sorted(runs)[len(runs) // 2]
        megabytes = ours.whole(bench, path, **data.thresholds).megabytes
        table.rows.append({"transactions": size, "PHUIs": itemsets, "warm, s": seconds, "memory, MB": megabytes})
    for name, column in (("Time", "warm, s"), ("Memory", "memory, MB")):
        values = [row[column] for row in table.rows]
        power = np.polyfit(np.log(sizes), np.log(values), 1)[0]
        table.notes.append(
            f"{name} grows as the size to the power {power:.2f}, which is {'no ' * int(power <= LINEAR_UP_TO)}worse "
            f"than linear. A straight line fits with R² = {np.corrcoef(sizes, values)[0, 1] ** 2:.3f}."
        )
    return table


def _mine(bench: Bench, data: Input, path: Path) -> tuple[float, int]:
    """The seconds from opening the input to the finished Parquet, and the number of itemsets."""
    options: dict[str, Any] = {**data.thresholds, "output": bench.fresh("result"), "threads": bench.threads}
    start = time.perf_counter()
    with hupnu_spark.mine(path, engine="local", progress=False, **options) as result:
        return time.perf_counter() - start, len(result)
