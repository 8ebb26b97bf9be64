"""Input that is grouped by transaction stays where it is read. Any other still gives the same blocks."""

import random
from collections import Counter

import pyarrow as pa
import pytest

from hupnu_spark import InputError
from hupnu_spark._core.data.grouped import unpacked
from hupnu_spark._engines.spark.blocks import loading
from hupnu_spark._engines.spark.connection.failures import readable_failures
from hupnu_spark._engines.spark.engine import spark_engine
from hupnu_spark._options.reading import ReadOptions
from hupnu_spark._options.running import EngineOptions
from hupnu_spark._ui.progress import Progress
from tests.support.core_steps import random_database
from tests.support.oracle import as_table

pytestmark = pytest.mark.spark

LINES = [tuple(row.values()) for row in as_table(random_database(1, 400, 8, density=0.5)).to_pylist()]
AGAIN = [(transaction, item, 1, 0.0) for transaction, item, _, _ in LINES[100:1300:300]]
"""Lines that repeat an item."""


def named(lines):
    return [(f"{transaction * 7919 % 401}", *rest) for transaction, *rest in lines]


def frame_of(spark, lines, tasks):
    kind = "string" if isinstance(lines[0][0], str) else "long"
    rows = spark.sparkContext.parallelize(lines, tasks)
    return spark.createDataFrame(rows, f"transaction {kind}, item int, utility long, probability double")


def contents(engine):
    """Each transaction's lines. One that is in two blocks is there twice."""

    def transactions(block):
        lines, own = unpacked(block), {}
        for row in zip(lines.transactions.to_pylist(), lines.items.to_pylist(), lines.utilities.tolist(), strict=True):
            own.setdefault(row[0], []).append(row[1:])
        return [(transaction, sorted(items)) for transaction, items in own.items()]

    return sorted(one for block in engine.gather("checking", transactions) for one in block)


def expected(lines):
    own = {}
    for transaction, item, utility, _ in lines:
        own.setdefault(transaction, Counter())[item] += utility
    return sorted((transaction, sorted(items.items())) for transaction, items in own.items())


def engine_of(spark, **options):
    return spark_engine(EngineOptions(worker_memory="200k", **options), Progress(False), spark)


@pytest.mark.parametrize(
    ("lines", "stays", "ids_move"),
    [
        pytest.param(LINES, True, False, id="sorted"),
        pytest.param(named(LINES), True, True, id="grouped", marks=pytest.mark.once),
        pytest.param([*LINES[:101], *AGAIN[:1], *LINES[101:], *AGAIN], True, True, id="a few lines late"),
        pytest.param([*LINES, *AGAIN, *LINES[:800]], False, True, id="much of it twice", marks=pytest.mark.once),
        pytest.param(random.Random(0).sample([*LINES, *AGAIN], len(LINES) + 4), False, True, id="shuffled"),
    ],
)
def test_every_transaction_is_whole_and_in_one_block(spark, lines, stays, ids_move):
    with engine_of(spark) as engine:
        totals = engine.load(frame_of(spark, lines, 3), ReadOptions()).totals
        assert (engine.grouped, engine.shuffled["reading"] > 0) == (stays, ids_move)
        assert contents(engine) == expected(lines)
        items = engine.input.items
    pairs = {line[:2] for line in lines}
    assert (totals.transactions, totals.lines, totals.merged_lines) == (400, len(lines), len(lines) - len(pairs))
    assert totals.gains == sum(max(utility, 0) for _, own in expected(lines) for _, utility in own)
    assert dict(zip(items.items.to_pylist(), items.stats["support"], strict=True)) == Counter(item for _, item in pairs)


@pytest.mark.once
def test_a_transaction_that_fills_whole_splits_and_a_scratch_folder(spark, tmp_path, monkeypatch):
    monkeypatch.setattr(loading, "_LEAST_PER_TASK", 2)
    lines = [(0, 0, 1, 1.0), *((1, item, 1, 1.0) for item in range(40)), (2, 0, 1, 1.0)]
    with engine_of(spark, scratch=tmp_path) as engine:
        engine.load(frame_of(spark, lines, 5), ReadOptions())
        assert engine.grouped and engine.input.tasks > 1 and contents(engine) == expected(lines)


@pytest.mark.once
def test_what_one_task_read_alone_is_spread(spark, monkeypatch):
    monkeypatch.setattr(loading, "_LEAST_PER_TASK", 100)
    with engine_of(spark) as engine:
        engine.load(frame_of(spark, LINES, 1), ReadOptions())
        assert engine.input.tasks == 2 and contents(engine) == expected(LINES)


@pytest.mark.once
def test_blocks_that_are_made_again_may_come_in_another_order_but_not_differ(spark, tmp_path):
    how = tmp_path / "how"

    def rows(batches):
        for _ in batches:
            lines = {
                "as before": LINES,
                "backwards": LINES[::-1],
                "fewer": LINES[:-30],
                "scattered": LINES[::2] + LINES[1::2],
            }[how.read_text()]
            yield pa.record_batch([*map(list, zip(*lines, strict=True))], ["transaction", "item", "utility", "p"])

    def lose_blocks(then):
        how.write_text(then)
        ours.update(set(spark.sparkContext._jsc.getPersistentRDDs()) - before)
        assert ours
        for number in ours:  # the RDD stays marked as cached, so Spark makes them again
            spark.sparkContext._jsc.sc().unpersistRDD(number, True)

    how.write_text("as before")
    before, ours = set(spark.sparkContext._jsc.getPersistentRDDs()), set()
    frame = spark.range(0, 1, 1, 1).mapInArrow(rows, "transaction long, item long, utility long, p double").drop("p")
    with engine_of(spark) as engine:
        engine.load(frame, ReadOptions())
        lose_blocks("backwards")
        assert contents(engine) == expected(LINES)
        for how_else in ("fewer", "scattered"):
            lose_blocks(how_else)
            with pytest.raises(InputError, match="got other rows"), readable_failures():
                contents(engine)
