"""`hupnu_spark.ml.HUPNU` beside MLlib's FPGrowth, where both answer the same question."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from benchmarks.bench import Bench, Skip
from benchmarks.report import Table
from hupnu_spark._engines.java import java_problem

SUPPORTS = {"retail": 0.001, "kosarak-1m": 0.005}
"""With no utilities to prune by, these need more than their min_pro, which other workloads use as it is."""
MIN_CONFIDENCE = 0.5
TRANSFORMED = 20_000


class _Run(NamedTuple):
    fit: float
    transform: float
    answer: tuple[int, ...]
    """The count and a checksum of the itemsets, and the same of the rules."""


def run(bench: Bench) -> Iterator[Table]:
    if problem := java_problem():
        raise Skip(problem)
    from pyspark.ml.fpm import FPGrowth

    from hupnu_spark._engines.spark.connection.session import session_for
    from hupnu_spark.ml import HUPNU

    method = (
        f"One session on local[{bench.threads}], with the baskets cached as arrays of items: every utility and "
        f"probability is 1. Each estimator has run once on a sample. Times are the median of {bench.repeats}. Fit "
        f"includes computing every itemset, and every rule with a confidence of {MIN_CONFIDENCE}. Transform is of "
        f"{TRANSFORMED:,} baskets; FPGrowth lists every consequent, and HUPNU the best five."
    )
    warm = False
    with session_for(threads=bench.threads, conf={"spark.sql.shuffle.partitions": 2 * bench.threads}) as spark:
        for data in bench.inputs("mllib"):
            lines = spark.read.parquet(str(data.path))
            baskets = lines.groupBy("transaction").agg({"item": "collect_set"}).toDF("transaction", "items").cache()
            some = baskets.limit(TRANSFORMED).repartition(bench.threads).cache()
            baskets.count()
            some.count()
            support, runs = SUPPORTS.get(data.name) or float(data.workload.min_pro), {}
            for kind in (HUPNU, FPGrowth):
                if not warm:
                    _timed(kind(minSupport=0.02, minConfidence=MIN_CONFIDENCE), some, some)
                estimator = kind(minSupport=support, minConfidence=MIN_CONFIDENCE)
                runs[kind] = sorted(_timed(estimator, baskets, some) for _ in range(bench.repeats))[bench.repeats // 2]
            (ours, theirs), warm = runs.values(), True
            if ours.answer != theirs.answer:
                bench.failures.append(f"{data.name}: HUPNU and FPGrowth disagree: {ours.answer} and {theirs.answer}.")
            rows = [
                {
                    "estimator": kind.__name__,
                    "itemsets": one.answer[0],
                    "rules": one.answer[2],
                    "equal": "yes" if ours.answer == theirs.answer else "NO",
                    "fit, s": one.fit,
                    "transform, s": one.transform,
                }
                for kind, one in runs.items()
            ]
            baskets.unpersist()
            some.unpersist()
            yield Table(f"{data.name}, with minSupport {support}", [method, *data.notes], rows)


def _timed(estimator: Any, baskets: Any, some: Any) -> _Run:
    began = time.perf_counter()
    model = estimator.fit(baskets)
    itemsets = model.freqItemsets if hasattr(model, "close") else model.freqItemsets.cache()  # ours are held already
    answer = (
        *_checksum(itemsets, "array_sort(items), freq"),
        *_checksum(model.associationRules, "array_sort(antecedent), consequent, confidence"),
    )
    fitted = time.perf_counter()
    model.transform(some).write.format("noop").mode("overwrite").save()
    transformed = time.perf_counter()
    release = getattr(model, "close", itemsets.unpersist)
    release()
    return _Run(fitted - began, transformed - fitted, answer)


def _checksum(frame: Any, columns: str) -> tuple[int, int]:
    return tuple(frame.selectExpr("count(*)", f"bit_xor(xxhash64({columns}))").first())
