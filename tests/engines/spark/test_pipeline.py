"""`mine` on real Spark."""

import gzip
import math
import random
import threading
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import hupnu_spark
from hupnu_spark import InputError, TooManyItemsetsError
from hupnu_spark._core.data.buckets import scatter
from hupnu_spark._core.data.database import Rows
from hupnu_spark._core.data.narrow import NarrowLines
from hupnu_spark._engines.spark.blocks import packing
from hupnu_spark._engines.spark.cluster import Cluster
from hupnu_spark._engines.spark.pipeline import partitioning, watching
from hupnu_spark._engines.spark.transport import observing, parcels, stages
from hupnu_spark._ui.progress import Progress
from tests.support.commands import EXAMPLE, one_long_transaction, slow_to_search
from tests.support.core_steps import as_dict, filtered, in_quarters, lines_of, questions, random_database
from tests.support.oracle import PAPER, PAPER_PHUIS, as_table, assert_same, brute_force

pytestmark = pytest.mark.spark


@pytest.fixture(scope="module")
def mine(spark):
    return lambda data, **options: hupnu_spark.mine(data, spark=spark, progress=False, **options)


def collected(result):
    with result:
        return as_dict(pa.Table.from_pylist([row.asDict() for row in result.itemsets.collect()]))


def shuffled_frame(spark, db, partitions):
    rows = [tuple(row.values()) for row in as_table(db).to_pylist()]
    random.Random(partitions).shuffle(rows)
    schema = "transaction long, item int, utility long, probability double"
    return spark.createDataFrame(rows, schema).repartition(partitions)


def cached(spark):
    return set(spark.sparkContext._jsc.getPersistentRDDs())


def test_the_papers_example_leaves_the_session_as_it_was(spark, mine):
    before = spark.sql("SET").collect(), cached(spark)
    spark.sparkContext.setJobDescription("the caller's")
    result = mine(EXAMPLE, min_util=20, min_pro=0.25)
    assert len(cached(spark) - before[1]) == 1
    assert result.itemsets.schema.simpleString() == (
        "struct<items:array<string>,utility:double,expected_support:double,support:bigint>"
    )
    assert result.top(2, contains="c")["items"].to_pylist() == [["a", "c"], ["b", "c", "e"]]
    assert_same(as_dict(pa.Table.from_batches(result.batches())), PAPER_PHUIS)
    assert_same(collected(result), PAPER_PHUIS)
    assert (spark.sql("SET").collect(), cached(spark)) == before
    assert spark.sparkContext.getLocalProperty("spark.job.description") == "the caller's"


@pytest.mark.parametrize(("inputs", "partitions"), [(1, 1), (3, 11)])
def test_any_number_of_partitions_and_any_row_order(spark, mine, inputs, partitions):
    db = random_database(inputs, 60, 10, density=0.6)
    result = mine(shuffled_frame(spark, db, inputs), min_util=25, min_pro=0.02, partitions=partitions)
    assert len(result.summary["partitions"]) == partitions
    assert result.itemsets.schema["items"].dataType.elementType.simpleString() == "int"
    assert_same(collected(result), brute_force(db, 25, 0.02))


@settings(max_examples=8, phases=[Phase.generate])
@given(questions(), st.integers(1, 4), st.sampled_from(["1g", "16k"]))
def test_mixes_of_options_agree_with_brute_force(mine, question, partitions, memory):
    db, options = question
    result = mine(as_table(db), partitions=partitions, worker_memory=memory, **options)
    assert_same(collected(result), filtered(db, **options))


def test_top_k_in_two_rounds(mine):
    db = random_database(3, 120, 24, density=0.15)
    result = mine(as_table(db), top_k=60, min_pro=0.02, partitions=3)
    assert "finding a floor" in result.summary["seconds"]
    assert_same(collected(result), filtered(db, top_k=60, min_pro=0.02))


@pytest.fixture(scope="module")
def larger_than_a_worker(spark):
    db = in_quarters(random_database(5, 900, 10, density=0.6))
    with hupnu_spark.read(as_table(db), spark=spark, worker_memory="1m", progress=False) as data:
        yield db, data


@pytest.mark.parametrize(
    "options",
    [
        {"min_util": 900, "min_pro": 0.02},
        pytest.param({"min_util": 400, "weighted": True, "max_length": 4}, marks=pytest.mark.once),
        pytest.param({"min_util": 900, "closed": True, "min_support": 20}, marks=pytest.mark.once),
        pytest.param({"top_k": 9, "closed": True, "min_all_confidence": 0.2}, marks=pytest.mark.once),
        pytest.param({"top_k": 14, "weighted": True, "min_length": 3}, marks=pytest.mark.once),
    ],
    ids=str,
)
def test_what_is_too_large_for_a_worker_is_counted_in_place(larger_than_a_worker, options):
    db, data = larger_than_a_worker
    result = hupnu_spark.mine(data, progress=False, **options)
    summary, want = result.summary, filtered(db, **options)
    assert summary["blocks"] > 2 and summary["in_place"]["itemsets"]
    assert all(partition["entries"] < summary["lines"] for partition in summary["partitions"])
    assert summary["itemsets"] == len(want) and result.top(3)["items"].to_pylist() == [*map(list, want)][:3]
    assert_same(collected(result), want)


@pytest.mark.once
def test_a_wrong_estimate_spills(larger_than_a_worker, monkeypatch):
    monkeypatch.setattr(partitioning.Room, "of", lambda _: partitioning.Room(10**9, 10**9, 10**9))
    db, data = larger_than_a_worker
    result = hupnu_spark.mine(data, min_util=900, progress=False)
    assert result.summary["spilled_bytes"] and not result.summary["in_place"]["passes"]
    assert_same(collected(result), filtered(db, min_util=900))


@pytest.mark.once
def test_many_partitions_are_planned_side_by_side(mine):
    db = random_database(6, 60, 11, density=0.6)
    result = mine(as_table(db), min_util=30, min_pro=0.01, partitions=30)
    assert len(result.summary["partitions"]) > partitioning._SPANS_PER_TASK
    assert_same(collected(result), brute_force(db, 30, 0.01))


def test_a_small_run_takes_few_jobs_and_caches_only_its_input(spark, mine, tmp_path, monkeypatch):
    held, hold = [], Cluster.hold
    monkeypatch.setattr(Cluster, "hold", lambda *arguments: held.append(1) or hold(*arguments))
    scheduler = spark.sparkContext._jsc.sc().dagScheduler()
    before = scheduler.numTotalJobs()
    mine(EXAMPLE, min_util=20, min_pro=0.25, output=tmp_path / "result")
    assert scheduler.numTotalJobs() - before <= 9 and len(held) == 1


@pytest.mark.once
def test_reports_that_spark_drops_are_fetched_again(mine, tmp_path, monkeypatch):
    taken_out = observing.taken_out
    monkeypatch.setattr(observing, "taken_out", lambda *arguments: taken_out(*arguments) and None)
    result = mine(EXAMPLE, min_util=20, min_pro=0.25, output=tmp_path / "result")
    assert result.summary["itemsets"] == 10
    assert_same(collected(result), PAPER_PHUIS)


def test_output_is_stored_replaced_and_opened(spark, mine, tmp_path):
    output, before = tmp_path / "odd [name] 100%20", cached(spark)
    assert not len(mine(EXAMPLE, min_util=10**6, output=output))
    assert pq.read_table(output).schema.names == ["items", "utility", "expected_support", "support"]
    with pytest.raises(InputError, match="overwrite"):
        mine(EXAMPLE, min_util=20, output=output)
    result = mine(EXAMPLE, min_util=20, min_pro=0.25, output=output, overwrite=True)
    assert cached(spark) == before
    assert_same(collected(result), PAPER_PHUIS)
    assert_same(as_dict(hupnu_spark.load(output).itemsets), PAPER_PHUIS)
    assert [path.name for path in tmp_path.iterdir()] == [output.name]
    with pytest.raises(InputError, match="holds the input"):
        mine(spark.read.parquet(f"{tmp_path}/odd*"), min_util=1, output=output, overwrite=True)
    with pytest.raises(InputError, match="not a hupnu result"):
        mine(EXAMPLE, min_util=20, output=tmp_path, overwrite=True)


def test_a_scratch_folder_lasts_as_long_as_the_result_needs_it(spark, mine, tmp_path):
    before = cached(spark)
    result = mine(as_table(PAPER), min_util=20, min_pro=0.25, scratch=tmp_path, partitions=2)
    assert cached(spark) == before and len(list(tmp_path.iterdir())) == 1
    assert_same(collected(result), PAPER_PHUIS)
    assert not list(tmp_path.iterdir())


def test_bad_input_that_an_executor_finds(spark, mine, tmp_path):
    before = cached(spark)
    table = pa.table({"transaction": [1, 2, 3], "item": [1, 1, 1], "utility": [2**62] * 3})
    with pytest.raises(InputError, match="does not fit 64 bits"):
        mine(table, min_util=1, output=tmp_path / "result")
    assert not list(tmp_path.iterdir()) and cached(spark) == before


def test_a_file_that_is_damaged_past_its_start(mine, tmp_path):
    rows = "".join(f"{number},{number % 97},1\n" for number in range(200_000))
    (tmp_path / "lines.csv.gz").write_bytes(gzip.compress(f"transaction,item,utility\n{rows}".encode())[:-1000])
    with pytest.raises(InputError, match=r"lines\.csv\.gz cannot be read"):
        mine(tmp_path / "lines.csv.gz", min_util=1)


@pytest.mark.once
def test_a_runaway_search_stops_and_leaves_nothing(spark, mine, tmp_path):
    before = cached(spark)
    with pytest.raises(TooManyItemsetsError, match="max_length"):
        mine(one_long_transaction(100), min_util=1, max_itemsets=10**6, output=tmp_path / "result")
    assert not list(tmp_path.iterdir()) and cached(spark) == before


@pytest.mark.once
def test_the_limit_holds_for_the_sum_of_the_partitions(mine):
    with pytest.raises(TooManyItemsetsError):
        mine(one_long_transaction(10), min_util=1, max_itemsets=1022, partitions=3)


@pytest.mark.once
@pytest.mark.parametrize("output", [None, "result"])
def test_partitions_that_paused_to_count_go_on_where_they_were(mine, tmp_path, monkeypatch, output):
    monkeypatch.setattr(partitioning, "_WARY_ITEMSETS", 40_000)
    total = 2**17 - 1
    result = mine(
        one_long_transaction(17), min_util=1, max_itemsets=total, partitions=2, output=output and tmp_path / output
    )
    assert result.summary["shipped_lines"] > 2 * 17
    assert result.summary["itemsets"] == result.itemsets.count() == result.itemsets.distinct().count() == total


@pytest.mark.slow
@pytest.mark.once
def test_a_stuck_search_says_so_while_it_runs(spark, mine, monkeypatch):
    notices = []

    def cancel(_, notice):
        notices.append(notice)
        while not ended.wait(0.2):
            spark.sparkContext.cancelAllJobs()

    ended = threading.Event()
    monkeypatch.setattr(watching, "FIRST_LOOK_SECONDS", 1)
    monkeypatch.setattr(Progress, "notice", cancel)
    with pytest.raises(hupnu_spark.HupnuError):
        mine(slow_to_search(200, 60), top_k=5, contains=[0], partitions=1)
    ended.set()
    assert "looks stuck" in notices[0]


def test_a_running_session_is_never_reconfigured(mine):
    with pytest.raises(InputError, match="never changes a running session"):
        mine(EXAMPLE, min_util=1, conf={"spark.sql.shuffle.partitions": 77})


def test_inspect_and_explain_match_the_local_engine(spark):
    there, here = (hupnu_spark.inspect(EXAMPLE, **how).summary for how in ({"spark": spark}, {"engine": "local"}))
    assert math.isclose(there["probabilities"].pop("mean"), here["probabilities"].pop("mean"))
    assert there == here
    there, here = (hupnu_spark.explain(EXAMPLE, ["c", "e"], **how) for how in ({"spark": spark}, {"engine": "local"}))
    assert repr(there) == repr(here)


def test_each_key_gets_a_task_of_its_own(spark):
    keys = spark.range(37).selectExpr("cast(id as int) as key")
    rows = stages.route(keys, 37).selectExpr("key", "spark_partition_id()").collect()
    assert sorted(map(tuple, rows)) == [(key, key) for key in range(37)]


def test_a_task_that_runs_again_sends_the_same_bytes():
    lines = lines_of(random_database(1, 50, 8, density=0.5))
    lines = replace(lines, transactions=lines.transactions.cast(pa.string()), items=lines.items.cast(pa.string()))
    parts = list(parcels.send((0, NarrowLines(part)) for _, part in scatter(lines, 5)))
    first, again = (list(parcels.send(packing.pack_buckets(parcels.Inbox(order)))) for order in (parts, parts[::-1]))
    assert first == again


def test_small_parcels_share_a_batch():
    rng = random.Random(0)
    sizes = [rng.choice([0, 4080, 4096, 9000]) + rng.randrange(20) for _ in range(300)]
    sent = [(key % 7, rng.randbytes(size)) for key, size in enumerate([*sizes, 9_000_000, *sizes])]
    batches = list(parcels.send(sent))
    assert len(batches) < 20 and list(parcels.Inbox(batches)) == sent


def test_rows_arrive_in_their_own_types():
    ranks = np.arange(10, dtype=np.uint16)[::2]
    rows = Rows(np.array([2, 3], np.int8), ranks, np.array([-1, 2, 3, 4, 2**40]), np.linspace(0, 1, 5, dtype="f4"))
    [(_, back)] = parcels.Inbox(parcels.send([(0, rows)]))
    assert [(column.dtype, column.tolist()) for column in back] == [(column.dtype, column.tolist()) for column in rows]


def test_parcels_are_rebuilt_from_pieces_in_any_order():
    sent = [(key, random.Random(key).randbytes(size)) for key, size in enumerate([0, 4096, 50_000, 9_000_000])]
    pieces = pa.Table.from_batches(parcels.send(sent))
    pieces = pieces.take(random.Random(0).sample(range(len(pieces)), len(pieces)))
    assert sorted(parcels.Inbox(pieces.to_batches(100))) == sent
    assert sorted(parcels.opened(row.values() for row in pieces.to_pylist()), key=len) == [data for _, data in sent]
