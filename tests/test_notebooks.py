"""The notebooks run on local Spark, and their text agrees with what they find."""

import pytest

from tests.support.notebooks import FOLDER, count_plots, read_notebook, run_notebook

LOSS_LEADERS = """
assert best.summary["engine"] == "spark"
assert len(best) == 20 and best.summary["beyond_chance"] and with_leader.top(1, by="utility")["utility"][0].as_py() < 0
assert 0 < tested.summary["itemsets_beyond_chance"] < 100 and len(offers) == 5
totals = lines.groupby("item").utility.sum().round(2)
assert leader == totals.idxmin()
assert losers.summary["losing_items"] == len(losers) == (totals < 0).sum() <= 20
own = lines[lines["item"].isin(explanation.items)].groupby("transaction").utility.agg(["sum", "size"])
own = own[own["size"] == len(explanation.items)]
assert leader in explanation.items and explanation.support == len(own)
assert 0 > explanation.utility == round(own["sum"].sum(), 2)
"""

SENSOR_ALARMS = """
assert likely.summary["engine"] == "spark"
assert sorted(ranking.index[:3]) == sorted(f"fault: {name}" for name in FAULTS)
assert [planted.partition(":")[0] for planted in comparison.index] == ["glitch", "glitch", "fault", "fault", "fault"]
assert tested.summary["itemsets_beyond_chance"] == 15  # the pairs of five triples
"""


@pytest.mark.slow
@pytest.mark.spark
@pytest.mark.once
@pytest.mark.parametrize(
    ("name", "claims", "plots"),
    [("loss_leaders", LOSS_LEADERS, 3), ("sensor_alarms", SENSOR_ALARMS, 2)],
    ids=["loss_leaders", "sensor_alarms"],
)
def test_a_notebook_runs_and_finds_what_it_says(name, claims, plots):
    assert count_plots(run_notebook(name, then=claims)) == plots


@pytest.mark.parametrize("name", sorted(path.stem for path in FOLDER.glob("*.ipynb")))
def test_a_notebook_is_stored_without_outputs(name):
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in read_notebook(name).cells)
