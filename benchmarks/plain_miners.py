"""Time one miner of plain itemsets or rules, from a FIMI file to memory: python -m benchmarks.plain_miners JSON"""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

CONFIDENCE = 0.5


def _baskets(path: str) -> list[list[str]]:
    with Path(path).open() as lines:
        return [line.split() for line in lines]


def _ours(path: str, support: int, rules: bool, threads: int) -> Callable[[], tuple[int, int]]:
    import pyarrow.compute as pc

    import hupnu_spark

    options: dict[str, Any] = {"min_util": 0, "min_support": support, "default_unit_utility": 1}
    options |= {"threads": threads, "progress": False}
    if rules:
        table = hupnu_spark.rules(path, min_confidence=CONFIDENCE, **options).to_arrow()
    else:
        table = hupnu_spark.mine(path, **options).itemsets
    return lambda: (len(table), pc.sum(table["support"]).as_py() or 0)


def _pyfim(path: str, support: int, rules: bool, _: int) -> Callable[[], tuple[int, int]]:
    import fim

    baskets = _baskets(path)
    if rules:  # "o" takes a rule's support to be that of both its sides
        found = fim.fpgrowth(baskets, "r", -support, zmin=2, conf=100 * CONFIDENCE, report="acl", mode="o")
        return lambda: (len(found), sum(rule[2] for rule in found))
    found = fim.fpgrowth(baskets, "s", -support)

    def figures() -> tuple[int, int]:  # it leaves out the itemsets that are in every transaction
        everywhere = 2 ** len(set.intersection(*map(set, baskets))) - 1
        return len(found) + everywhere, sum(count for _, count in found) + everywhere * len(baskets)

    return figures


def _rusket(path: str, support: int, rules: bool, _: int) -> Callable[[], tuple[int, int]]:
    import rusket

    baskets = _baskets(path)
    found = rusket.fpgrowth(rusket.from_transactions(baskets), (support - 0.5) / len(baskets))
    if rules:
        kept = ["support", "confidence", "lift"]
        found = rusket.association_rules(found, len(baskets), min_threshold=CONFIDENCE - 1e-12, return_metrics=kept)

    def figures() -> tuple[int, int]:
        supports = (found[found["consequents"].map(len) == 1] if rules else found)["support"]
        return len(supports), int((supports * len(baskets)).round().sum())

    return figures


MINERS = {"ours": _ours, "pyfim": _pyfim, "rusket": _rusket}


def main(miner: str, repeats: int, question: list[Any]) -> None:
    """Print the seconds of each run but the first, the number of results, and the sum of their supports."""
    seconds = []
    for _ in range(1 + repeats):
        start = time.perf_counter()
        figures = MINERS[miner](*question)
        seconds.append(time.perf_counter() - start)
        answer = figures()
        del figures
    print(json.dumps([seconds[1:], answer]))


if __name__ == "__main__":
    main(*json.loads(sys.argv[1]))
