"""Storing, opening, sorting and showing results."""

import json
import shutil

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hupnu_spark
from hupnu_spark import HupnuError, InputError
from hupnu_spark._output.itemsets import InMemory
from tests.support.commands import EXAMPLE, REPOSITORY, one_long_transaction
from tests.support.core_steps import as_dict, filtered, questions
from tests.support.decisions import assert_rows
from tests.support.oracle import PAPER_PHUIS, as_table, assert_same


def mine(data=EXAMPLE, **options):
    return hupnu_spark.mine(data, engine="local", progress=False, **{"min_util": 20, "min_pro": 0.25, **options})


def test_the_stored_layout(tmp_path):
    mine(output=tmp_path / "result")
    table = pq.read_table(tmp_path / "result")
    assert [str(field.type) for field in table.schema][1:] == ["double", "double", "int64"]
    assert_same(as_dict(table), PAPER_PHUIS)
    summary, success = tmp_path / "result/_summary.json", tmp_path / "result/_SUCCESS"
    assert json.loads(summary.read_text())["format_version"] == 1
    assert success.stat().st_mtime_ns >= max(path.stat().st_mtime_ns for path in success.parent.iterdir())


def test_an_empty_result_is_a_valid_data_set(tmp_path):
    mine(min_util=10**6, output=tmp_path / "result")
    assert pq.read_table(tmp_path / "result").schema.names == ["items", "utility", "expected_support", "support"]
    assert hupnu_spark.load(tmp_path / "result").to_pandas().shape == (0, 4)


@pytest.mark.parametrize("engine", ["local", "spark"])
def test_results_of_format_version_1_still_open(engine):
    result = hupnu_spark.load(REPOSITORY / "tests/stored" / f"v1-{engine}")
    assert_same(as_dict(result.itemsets), PAPER_PHUIS)
    assert "10 itemsets" in repr(result)


def test_a_table_of_format_version_1_is_what_is_written_today(tmp_path):
    folder = shutil.copytree(REPOSITORY / "tests/stored/v1-table", tmp_path / "rules")
    assert hupnu_spark.load(folder).recommend(["e"], 1).items == ["d"] and "rules, from" in repr(
        hupnu_spark.load(folder)
    )
    rows, summary = pq.read_table(folder), json.loads((folder / "_table.json").read_text())
    today = hupnu_spark.rules(EXAMPLE, min_util=20, min_pro=0.25, output=folder, overwrite=True, progress=False)
    assert_rows(pq.read_table(folder).to_pylist(), rows.to_pylist())
    assert rows.schema == today.table.schema and summary.keys() <= today.summary.keys()
    assert (summary["format_version"], summary["kind"], summary["rows"]) == (1, "rules", len(today))


def test_results_of_format_version_2_still_open():
    result = hupnu_spark.load(REPOSITORY / "tests/stored/v2-local")
    assert result.top(1).to_pylist() == [
        {
            "items": [1, 2],
            "utility": 12,
            "expected_support": 0.5,
            "support": 1,
            "weighted_utility": 6,
            "labels": ["tea", "bun"],
        }
    ]
    assert "3 itemsets with weighted utility" in repr(result)


def test_write_then_load(tmp_path):
    result = mine()
    result.write(tmp_path / "deep/er")
    opened = hupnu_spark.load(tmp_path / "deep/er")
    assert opened.summary == result.summary
    assert opened.to_pandas().iloc[0].tolist() == [["d", "e"], 166, pytest.approx(2.22), 3]
    with pytest.raises(InputError, match="is the input"):
        opened.write(tmp_path / "deep/er", overwrite=True)


def test_text_formats_go_by_the_name(tmp_path):
    mine(output=tmp_path / "best.csv")
    mine().write(tmp_path / "best.txt")
    assert len((tmp_path / "best.csv").read_text().splitlines()) == 11
    assert (tmp_path / "best.txt").read_text().startswith("d e #UTIL: 166")
    with pytest.raises(InputError, match="overwrite=True"):
        mine(output=tmp_path / "best.csv")


def test_overwrite_keeps_the_old_result_until_the_new_one_is_whole(tmp_path):
    output = tmp_path / "result"
    mine(output=output)
    with pytest.raises(InputError, match="overwrite=True"):
        mine(output=output)
    with pytest.raises(hupnu_spark.TooManyItemsetsError):
        mine(one_long_transaction(20), min_util=1, max_itemsets=10**5, output=output, overwrite=True)
    assert len(hupnu_spark.load(output)) == 10
    mine(min_util=100, output=output, overwrite=True)
    assert len(hupnu_spark.load(output).itemsets) == 3
    assert list(tmp_path.iterdir()) == [output]


def test_overwrite_never_removes_what_is_not_ours(tmp_path):
    output = tmp_path / "result"
    mine(output=output)
    data = shutil.copy(EXAMPLE, output)
    for arguments, words in [
        ({"output": tmp_path}, "not a hupnu result"),
        ({"output": output}, "holds paper.csv"),
        ({"output": output, "data": data}, "holds the input"),
        ({"output": data, "data": data}, "is the input"),
        ({"output": data, "data": output / "*.csv"}, "is the input"),
        ({"output": output / "_SUCCESS"}, "is a file"),
    ]:
        with pytest.raises(InputError, match=words):
            mine(**arguments, overwrite=True)
    assert (output / "paper.csv").read_text() == EXAMPLE.read_text()


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda folder: (folder / "_SUCCESS").unlink(), "incomplete"),
        (lambda folder: (folder / "_summary.json").write_text("{"), "not a hupnu result"),
        (lambda folder: (folder / "_summary.json").write_text('{"format_version": 4, "itemsets": 1}'), "Upgrade"),
        (lambda folder: next(folder.glob("part-*")).write_text("x"), "cannot be read"),
        (lambda folder: shutil.copy(next(folder.glob("part-*")), folder / "part-9.parquet"), "damaged"),
        (shutil.rmtree, "does not exist"),
    ],
)
def test_load_refuses_what_is_not_whole(tmp_path, damage, words):
    mine(output=tmp_path / "result")
    damage(tmp_path / "result")
    with pytest.raises(InputError, match=words):
        hupnu_spark.load(tmp_path / "result")


@settings(max_examples=100)
@given(questions(never=["min_support", "min_all_confidence", "weighted", "closed"]), st.integers(1, 9))
def test_top_sorts_and_filters_a_batch_at_a_time(question, batch):
    db, options = question
    options.pop("min_pro", None)
    n, everything = options.pop("top_k", 1000), mine(as_table(db), min_util=-(10**6), min_pro=0)
    result = hupnu_spark.Result(InMemory(pa.Table.from_batches(everything.itemsets.to_batches(batch))), {})
    assert list(as_dict(result.top(n, **options))) == list(filtered(db, top_k=n, **options))


def test_other_orders():
    result = mine()
    assert result.top(1, by="expected_support")["items"].to_pylist() == [["e"]]
    assert result.top(1, by="length")["items"].to_pylist() == [["b", "c", "e"]]
    assert result.top(2, ascending=True, min_expected_support=2.3)["items"].to_pylist() == [["b"], ["e"]]


def test_item_names_stay_text_when_shown():
    names = ["<script>x</script>", "[red]\x1b[2J"]
    result = mine(pa.table({"transaction": [1, 1], "item": names, "utility": [20, 20]}))
    assert "&lt;script&gt;" in result._repr_html_() and "<script>" not in result._repr_html_()
    assert "[red]\\x1b[2J" in repr(result) and "\x1b" not in repr(result)


def test_a_closed_result_says_so():
    with mine() as result:
        assert len(result.itemsets) == 10
    with pytest.raises(HupnuError, match="closed"):
        result.top()


@pytest.mark.parametrize("kind", [tuple, frozenset])
def test_results_can_be_joined_in_pandas(kind):
    both = mine().to_pandas(items_as=kind).merge(mine(min_util=103).to_pandas(items_as=kind), on="items")
    assert both["items"].tolist() == [kind("de"), kind("be")]


def test_certain_data_shows_its_support_once():
    assert "expected" not in repr(mine(probability_col="none", min_pro=0))
    assert "expected support" in repr(mine()).splitlines()[0]


def test_a_name_that_promises_another_format_gets_a_notice(tmp_path, capsys):
    mine(output=tmp_path / "best.xlsx").write(tmp_path / "best.json")
    said = capsys.readouterr().err
    assert "not a .xlsx file" in said and "not a .json file" in said
    assert len(hupnu_spark.load(tmp_path / "best.xlsx")) == 10
    mine(output=tmp_path / "best.parquet").write(tmp_path / "run.2")
    assert not capsys.readouterr().err


def test_a_weighted_result_is_ordered_and_written_by_its_weighted_utility(tmp_path):
    result = mine(weighted=True, min_util=80, output=tmp_path / "result")
    assert result.top(9)["items"].to_pylist() == [["d", "e"], ["b", "e"], ["d"], ["a"]][: len(result)]
    assert result.top(9, min_util=100)["items"].to_pylist() == [["d", "e"]]
    result.write(tmp_path / "best.csv")
    assert (tmp_path / "best.csv").read_text().splitlines()[0].endswith("support,weighted_utility")
    with pytest.raises(InputError, match="no weighted utility"):
        mine().top(by="weighted_utility")
