"""The local engine by itself: time, memory, threads, text output and start-up."""

from __future__ import annotations

import sys
from collections.abc import Iterator

from benchmarks import ours
from benchmarks.bench import Bench
from benchmarks.processes import median, succeed
from benchmarks.report import Table
from benchmarks.workloads import as_flags

BARE_IMPORT = "import numpy, pyarrow.compute, pyarrow.csv, pyarrow.parquet"
PAPER_EXAMPLE = """transaction,item,utility,probability
1,a,40,0.6\n1,b,15,0.5\n1,d,24,0.9\n1,e,28,0.8
2,c,-2,0.75\n2,d,12,0.9\n2,e,14,1
3,a,32,1\n3,b,15,1\n3,c,-4,0.7\n3,e,7,0.75
4,a,24,0.9\n4,c,-2,0.9
5,b,10,1\n5,c,-8,0.95\n5,d,60,0.6\n5,e,28,1
"""


def run(bench: Bench) -> Iterator[Table]:
    yield _times(bench)
    yield _threads(bench)
    yield _text(bench)
    yield _start_up(bench)


def _times(bench: Bench) -> Table:
    table = Table("Time and memory", [ours.method(bench)])
    for data in bench.inputs("local"):
        warm = ours.warm(bench, data.path, **data.question)
        whole = ours.whole(bench, data.path, **data.question)
        table.notes += data.notes
        table.rows.append(
            {
                "workload": data.name,
                **data.thresholds,
                "options": " ".join(as_flags(data.workload.options)),
                "itemsets": warm.itemsets,
                "warm, s": warm.seconds,
                "process, s": whole.seconds,
                "memory, MB": whole.megabytes,
                "phases, s": ", ".join(f"{phase} {seconds:.2f}" for phase, seconds in warm.phases.items()),
            }
        )
    return table


def _threads(bench: Bench) -> Table:
    table = Table("Threads")
    for data in bench.inputs("threads"):
        table.notes += data.notes
        seconds = {}
        for threads in sorted({1, bench.threads}):
            seconds[threads] = ours.warm(bench, data.path, **data.question, threads=threads).seconds
            table.rows.append(
                {
                    "workload": data.name,
                    "threads": threads,
                    "warm, s": seconds[threads],
                    "speed-up": seconds[1] / seconds[threads],
                    "memory, MB": ours.whole(bench, data.path, **data.question, threads=threads).megabytes,
                }
            )
    return table


def _text(bench: Bench) -> Table:
    table = Table("SPMF text against Parquet", [f"Whole commands, in turns: the median of {bench.repeats} runs."])
    for data in bench.inputs("text"):
        as_parquet, as_text = [], []
        for _ in range(bench.repeats):
            as_parquet.append(ours.whole(bench, data.path, **data.question))
            output = bench.fresh("result.txt")
            as_text.append(ours.whole(bench, data.path, **data.question, output=output, output_format="spmf"))
        parquet, text = median(as_parquet).seconds, median(as_text).seconds
        table.rows.append({"workload": data.name, "Parquet, s": parquet, "text, s": text, "ratio": text / parquet})
    return table


def _start_up(bench: Bench) -> Table:
    example = bench.fresh("example.csv")
    example.write_text(PAPER_EXAMPLE)
    thresholds = {"min_util": 20}
    bare, mining, helping = [], [], []
    for _ in range(bench.repeats):  # in turns, so that a slow spell of the machine falls on all three
        bare.append(succeed([sys.executable, "-c", BARE_IMPORT]))
        mining.append(ours.whole(bench, example, **thresholds))
        helping.append(succeed([ours.HUPNU, "--help"]))
    first = ours.first_run(bench, example, **thresholds)
    processes = {
        "bare import": median(bare),
        "`hupnu --help`": median(helping),
        "the paper's example": median(mining),
        "the paper's example, first run": first,
    }
    return Table(
        "Start-up",
        [
            f"The bare import is `{BARE_IMPORT}`.",
            "The first run follows `pip install`, and has an empty cache.",
        ],
        [
            {"command": name, "process, s": process.seconds, "to bare import": process.seconds / median(bare).seconds}
            for name, process in processes.items()
        ],
    )
