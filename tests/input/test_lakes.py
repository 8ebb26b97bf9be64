"""The files of Delta, Hudi and Iceberg tables are never mined, however they are reached."""

import pytest

import hupnu_spark
from hupnu_spark import InputError
from hupnu_spark._input.listing import Listing

LOGS = {"Delta": "_delta_log/0.json", "Hudi": ".hoodie/hoodie.properties", "Iceberg": "metadata/v1.metadata.json"}
LINES = "transaction,item,utility\n1,a,5\n"


def lake_with(folder, log):
    for name in (f"sales/{log}", "sales/data/day=1/a.csv", "plain/data/a.csv", "plain/metadata/a.csv"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(LINES)


@pytest.mark.parametrize("kind", LOGS)
@pytest.mark.parametrize("path", ["", "sales", "sales/data/day=1", "s*/data/*/*.csv", "link"])
def test_a_table_is_refused_from_above_and_from_within(tmp_path, kind, path):
    lake_with(tmp_path / "lake", LOGS[kind])
    (tmp_path / "lake/link").symlink_to(tmp_path / "lake/sales/data")
    with pytest.raises(InputError, match=f"lake/sales is an? {kind} table"):
        hupnu_spark.mine(tmp_path / "lake" / path, min_util=1, progress=False)


@pytest.mark.parametrize("kind", LOGS)
def test_its_neighbours_and_a_file_that_is_named_are_read(tmp_path, kind):
    lake_with(tmp_path, LOGS[kind])
    assert len(Listing.of(str(tmp_path / "plain")).files) == 2
    assert len(Listing.of(str(tmp_path / "sales/data/day=1/a.csv")).files) == 1
