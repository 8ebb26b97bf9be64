"""A result on its way to a text file waits in memory while it is small, and in Parquet parts beyond that."""

from concurrent.futures import ThreadPoolExecutor

import pyarrow.parquet as pq
import pytest

from hupnu_spark._core import task as tasks
from hupnu_spark._engines.local import workers
from hupnu_spark._engines.local.search import Search
from hupnu_spark._ui.progress import Progress
from tests.support.core_steps import as_dict, prepare, random_database
from tests.support.oracle import assert_same, brute_force


@pytest.mark.parametrize("held", [40, 10**6])
def test_nothing_is_lost_when_held_batches_are_written(tmp_path, monkeypatch, held):
    monkeypatch.setattr(workers, "_HELD_ITEMSETS", held)
    monkeypatch.setattr(tasks, "_BATCH", 8)
    db = random_database(0, 30, 9, density=0.7)
    task, database = prepare(db, 1)
    with ThreadPoolExecutor(2) as pool:
        outcome = Search(pool, 2, Progress(False)).run(database, task, str(tmp_path), keep=True)
    assert outcome.count == len(brute_force(db, 1, 0)) > 40
    assert (outcome.itemsets is None) == any(tmp_path.iterdir()) == (held == 40)
    if held == 40:
        assert_same(as_dict(pq.read_table(tmp_path)), brute_force(db, 1, 0))
