"""What only Spark has: splits of one file, and DataFrames."""

from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hupnu_spark import InputError
from hupnu_spark._engines.spark.reading import opening, parquet_by_arrow
from hupnu_spark._input.formats import parquet
from hupnu_spark._options.reading import ReadOptions
from tests.input import writers
from tests.input.readers import database, read_local, read_spark

pytestmark = pytest.mark.spark

HEADER = "tid,item,utility\n"
ROWS = "".join(f"{n // 3},{n % 7},{n}\r\n" for n in range(2000))


@pytest.fixture(scope="module")
def splitting(spark):
    """A session that cuts these files into a few splits."""
    session = spark.newSession()
    session.conf.set("spark.sql.files.maxPartitionBytes", 10_000)
    return session


def test_a_plain_file_is_read_once(splitting, save):
    path = save("Title\n" + HEADER + ROWS)
    found = read_spark(splitting, path)
    assert (found.by_id, found.passes) == (read_local(path).by_id, 1)
    assert len(found.batches) == 3


def test_line_numbers_count_earlier_splits(splitting, save):
    with pytest.raises(InputError, match=r"data\.txt, line 2004: in column 'utility', 'x'"):
        read_spark(splitting, save("Title\n" + HEADER + ROWS + "\n1,1,x\n" + ROWS + "1,1,y\n"))


def test_made_up_ids_ascend_across_splits(splitting, save):
    found = read_spark(splitting, save("".join(f"{n}:1:1\n" for n in range(2500))))
    assert found.transactions == database(*([(n, 1)] for n in range(2500)))


def test_a_split_inside_quotes(splitting, save):
    path = save(HEADER + "1,a,1\n" + '2,"' + "3,fake,3\n" * 1500 + '",2\n4,b,4\n')
    found = read_spark(splitting, path)
    assert (found.by_id, found.passes) == (read_local(path).by_id, 2)
    assert set(found.by_id) == {1, 2, 4}


def test_each_file_keeps_its_own_layout(splitting, save):
    save(HEADER + "1,1,1\n", "in/a.csv")
    folder = save("utility,item,tid\n" + ROWS, "in/b.csv").parent
    assert read_spark(splitting, folder).by_id == read_local(folder).by_id


def test_one_file_that_is_not_lines(spark, save):
    save(HEADER + "1,a,1\n", "in/a.csv")
    folder = save((HEADER + "1,Ċ,2\n").encode("utf-16"), "in/b.csv").parent
    assert read_spark(spark, folder).transactions == database([("a", 1), ("Ċ", 2)])


def test_a_name_that_spark_ignores_is_explained(spark, save):
    with pytest.raises(InputError, match="Spark ignores files"):
        read_spark(spark, save(HEADER + "1,a,1\n", "_sales.csv"))


@pytest.mark.parametrize("direct", [True, False])
def test_parquet_files_are_read_alike_by_workers_and_by_the_jvm(spark, tmp_path, monkeypatch, direct):
    monkeypatch.setattr(parquet, "BATCH_ROWS", 20)
    monkeypatch.setattr(parquet_by_arrow, "is_connect", lambda _: not direct)
    lines = {"tid": [n // 3 for n in range(100)], "item": [n % 7 for n in range(100)], "utility": [*range(100)]}
    pq.write_table(pa.table(lines), tmp_path / "a.parquet", row_group_size=10)
    pq.write_table(pa.table(lines)[:50], tmp_path / "b.parquet", row_group_size=10)
    assert (opening.open_input(spark, tmp_path, ReadOptions()).frame.columns == ["id"]) == direct
    assert read_spark(spark, tmp_path).by_id == read_local(tmp_path).by_id
    lines["utility"][76] = None
    pq.write_table(pa.table(lines), tmp_path / "b.parquet", row_group_size=10)
    with pytest.raises(InputError, match=r"b\.parquet, row 77"):
        read_spark(spark, tmp_path)


def test_a_dataframe_of_lines(spark):
    frame = spark.sql(
        "SELECT 'x' AS `Order.ID`, ' a' AS item, 3 AS qty, CAST(0.1 AS FLOAT) AS price, 0.25 AS prob, map(1, 2) AS m"
    )
    units = spark.sql("SELECT 'a' AS item, 1.5 AS unit_utility")
    assert read_spark(spark, frame).by_id == {"x": [("a", Decimal("0.3"), 0.25)]}
    assert read_spark(spark, frame, unit_utilities=units).transactions == database([("a", 4.5, 0.25)])
    with pytest.raises(InputError, match="the DataFrame, transaction 'x': in column 'qty', 3 is not between 0 and 1"):
        read_spark(spark, frame, probability_col="qty")


def test_made_up_ids_do_not_depend_on_the_order_within_a_partition(spark):
    frame = spark.range(0, 20, 1, 2).selectExpr("id", "array(named_struct('item', id, 'utility', 2)) AS lines")
    found = read_spark(spark, frame)
    assert found.transactions == database(*([(n, 2)] for n in range(20)))
    assert read_spark(spark, frame.sortWithinPartitions("id", ascending=False)).by_id == found.by_id


def test_unit_utilities_found_through_spark(spark, save, tmp_path):
    save("1,5\n", "units-a.txt")
    save("2,6\n", "units-b.txt")
    found = read_spark(spark, save("1 2\n"), unit_utilities=tmp_path / "units-{a,b}.txt")
    assert found.transactions == database([(1, 5), (2, 6)])


def test_long_lists_in_a_dataframe_are_counted_and_cut(spark):
    frame = spark.range(0, 4000, 1, 1).selectExpr("sequence(1, IF(id < 300, 1, 300)) AS items")
    options = {"default_unit_utility": 1}
    assert opening.open_input(spark, frame, ReadOptions(**options)).estimated_lines == 300 + 3700 * 300
    batches = read_spark(spark, frame, **options).batches
    assert max(map(len, batches)) < 600_000
    assert sum(map(len, batches)) == 300 + 3700 * 300


def test_a_wide_dataframe(spark):
    frame = spark.sql("SELECT current_date() AS day, id > 0 AS `a.b`, id AS c FROM range(3)")
    found = read_spark(spark, frame, format="wide", default_unit_utility=1)
    assert sorted(found.transactions) == database([("a.b", 1), ("c", 1)], [("a.b", 1), ("c", 2)])
    assert found.report.empty_transactions == 1


@pytest.mark.parametrize("form", ["baskets", "one-hot"])
def test_baskets_across_splits(splitting, save, form):
    baskets = [[f"w{k}" for k in range(n % 3, n % 7 + 3)] for n in range(1200)]
    path = save(writers.BASKET_FORMATS[form][0](baskets))
    found = read_spark(splitting, path, default_unit_utility=1)
    assert (found.transactions, found.passes) == (database(*([(i, 1) for i in b] for b in baskets)), 1)
    assert len(found.batches) > 1
