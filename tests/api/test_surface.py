"""What a release promised still holds, and what type checkers and editors see."""

import inspect
import json
import sys
from pathlib import Path

import pytest

import hupnu_spark
from hupnu_spark._cli import hupnu, run
from tests.api.surface import lines, surface
from tests.support import commands
from tests.support.commands import EXAMPLE, REPOSITORY

RELEASED = Path(__file__).with_name("released")
PASSED_ON_IN_0_1 = {
    **dict.fromkeys(["format", "unit_utilities", "encoding", "delimiter", "decimal", "sheet"]),
    **dict.fromkeys(
        f"{role}_col" for role in ["transaction", "item", "quantity", "unit_utility", "utility", "probability"]
    ),
    **dict.fromkeys(["master", "spark", "conf", "threads", "partitions", "worker_memory", "scratch"]),
    **{"skip_bad_rows": False, "engine": "auto"},
}
"""The keywords that release 0.1.0 took as **options, with their defaults."""
SAME_MEANING = {
    # None is the utility that the search went by: the plain one, for every result that 0.1.0 could ask for.
    "python hupnu_spark Result top by [null, \"'utility'\"]": 'python hupnu_spark Result top by [null, "None"]',
}


@pytest.fixture(scope="module")
def today():
    return set(lines(surface()))


@pytest.mark.parametrize("release", sorted(path.stem for path in RELEASED.glob("*.txt")))
def test_every_promise_of_a_release_is_kept(today, release):
    promised = (RELEASED / f"{release}.txt").read_text().splitlines()
    promised = [SAME_MEANING.get(line, line) for line in promised]
    assert len(promised) > 100
    paths = {line[:end] for line in today for end, character in enumerate(line) if character == " "}
    assert [line for line in promised if line not in today and line not in paths] == []


@pytest.mark.parametrize("function", [hupnu_spark.mine, hupnu_spark.inspect, hupnu_spark.explain])
def test_keywords_for_reading_and_running_are_in_the_signature(function):
    parameters = inspect.signature(function).parameters
    assert {name: parameters[name].default for name in PASSED_ON_IN_0_1} == PASSED_ON_IN_0_1
    assert "item_col: The column of items." in function.__doc__


def test_the_thresholds_of_rules_may_be_given_by_position():
    summary = hupnu_spark.rules(EXAMPLE, 0.5, 1.1, min_util=0, progress=False).summary
    assert (summary["min_confidence"], summary["min_lift"]) == (0.5, 1.1)


@pytest.mark.spark
@pytest.mark.once
def test_the_summary_keys_of_the_spark_engine(spark):
    released = json.loads((REPOSITORY / "tests/stored/v1-spark/_summary.json").read_text())
    with hupnu_spark.mine(EXAMPLE, min_util=20, min_pro=0.25, spark=spark, progress=False) as result:
        assert released.keys() <= result.summary.keys()
        for key in ("seconds", "shuffled_bytes"):
            assert released[key].keys() - {"starting Spark", "writing"} <= result.summary[key].keys()
        assert all(released["partitions"][0].keys() <= one.keys() for one in result.summary["partitions"])


@pytest.mark.parametrize(
    ("failure", "status"),
    [
        (None, 0),
        (hupnu_spark.InputError("x"), 2),
        (hupnu_spark.TooManyItemsetsError("x"), 2),
        (hupnu_spark.HupnuError("x"), 1),
        (OSError("x"), 1),
        (KeyboardInterrupt(), 130),
    ],
)
def test_exit_statuses(monkeypatch, failure, status):
    def work(_keywords):
        if failure:
            raise failure

    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr(hupnu.commands["mine"], "callback", work)
    with pytest.raises(SystemExit) as stopped:
        run(hupnu, ["mine", "input"])
    assert stopped.value.code == status


def test_mypy_rejects_a_misspelt_keyword_or_choice(tmp_path):
    program = tmp_path / "program.py"
    program.write_text(
        "import hupnu_spark\n"
        "hupnu_spark.mine('a.csv', item_col='x', engine='local', min_util='2%').top(3, by='support')\n"
        "hupnu_spark.mine('a.csv', itemcol='x')\n"
        "hupnu_spark.mine(data='a.csv', engine='locl')\n"
        "hupnu_spark.explain('a.csv', ['x'], limit=None).nothing\n"
    )
    said = commands.run(
        [sys.executable, "-m", "mypy", "--follow-imports=silent", "--no-site-packages", program], REPOSITORY
    ).stdout
    errors = [line for line in said.splitlines() if ": error:" in line]
    assert [error.split(":")[1] for error in errors] == ["3", "4", "5"], said
    assert "itemcol" in errors[0] and "locl" in errors[1] and "Explanation" in errors[2]
