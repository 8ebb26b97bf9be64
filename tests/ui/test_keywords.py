"""Python callers are told of keywords, and users of the command line of flags."""

import pyarrow as pa
import pytest

import hupnu_spark
from hupnu_spark._ui.keywords import as_keywords
from tests.support.commands import EXAMPLE, assert_fails, hupnu


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("Raise --min-util or --min-pro.", "Raise min_util or min_pro."),
        ("Try --min-util -1.5, or --top-k 1,000 in its place.", "Try min_util=-1.5, or top_k=1000 in its place."),
        (
            "--top-k 20 --weighted --min-support 2% --exclude 'a b'.",
            "top_k=20, weighted=True, min_support=\"2%\", exclude='a b'.",
        ),
        ("Add --skip-bad-rows to go on", "Add skip_bad_rows=True to go on"),
        ("by `--engine local`, or --format wide", 'by `engine="local"`, or format="wide"'),
        ("--quantity-col none and --item-col names it", 'quantity_col="none" and item_col names it'),
        ("The user's item '--top-k' isn't in a--closed or --closed.csv", None),
        ("spark-submit --py-files x", None),
    ],
)
def test_rewording(flags, keywords):
    assert as_keywords(flags) == (keywords or flags)


def test_each_caller_hears_its_own_words(capsys):
    with pytest.raises(hupnu_spark.InputError) as raised:
        hupnu_spark.mine(EXAMPLE, top_k=1, item_col="sku")
    assert "item_col" in str(raised.value) and "--" not in str(raised.value)
    assert_fails(hupnu("mine", EXAMPLE, "--top-k", 1, "--item-col", "sku"), 2, "--item-col")
    hupnu_spark.mine(EXAMPLE, top_k=1, exclude="z", progress=False)
    assert "The item 'z' of exclude is not" in capsys.readouterr().err


def test_an_item_that_looks_like_a_flag_is_left_alone():
    data = pa.table({"transaction": [1], "item": ["--closed"], "utility": [1]})
    assert "--closed" in repr(hupnu_spark.mine(data, top_k=1, progress=False)).splitlines()[2]
