"""Run the command line as users do, and make inputs that keep it busy."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from benchmarks.standalone import spark_environment

REPOSITORY = Path(__file__).resolve().parents[2]
EXAMPLE = REPOSITORY / "examples/paper.csv"
PAPER_THRESHOLDS = ["--min-util", "20", "--min-pro", "0.25"]
HUPNU = [sys.executable, "-m", "hupnu_spark"]


def run(command, cwd=None, **environment):
    options = {"capture_output": True, "text": True, "timeout": 400, "check": False}
    return subprocess.run(list(map(str, command)), cwd=cwd, env=spark_environment(**environment), **options)


def hupnu(*arguments, **options):
    return run([*HUPNU, *arguments], **options)


def assert_fails(done, status, *words):
    assert done.returncode == status, done.stderr
    said = done.stderr + done.stdout  # spark-submit joins the two
    assert all(word in said for word in words), said
    assert "Traceback" not in said and "\tat " not in said, said


def one_long_transaction(length):
    """With min_util 1, it has 2 ** length - 1 itemsets."""
    return pa.table({"transaction": [0] * length, "item": range(length), "utility": [1] * length})


def slow_to_search(rows, items):
    """Dense, uncertain and with heavy losses, so that bounds are loose: much work for few itemsets."""
    rng = np.random.default_rng(0)
    lines = rows * items
    return pa.table(
        {
            "transaction": np.repeat(np.arange(rows), items),
            "item": np.tile(np.arange(items), rows),
            "utility": rng.integers(-100, 101, lines),
            "probability": rng.uniform(0.9, 1, lines),
        }
    )


def stored(table, path):
    pq.write_table(table, path)
    return path


def fingerprint(folder):
    """Count and checksums of a stored result. A lost, repeated or changed itemset alters it."""
    table = pq.read_table(folder)
    squares = pc.sum(pc.power(pc.list_flatten(table["items"]).cast(pa.int64()), 2)).as_py()
    return len(table), squares, pc.sum(table["utility"]).as_py(), pc.sum(table["support"]).as_py()
