"""Names for codes, wherever a result shows; and near misses."""

import csv

import pyarrow as pa
import pytest

import hupnu_spark
from hupnu_spark import InputError, plots
from tests.support.commands import hupnu

LINES = pa.table(
    {
        "transaction": [1, 1, 2, 2, 3],
        "item": [10, 20, 10, 30, 40],
        "name": ["Tables", "=tea", "Tables", "mug", "mug"],
        "utility": [9, 3, 9, -1, 2],
    }
)


def mine(**options):
    return hupnu_spark.mine(LINES, **{"label_col": "name", "min_util": 1, "progress": False} | options)


@pytest.mark.parametrize("engine", ["local", pytest.param("spark", marks=[pytest.mark.spark, pytest.mark.once])])
def test_names_are_shown_and_stored(request, tmp_path, engine):
    session = {"spark": request.getfixturevalue("spark")} if engine == "spark" else {}
    shown = repr(mine(output=tmp_path / "result", **session))
    stored = hupnu_spark.load(tmp_path / "result")
    assert repr(stored) == shown and "Tables, =tea" in shown and "Tables, mug [30]" in shown
    assert stored.to_pandas().loc[1, ["items", "labels"]].tolist() == [[10, 20], ["Tables", "=tea"]]
    assert stored.summary["format_version"] == 2


def test_names_in_text_files_plots_and_other_commands(tmp_path):
    result = mine()
    result.write(tmp_path / "best.csv")
    result.write(tmp_path / "best.txt")
    rows = list(csv.DictReader((tmp_path / "best.csv").read_text("utf-8-sig").splitlines()))
    assert (rows[1]["items"], rows[1]["labels"]) == ("{10, 20}", '{Tables, "=tea"}')
    assert (tmp_path / "best.txt").read_text().splitlines()[1] == "Tables =tea #UTIL: 12"
    assert plots.top_itemsets(result).get_yticklabels()[1].get_text() == "Tables + =tea"
    assert "loss of 1 on mug" in repr(hupnu_spark.explain(LINES, ["Tables", 30], label_col="name"))
    assert "Tables" in repr(hupnu_spark.inspect(LINES, label_col="name"))


def test_a_name_will_do_for_an_item():
    assert mine(contains="=tea").summary["contains"] == [20]
    assert mine().top(contains="=tea", exclude=10)["items"].to_pylist() == [[20]]
    with pytest.raises(InputError, match="'mug' is the name of 2 items"):
        mine(contains="mug")


def test_near_misses_are_suggested(tmp_path):
    by_name = {"item_col": "name", "label_col": None}
    assert "Did you mean 'Tables'?" in mine(contains="tables", **by_name).summary["notices"][-1]
    assert "mean" not in mine(contains="zebra", **by_name).summary["notices"][-1]
    with pytest.raises(InputError, match="Did you mean 'Tables'"):
        hupnu_spark.explain(LINES, "Tabels", item_col="name")
    with pytest.raises(InputError, match="Did you mean 'Tables'"):
        mine(contains="tables")
    mine(output=tmp_path / "result", **by_name)
    assert "Did you mean 'Tables'?" in hupnu("show", tmp_path / "result", "--contains", "tables").stdout
