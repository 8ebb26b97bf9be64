"""The least that a question costs in a session that is already running."""

from __future__ import annotations

from collections.abc import Iterator
from statistics import median

from benchmarks import answers
from benchmarks.bench import Bench
from benchmarks.report import Table
from benchmarks.standalone import REPOSITORY
from benchmarks.versions import in_one_session, require_spark, with_release

_WARM_UP = 2


def run(bench: Bench) -> Iterator[Table]:
    require_spark()
    method = (
        f"`mine` on examples/paper.csv in a session on local[{bench.threads}]: the median of {bench.repeats} calls of "
        f"each kind, in turns, after {_WARM_UP} that are not timed. Each version has a session of its own."
    )
    table, found = Table("The paper's example in a warm session", [method]), set()
    question = {"data": REPOSITORY / "examples/paper.csv", "min_util": 20, "min_pro": 0.25}
    ours: dict[str, float] = {}
    for version in with_release(bench):
        output = bench.fresh("result")
        kinds = {"kept in Spark": question, "to Parquet": question | {"output": output, "overwrite": True}}
        calls = in_one_session(bench, version, list(kinds.values()) * (_WARM_UP // len(kinds) + bench.repeats))
        found.add(answers.of_result(output))
        for first, kind in enumerate(kinds, _WARM_UP):
            timed = calls[first :: len(kinds)]
            seconds = median(call.seconds for call in timed)
            table.rows.append(
                {"version": version.name, "result": kind, "seconds": seconds, "jobs": timed[-1].jobs}
                | {"× this version": seconds / ours.setdefault(kind, seconds)}
            )
        if len(found) > 1 or len({call.summary["itemsets"] for call in calls}) > 1:
            bench.failures.append(f"The paper's example: the answers of {version.name} differ.")
        yield table
