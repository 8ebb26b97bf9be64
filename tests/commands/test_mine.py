"""`mine` on the local engine, against brute force and the design's rules."""

import doctest
import math
import random
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hupnu_spark
from hupnu_spark import InputError, TooManyItemsetsError
from hupnu_spark._api import mining as _api
from hupnu_spark._engines import choice
from hupnu_spark._engines.local import workers
from tests.support.commands import EXAMPLE, one_long_transaction
from tests.support.core_steps import as_dict, filtered, questions, random_database
from tests.support.oracle import PAPER, PAPER_PHUIS, as_table, assert_same, brute_force, problems


def mine(data, **options):
    return hupnu_spark.mine(data, engine="local", progress=False, **options)


def lines(*rows):
    names = ["transaction", "item", "utility", "probability"]
    return pa.table(dict(zip(names, map(list, zip(*rows, strict=True)), strict=False)))


def test_the_papers_example():
    result = mine(EXAMPLE, min_util=20, min_pro=0.25)
    assert_same(as_dict(result.itemsets), PAPER_PHUIS)
    assert (len(result), result.summary["transactions"], result.summary["loss_items"]) == (10, 5, ["c"])


def test_the_docstring_example():
    assert doctest.testmod(_api) == (0, 3)


@settings(max_examples=150)
@given(problems(), st.integers(1, 4), st.randoms(use_true_random=False))
def test_any_row_order_and_any_number_of_threads(problem, threads, shuffler):
    db, min_util, min_pro = problem
    table = as_table(db)
    table = table.take(shuffler.sample(range(len(table)), len(table)))
    result = mine(table, min_util=min_util, min_pro=min(min_pro, 1), threads=threads)
    assert_same(as_dict(result.itemsets), brute_force(*problem))


@settings(max_examples=350)
@given(questions(), st.sampled_from([1, 1, 30]))
def test_top_k_and_every_mix_of_options(question, copies):
    db, options = question
    if "min_util" in options:
        options["min_util"] *= copies
    want, result = filtered(db * copies, **options), mine(as_table(db * copies), **options)
    assert_same(as_dict(result.itemsets), want)
    assert result.summary["transactions"] == len(db) * copies
    assert bool(result.summary["why_empty"]) == (not want)
    if want and "top_k" in options:
        assert list(as_dict(result.itemsets)) == list(want)
        last = list(want.values())[-1]
        assert result.summary["last_utility"] == (pytest.approx(last[3]) if options.get("weighted") else last[0])


@pytest.mark.parametrize("seed", range(6))
def test_top_k_on_taller_data(seed):
    db = random_database(seed, 150, 12, density=0.6, certain=seed % 2 == 0)
    options = {"top_k": [7, 300, 2000][seed % 3], "min_pro": 0.01}
    assert_same(as_dict(mine(as_table(db), **options).itemsets), filtered(db, **options))


def test_top_k_does_not_walk_through_ties_that_lose_on_length():
    table = lines((1, 0, 5), *[(1, item, 0) for item in range(1, 90)])
    assert mine(table, top_k=3).itemsets["items"].to_pylist() == [[0], [0, 1], [0, 2]]


def test_constraints_prune_the_search_itself():
    table = one_long_transaction(200)
    assert len(mine(table, min_util=1, max_length=2)) == 200 + math.comb(200, 2)
    assert len(mine(table, min_util=1, min_length=199)) == 201
    assert len(mine(table, min_util=1, contains=range(195))) == 32
    assert len(mine(table, min_util=1, exclude=range(195))) == 31


@pytest.mark.parametrize("order", ["sorted", "shuffled", "text ids"])
def test_transactions_that_straddle_files(tmp_path, order):
    db = random_database(8, 40, 8, density=0.6)
    table = as_table(db)
    if order == "shuffled":
        table = table.take(random.Random(0).sample(range(len(table)), len(table)))
    if order == "text ids":
        table = table.set_column(0, "transaction", table["transaction"].cast(pa.string()))
    for part, (begin, end) in enumerate([(0, 1), (1, 2), (2, 50), (50, 53), (53, len(table))]):
        pq.write_table(table[begin:end], tmp_path / f"{part}.parquet")
    assert_same(as_dict(mine(tmp_path, min_util=10, min_pro=0.05).itemsets), brute_force(db, 10, 0.05))


def test_decimals_add_exactly():
    assert as_dict(mine(lines((1, "a", 0.1), (2, "a", 0.2)), min_util=0.3).itemsets) == {("a",): (0.3, 2, 2)}
    assert not len(mine(lines((1, "a", 0.1), (2, "a", 0.2)), min_util="0.3000001"))


def test_files_with_different_decimals(tmp_path):
    (tmp_path / "a.csv").write_text("transaction,item,utility\n1,x,2\n2,x,1\n")
    (tmp_path / "b.csv").write_text("transaction,item,utility\n2,x,0.5\n3,x,0.125\n")
    assert as_dict(mine(tmp_path, min_util=0).itemsets) == {("x",): (3.625, 3, 3)}


def test_a_tie_on_min_pro_is_met():
    table = lines(*[(tid, "a" if tid < 7 else "b", 1) for tid in range(25)])
    assert ("a",) in as_dict(mine(table, min_util=0, min_pro=0.28).itemsets)
    assert ("a",) not in as_dict(mine(table, min_util=0, min_pro="28.001%").itemsets)


def test_repeats_are_merged_and_counted():
    result = mine(lines((1, "a", 5, 0.2), (1, "b", 1, 1.0), (1, "a", -2, 0.9), (2, "a", 1, 0.5)), min_util=4)
    assert_same(as_dict(result.itemsets), {("a",): (4, 1.4, 2), ("a", "b"): (4, 0.9, 1)})
    assert result.summary["merged_lines"] == 1


def test_a_percentage_is_a_share_of_the_positive_utility():
    result = mine(lines((1, "a", 75), (2, "b", 25), (3, "c", -50)), min_util="25%")
    assert (set(as_dict(result.itemsets)), result.summary["min_util"]) == ({("a",), ("b",)}, 25)


def test_sums_beyond_32_and_53_bits_are_exact():
    table = lines((1, "a", 2**61), (2, "a", 2**61 + 1), (3, "b", 2**60))
    assert len(mine(table, min_util=2**62 + 1)) == 1
    assert len(mine(table, min_util=2**62 + 2)) == len(mine(table, min_util=10**30)) == 0


@pytest.mark.parametrize("sign", [1, -1])
def test_totals_past_64_bits_are_refused(sign):
    with pytest.raises(InputError, match="does not fit 64 bits"):
        mine(lines(*[(1, "a", sign * 2**62)] * 4), min_util=1)


@pytest.mark.parametrize("kind", [pa.int8(), pa.uint16(), pa.int32(), pa.int64(), pa.string()])
def test_items_keep_their_type(kind):
    table = lines((1, 10, 1), (1, 9, 1))
    itemsets = mine(table.set_column(1, "item", table["item"].cast(kind)), min_util=2).itemsets
    assert itemsets.schema.field("items").type.value_type == kind
    assert itemsets["items"].to_pylist() == [["10", "9"] if kind == pa.string() else [9, 10]]


@pytest.mark.parametrize(("other", "want"), [("-7", [-7, 10]), ("007", ["007", "10"]), ("0x7", ["0x7", "10"])])
def test_text_items_are_integers_only_if_all_are_plain(tmp_path, other, want):
    (tmp_path / "lines.csv").write_text(f"transaction,item,utility\n1,10,1\n1,{other},1\n")
    assert mine(tmp_path / "lines.csv", min_util=2).itemsets["items"].to_pylist() == [want]


def test_notices_for_case_twins_and_unknown_items():
    result = mine(lines((1, "Milk", 1), (1, "milk", 1)), min_util=2, exclude="tea")
    assert len(result) == 1
    assert "'Milk' and 'milk'" in result.summary["notices"][0]
    assert "'tea' of --exclude is not in the input" in result.summary["notices"][1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"min_util": 1000}, "min_util emptied the result: the best single item has utility 96."),
        ({"min_util": 1, "min_pro": 0.9}, "The likeliest meets min_pro=0.71."),
        ({"min_util": 90, "min_pro": 0.6}, "lower min_pro to 0.5."),
        ({"min_util": 1, "contains": ["a", "z"]}, "contains emptied"),
        ({"top_k": 5, "min_length": 5}, "No itemset that occurs meets min_length"),
    ],
)
def test_an_empty_result_says_why(options, words):
    assert words in repr(mine(as_table(PAPER), **options))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"min_util": "lots"}, "^min_util must be a number"),
        ({"min_util": math.nan}, "^min_util must be a number"),
        ({"min_util": 1, "min_pro": 25}, "^min_pro is a share"),
        ({"top_k": 0}, "^top_k must be a whole number"),
        ({"top_k": 1, "min_length": 3, "max_length": 2}, "^min_length=3 is more than max_length=2"),
        ({"top_k": 1, "contains": "a", "exclude": "a"}, "in both"),
        ({"top_k": 1, "threads": 0}, "^threads must be"),
        ({"top_k": 1, "master": "local"}, "^master is for Spark"),
        ({"top_k": 1, "output_format": "csv"}, "^output_format needs output"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(InputError, match=words):
        mine(EXAMPLE, **options)


def test_thresholds_may_be_decimals_and_misspelt_keywords_are_refused():
    assert len(mine(EXAMPLE, min_util=Decimal("166"))) == 1
    with pytest.raises(TypeError, match="itme_col"):
        mine(EXAMPLE, min_util=1, itme_col="item")


def test_the_limit_on_items_in_a_transaction():
    with pytest.raises(InputError, match="the transaction '0' has 1,000,001 items"):
        mine(one_long_transaction(1_000_001), min_util=1)


def test_the_limit_on_itemsets_is_exact():
    assert len(mine(one_long_transaction(10), min_util=1, max_itemsets=1023)) == 1023
    with pytest.raises(TooManyItemsetsError, match="with top_k"):
        mine(one_long_transaction(10), min_util=1, max_itemsets=1022)


def test_a_runaway_search_stops_and_leaves_nothing(tmp_path):
    with pytest.raises(TooManyItemsetsError, match="More than 100,000,000"):
        mine(one_long_transaction(100), min_util=1, output=tmp_path / "result")
    assert not list(tmp_path.iterdir())


def test_a_result_just_within_the_limit_survives_the_look_ahead(monkeypatch):
    monkeypatch.setattr(workers, "_FIRST_LOOK_AHEAD", 1)
    assert len(mine(one_long_transaction(17), min_util=1, max_itemsets=2**17 - 1)) == 2**17 - 1


def test_auto_picks_the_engine(monkeypatch, capsys):
    def reason(data=EXAMPLE, output=None, **options):
        return choice.reason_for_spark(data, choice.ReadOptions(), choice.EngineOptions(**options), output)

    hupnu_spark.mine(EXAMPLE, min_util=20)
    assert "Engine: local" in capsys.readouterr().err
    assert "--master" in reason(master="local[1]")
    assert "remote" in reason("hdfs:///lines") and "remote" in reason(output="hdfs:///result")
    monkeypatch.setattr(choice, "_ALWAYS_FITS", 0)
    assert reason() is None
    monkeypatch.setattr(choice, "free_memory", lambda: 100)
    assert "may not fit" in reason()
