"""Folders, globs and awkward names."""

import gzip
import re
import subprocess
import sys

import numpy as np
import polars as pl
import pyarrow as pa
import pytest

from hupnu_spark import InputError
from hupnu_spark._input.lines.batches import BATCH_ROWS
from hupnu_spark._input.local import estimate_lines
from hupnu_spark._options.reading import ReadOptions
from tests.input import writers
from tests.input.readers import database, read_local

ONE, TWO = "tid,item,utility\n1,7,5\n", "utility;item;tid\n6;b;1\n"


def test_a_folder_of_differing_files(read, save):
    folder = save(ONE, "in/a.csv").parent
    save(gzip.compress(TWO.encode()), "in/deeper/b.csv.gz")
    for name in ("_SUCCESS", "empty.csv", ".a.csv.swp", "_old.csv", "c.csv._COPYING_"):
        save("" if name in ("_SUCCESS", "empty.csv") else ONE, f"in/{name}")
    found = read(folder)
    assert found.transactions == database([("7", 5), ("b", 6)])
    assert re.findall(r"/(\S+) was left out", found.notices.replace(str(folder), "")) == ["_old.csv", "c.csv._COPYING_"]


def test_made_up_ids_follow_the_files_of_a_glob(read, save, tmp_path):
    for name, content in {"b/c/x.txt": "3:3:3\n", "a.txt": "1:1:1\n2:2:2\n", "other.dat": "9:9:9\n"}.items():
        save(content, name)
    assert read(tmp_path / "**" / "*.txt").transactions == database([(1, 1)], [(2, 2)], [(3, 3)])


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_a_name_that_looks_like_a_glob(read, save, form):
    save(writers.FORMATS[form](database([(9, 9)])), f"sales 1 %20é.{form}")
    path = save(writers.FORMATS[form](database([(7, 5)])), f"sales [1] %20é.{form}")
    assert read(path).transactions == database([(7, 5)])


def test_partition_folders_are_columns(read, save, tmp_path):
    for item in (7, 8):
        save(writers.parquet(pa.table({"tid": [1], "utility": [item * 2]})), f"in/item={item}/part-0.parquet")
    assert read(tmp_path / "in").transactions == database([(7, 14), (8, 16)])


@pytest.mark.parametrize(
    ("folders", "items"),
    [
        (["01", "1"], None),
        (["1D", "1F"], None),
        (["1.5", "1.50"], None),
        (["0.5", "1.0"], [0.5, 1.0]),
        (["a%2Fb"], ["a/b"]),
    ],
)
def test_folders_are_numbers_only_if_written_as_such(save, tmp_path, folders, items):
    for name in folders:
        save(writers.parquet(pa.table({"tid": [1], "utility": [1]})), f"in/item={name}/part-0.parquet")
    assert read_local(tmp_path / "in").transactions == database([(item, 1) for item in items or folders])


def test_a_probability_that_only_some_files_have_is_not_ignored(read, save):
    columns = {"tid": [1], "item": [1], "utility": [1]}
    save(writers.parquet(pa.table(columns)), "in/a.parquet")
    path = save(writers.parquet(pa.table({**columns, "probability": [0.5]})), "in/b.parquet")
    with pytest.raises(InputError, match=r"a\.parquet.*probability"):
        read(path.parent)


def test_files_may_differ_in_integer_width_only(read, save):
    def part(name, items):
        return save(writers.parquet(pa.table({"tid": [1], "item": items, "utility": [1]})), f"in/{name}").parent

    part("a", pa.array([1], pa.int8()))
    assert read(part("b", [2**40])).transactions == database([(1, 1), (2**40, 1)])
    with pytest.raises(InputError, match=r"items are int8 in .* but string in"):
        read(part("c", ["x"]))


def test_one_huge_row_group_is_cut_into_batches(save):
    count = 100_000
    table = pa.table({"items": [[n] * 12 for n in range(count)], "utilities": [[1] * 12] * count})
    batches = read_local(save(writers.parquet(table))).batches
    assert len(batches) > 1
    ids = pa.concat_arrays([lines.transactions for lines in batches])
    assert ids.to_pylist() == [n for n in range(1, count + 1) for _ in range(12)]


def test_a_missing_path_or_column_is_one_short_line(read, save, tmp_path):
    with pytest.raises(InputError, match=r"^\S*gone.csv: no such file or folder\.$"):
        read(tmp_path / "gone.csv")
    with pytest.raises(InputError, match=r"^\S*data.txt: there is no column 'sku' for --item-col\. [^\n]*$"):
        read(save(ONE), item_col="sku")


def test_a_delta_table_is_refused(save):
    save("{}", "in/_delta_log/0.json")
    with pytest.raises(InputError, match="Delta table"):
        read_local(save(ONE, "in/a.csv").parent)


@pytest.mark.parametrize("form", ["csv", "spmf", "parquet", "parquet-lists", "jsonl"])
def test_estimates_are_near(save, form):
    path = save(writers.FORMATS[form](database([(item, 12, 0.5) for item in range(10)]) * 500))
    assert 2500 <= estimate_lines(path, ReadOptions()) <= 10_000


LONG = [[f"w{(n + k) % 400}" for k in range(300)] for n in range(40)]


@pytest.mark.parametrize("form", ["baskets", "padded baskets", "baskets in Parquet", "one-hot", "one-hot Parquet"])
def test_long_baskets_are_measured_in_files(save, form):
    write, kind = writers.BASKET_FORMATS[form]
    options = ReadOptions(format=kind, unit_utilities="not read yet")
    assert estimate_lines(save(write(LONG)), options) == pytest.approx(12_000, rel=0.15)


def test_long_baskets_are_measured_in_memory():
    table = pa.table({"items": [["w"]] * 400 + LONG * 10})
    for data in (table, table.to_pandas(), pl.from_arrow(table), table["items"].to_pylist()):
        assert estimate_lines(data, ReadOptions(default_unit_utility=1)) == pytest.approx(120_400, rel=0.15)


@pytest.mark.parametrize("in_file", [True, False])
def test_batches_of_long_baskets_stay_small(save, in_file):
    table = pa.table({"items": pa.FixedSizeListArray.from_arrays(np.arange(1_200_000) % 300, 300)})
    batches = read_local(save(writers.parquet(table)) if in_file else table, default_unit_utility=1).batches
    assert max(map(len, batches)) <= BATCH_ROWS < sum(map(len, batches))


def test_estimates_of_what_is_not_here(tmp_path):
    assert estimate_lines("s3a://bucket/sales", ReadOptions()) is None
    with pytest.raises(InputError, match="no such file"):
        estimate_lines(tmp_path / "gone", ReadOptions())


def test_small_files_need_no_heavy_import(save):
    sample = database([("a", 1.5, 0.5), ("b", 2)])
    paths = [str(save(writers.FORMATS[form](sample), form)) for form in ("csv", "semicolons", "parquet", "spmf")]
    script = (
        "import sys; from hupnu_spark._input import local; from hupnu_spark._options import reading as options\n"
        f"for path in {paths!r}: local.read(path, options.ReadOptions(), 2)\n"
        "print([name for name in ('pandas', 'polars', 'pyarrow.dataset', 'pyspark', 'numba') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[]\n"
