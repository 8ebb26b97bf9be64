"""Frequent itemsets and rules with no utilities, against pyfim and rusket."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from itertools import product
from statistics import median
from typing import Any

from benchmarks.bench import Bench
from benchmarks.plain_miners import CONFIDENCE
from benchmarks.processes import measure
from benchmarks.report import Table

_MODULES = {"ours": "hupnu_spark", "pyfim": "fim", "rusket": "rusket"}
_METHOD = (
    "From the file to all results in memory, in a process that has done it once before: the median of {repeats} runs. "
    f"Rules have a confidence of {CONFIDENCE} or more. Ours come ranked, on {{threads}} threads. The peers use their "
    "`fpgrowth`, and Python splits the lines for them. rusket also lists the rules with several consequents, which are "
    "left out when answers are compared: by their count and the sum of their supports."
)


def run(bench: Bench) -> Iterator[Table]:
    table = Table("Plain itemsets and rules", [_METHOD.format(repeats=bench.repeats, threads=bench.threads)])
    miners = [name for name, module in _MODULES.items() if find_spec(module)]
    bench.skipped += [f"{name} is not installed." for name in _MODULES if name not in miners]
    for data, kind in product(bench.inputs("plain"), ("itemsets", "rules")):
        support, want = data.workload.options.get("min_support", 1), None
        row: dict[str, Any] = {"workload": data.name, "support": support, "result": kind}
        for miner in miners:
            request = json.dumps([miner, bench.repeats, [str(data.path), support, kind == "rules", bench.threads]])
            limit = bench.time_limit * (1 + bench.repeats)
            process = measure([sys.executable, "-m", "benchmarks.plain_miners", request], time_limit=limit)
            if process.status != 0:
                row[f"{miner}, s"] = f"over {bench.time_limit:g}" if process.status is None else "failed"
                if miner == "ours":
                    bench.failures.append(f"{data.name}: {process.stderr[-2000:]}")
                    break
                continue
            seconds, answer = json.loads(process.stdout.splitlines()[-1])
            want = want or answer
            row |= {"rows": want[0], f"{miner}, s": median(seconds)}
            if miner != "ours":
                row[f"times faster than {miner}"] = median(seconds) / row["ours, s"]
            if answer != want:
                bench.failures.append(f"{data.name}: {miner} has other {kind}: {answer}, not {want}.")
        table.rows.append(row)
        yield table
