"""The local engine against SPMF's FHN, EFIM, D2HUP, CLSMiner and EFIM-Closed, on the same files."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from statistics import geometric_mean

from benchmarks import answers, ours, spmf
from benchmarks.bench import Bench
from benchmarks.report import Table

SPMF_METHOD = (
    "Each peer runs once, with Java's default heap, and searches on one thread. Its own time is the one that it "
    "prints: it covers reading, mining and writing text, and Java's compiling as it goes, but not Java's start. "
    "Once one peer has finished a file, the next is stopped at twice that time. "
    "Answers are equal if their counts and a 64-bit fingerprint of every itemset with its utility are."
)


def run(bench: Bench) -> Iterator[Table]:
    jar = spmf.find_jar()
    our_runs = Table("Our runs", [ours.method(bench)])
    peer_runs = Table("SPMF's runs", [SPMF_METHOD])
    ratios = Table("Times faster than the fastest peer that gave the same answer")

    for data in bench.inputs("peers"):
        if float(data.workload.min_pro.rstrip("%")) or not data.workload.min_util.isdecimal():
            bench.skipped.append(f"{data.name}: SPMF takes no min_pro, and only a whole number as min_util.")
            continue
        if data.workload.options.keys() - {"closed"}:
            bench.skipped.append(f"{data.name}: SPMF takes no option but --closed.")
            continue
        one_thread = ours.warm(bench, data.path, **data.question, threads=1)
        warm = ours.warm(bench, data.path, **data.question)
        whole = ours.whole(bench, data.path, **data.question)
        our_runs.notes += data.notes
        our_runs.rows.append(
            {
                "workload": data.name,
                "min_util": int(data.workload.min_util),
                "itemsets": warm.itemsets,
                "warm, s": warm.seconds,
                "warm on one thread, s": one_thread.seconds,
                "process, s": whole.seconds,
                "memory, MB": whole.megabytes,
            }
        )

        answer = answers.of_result(warm.result)
        peers = spmf.run_all(bench, jar, data.path, data.workload.min_util, "closed" in data.workload.options)
        for peer in peers:
            verdict = peer.problem or "equal"
            if peer.answer and peer.answer != answer:
                verdict = f"differs: {peer.answer.itemsets:,} itemsets"
                bench.failures.append(f"{data.name}: the answer of {peer.algorithm} {verdict}.")
            peer_runs.rows.append(
                {
                    "workload": data.name,
                    "peer": peer.algorithm,
                    "own time, s": peer.seconds,
                    "process, s": peer.process_seconds,
                    "memory, MB": peer.megabytes,
                    "answer": verdict,
                }
            )

        finished = {peer.seconds: peer for peer in peers if peer.answer == answer and peer.seconds}
        stopped = {peer.process_seconds: peer for peer in peers if peer.timed_out}
        if timed := finished or stopped:
            seconds = min(timed)
            ratios.rows.append(
                {
                    "workload": data.name,
                    "against": " or ".join(peer.algorithm for peer in peers),
                    "bound": "" if finished else "at least",
                    "warm": seconds / warm.seconds,
                    "warm on one thread": seconds / one_thread.seconds,
                    "process": timed[seconds].process_seconds / whole.seconds,
                }
            )
        else:
            ratios.notes.append(f"`{data.name}` is left out, as no peer finished with the same answer.")

    ratios.notes.append(
        "Warm times are set against SPMF's own time, and process against process. Where no peer finished, the time "
        "limit stands in, which gives a bound and no check of the answer."
    )
    _add_geometric_means(ratios)
    yield from (our_runs, peer_runs, ratios)


def _add_geometric_means(ratios: Table) -> None:
    families = defaultdict(list)
    for row in ratios.rows:
        families[row["against"]].append(row)
    for against, rows in families.items():
        means = {name: geometric_mean(row[name] for row in rows) for name in ("warm", "warm on one thread", "process")}
        bound = max(row["bound"] for row in rows)
        ratios.rows.append({"workload": f"geometric mean of {len(rows)}", "against": against, "bound": bound, **means})
