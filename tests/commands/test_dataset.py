"""`read`: one reading, many questions."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import hupnu_spark
from hupnu_spark import HupnuError, InputError
from tests.support.commands import EXAMPLE
from tests.support.core_steps import as_dict, filtered
from tests.support.oracle import PAPER, assert_same

QUESTIONS = [{"min_util": 20, "min_pro": 0.25}, {"top_k": 3, "exclude": ["d"]}, {"top_k": 4, "max_length": 2}]


def cached(spark):
    return len(spark.sparkContext._jsc.getPersistentRDDs())


def ask_many_questions(tmp_path, **engine):
    path = tmp_path / "lines.csv"
    shutil.copy(EXAMPLE, path)
    with hupnu_spark.read(path, progress=False, **engine) as data:
        path.write_text("no longer data")
        for options in QUESTIONS:
            with hupnu_spark.mine(data, progress=False, **options) as result:
                assert_same(as_dict(result.top(99)), filtered(PAPER, **options))
        assert hupnu_spark.explain(data, ["d", "e"]).utility == 166
        assert hupnu_spark.inspect(data).summary["lines"] == 17
        with pytest.raises(InputError, match="is the input"):
            hupnu_spark.mine(data, top_k=1, output=path, overwrite=True)
        kept = hupnu_spark.mine(data, top_k=1, progress=False)
        assert "5 transactions and 17 lines, held" in repr(data)
    with kept:
        assert kept.top(1)["utility"].to_pylist() == [166]
    with pytest.raises(HupnuError, match="closed"):
        hupnu_spark.mine(data, top_k=1)


def test_many_questions_on_the_local_engine(tmp_path):
    ask_many_questions(tmp_path)


@pytest.mark.spark
def test_many_questions_on_spark_leave_nothing_cached(spark, tmp_path):
    before = cached(spark)
    ask_many_questions(tmp_path, spark=spark)
    assert cached(spark) <= before


def test_questions_from_several_threads():
    with hupnu_spark.read(EXAMPLE) as data, ThreadPoolExecutor(3) as pool:
        results = pool.map(lambda options: hupnu_spark.mine(data, progress=False, **options), QUESTIONS * 3)
        for options, result in zip(QUESTIONS * 3, results, strict=True):
            assert_same(as_dict(result.itemsets), filtered(PAPER, **options))


@pytest.mark.parametrize("option", [{"item_col": "item"}, {"threads": 1}, {"engine": "spark"}, {"skip_bad_rows": True}])
def test_an_option_that_comes_too_late_is_refused(option):
    with hupnu_spark.read(EXAMPLE) as data, pytest.raises(InputError, match=f"{next(iter(option))} cannot change"):
        hupnu_spark.mine(data, top_k=1, **option)


def test_a_frame_that_is_changed_after_reading():
    frame = pd.DataFrame({"transaction": [1, 1], "item": np.int32([0, 1]), "utility": [1, 2], "probability": [0.5, 1]})
    with hupnu_spark.read(frame) as data:
        frame.iloc[0] = [1, 1, 7, 0.25]
        assert as_dict(hupnu_spark.mine(data, top_k=1).itemsets) == {(0, 1): (3, 0.5, 1)}
