"""Whether what is beyond chance is real: in shuffled sales, in later months, and against known causes of alarms."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import hupnu_spark
from benchmarks.bench import Bench
from benchmarks.report import Table
from benchmarks.shops import Shop, find, shops

SHUFFLES = 20
WINDOWS = ("10s", "1m", "5m")


def run(bench: Bench) -> Iterator[Table]:
    method = (
        f"Each of {SHUFFLES} shuffles deals the earlier months' lines to their transactions at random. In it, the "
        "pairs and triples of the first answer are tested. Support over chance is that of its 200 commonest pairs."
    )
    yield Table("Shuffled and later sales", [method], [*map(shuffled_and_later, shops(bench))])
    method = "A transaction is one device's alarms in one window. A pair is an edge if either alarm causes the other."
    yield Table("Alarms against their causes", [method], [*alarms(bench, "wireless"), *alarms(bench, "microwave")])


def shuffled_and_later(shop: Shop) -> dict[str, Any]:
    false_alarms, ratios = 0, []
    for seed in range(SHUFFLES):
        lines = shop.earlier.assign(transaction=np.random.default_rng(seed).permutation(shop.earlier["transaction"]))
        with hupnu_spark.read(lines, progress=False) as data:
            false_alarms += len(hupnu_spark.mine(data, beyond_chance=True, progress=False)) > 0
            common = itertools.combinations(lines["item"].value_counts().index[:21], 2)
            pairs = hupnu_spark.evaluate(data, [*common][:200], beyond_chance=True, progress=False).to_pandas()
            ratios.append(pairs["support"].sum() / pairs["chance"].sum())
    row = {"data": shop.name, "shuffles with a finding": false_alarms, "support over chance": f"{np.mean(ratios):.2f}"}
    for name, beyond in (("first answer", True), ("most valuable", False)):
        best = hupnu_spark.mine(shop.earlier, beyond_chance=beyond, progress=False)
        later = hupnu_spark.evaluate(shop.later, best, beyond_chance=True, progress=False).summary
        row[f"{name}: beyond chance later"] = f"{later['itemsets_beyond_chance']} of {len(best)}"
    return row


def alarms(bench: Bench, network: str) -> Iterator[dict[str, Any]]:
    log, causes = find(bench, f"{network}_alarms.csv"), find(bench, f"{network}_causes.csv")
    if not (log and causes):
        return
    edges = {*map(frozenset, pd.read_csv(causes).to_numpy().tolist())}
    columns: dict[str, Any] = {"transaction_col": "device_id", "time_col": "start_timestamp", "item_col": "alarm_id"}
    for window in WINDOWS:
        with hupnu_spark.read(log, window=window, default_unit_utility=1, progress=False, **columns) as data:
            result = hupnu_spark.mine(data, beyond_chance=True, min_util=0, max_length=2, progress=False)
        kept, items = {*result.to_pandas(items_as=frozenset)["items"]}, result.summary["items"]
        yield {
            "network": network,
            "window": window,
            "pairs beyond chance": len(kept),
            "edges among them": f"{len(kept & edges) / len(kept):.0%}",
            "edges among all pairs": f"{len(edges) / (items * (items - 1) / 2):.0%}",
            "edges found": f"{len(kept & edges)} of {len(edges)}",
        }
