"""The answer to a question with no threshold, and the advice under a hollow one."""

import itertools
import random
import shlex

import pyarrow.parquet as pq
import pytest

import hupnu_spark
from hupnu_spark._commands.questions import first_answer
from tests.support.commands import EXAMPLE, hupnu
from tests.support.oracle import as_table


def mine(baskets, **options):
    return hupnu_spark.mine(table_of(baskets), progress=False, **options)


def table_of(baskets):
    return as_table([{item: (utility, 1.0) for item, utility in basket.items()} for basket in baskets])


def shop(postage=False):
    """Thirty pairs that go together, best-sellers that meet by chance, and one huge invoice."""
    chance, baskets = random.Random(0), []
    for pair in list(range(30)) * 12:
        basket = {f"cup {pair}": 5 + pair, f"saucer {pair}": 5}
        baskets.append(basket | {f"hit {chance.randrange(12)}": 3})
    if postage:
        baskets += [{"postage": 900, f"card {card}": 1} for card in range(20)] * 15 + [{"tea": 1}] * 2000
    return [*baskets, {f"rare {item}": 10_000 for item in range(12)}]


def chosen_in(result):
    [notice] = [line for line in result.summary["notices"] if "chosen" in line]
    return notice


def test_the_first_answer_has_bundles_that_recur_and_belong_together():
    result = mine(shop())
    assert result.top(20)["items"].to_pylist() == [[f"cup {pair}", f"saucer {pair}"] for pair in range(29, 9, -1)]
    assert result.summary["advice"] == []


@pytest.mark.parametrize("postage", [False, True])
def test_the_printed_options_give_the_same_answer(tmp_path, postage):
    pq.write_table(table_of(shop(postage)), data := tmp_path / "shop.parquet")
    first = hupnu("mine", data, "--quiet")
    options = shlex.split(first.stderr.partition("chosen: ")[2].partition(". Give")[0])
    assert ("postage" in options, "postage" in first.stdout) == (postage, False)
    assert hupnu("mine", data, *options).stdout == first.stdout


def test_what_was_given_is_kept():
    summary = mine(shop(), min_support=1, max_length=2, exclude="rare 0").summary
    assert (summary["min_support"], summary["max_length"], summary["exclude"]) == (1, 2, ["rare 0"])
    assert "--min-support" not in chosen_in(mine(shop(), min_support=3))
    assert all(len(items) > 1 for items in mine(shop(), contains="hit 3").top(20)["items"].to_pylist())
    assert not mine(shop(), top_k=3).summary["notices"]


def test_uncertain_data_is_weighted_unless_a_least_probability_is_given():
    assert hupnu_spark.mine(EXAMPLE, progress=False).summary["weighted"]
    assert not hupnu_spark.mine(EXAMPLE, min_pro=0.1, progress=False).summary["weighted"]


def test_where_no_bundle_recurs_single_items_are_listed():
    result = mine([{"tea": 2, f"cake {number}": 1} for number in range(9)])
    assert result.top(5)["items"].to_pylist() == [["tea"]]
    assert "no bundle" in chosen_in(result)


def test_options_chosen_on_a_sample_still_give_an_exact_answer(monkeypatch):
    monkeypatch.setattr(first_answer, "_SAMPLE_LINES", 2000)
    result = mine(shop()[:-1] * 4, beyond_chance=False)
    assert result.top(1).to_pylist()[0] == {
        "items": ["cup 29", "saucer 29"],
        "utility": 39 * 48,
        "expected_support": 48,
        "support": 48,
    }


@pytest.mark.spark
@pytest.mark.once
def test_both_engines_choose_alike(spark):
    with mine(shop(postage=True), spark=spark) as on_spark:
        local = mine(shop(postage=True))
        assert chosen_in(on_spark) == chosen_in(local)
        assert on_spark.top(20).to_pylist() == local.top(20).to_pylist()


def test_advice_when_it_rests_on_one_invoice(tmp_path):
    mine(shop(), top_k=3, output=tmp_path / "result")
    assert "just once. min_support=2 or more keeps" in repr(hupnu_spark.load(tmp_path / "result"))
    assert "--min-support 2 or more keeps" in hupnu("show", tmp_path / "result").stdout


def test_advice_on_near_copies():
    baskets = [dict.fromkeys("abcdefgh", 10)] * 9
    assert "near-copies" in (shown := repr(mine(baskets, top_k=20))) and "closed=True" in shown
    assert mine(baskets, top_k=20, closed=True).summary["advice"] == []


def test_advice_on_an_item_in_nearly_every_row():
    baskets = [{"postage": 900, f"card {card}": 1} for card in range(30)] * 5 + [{"tea": 1}] * 300
    advice, _ = mine(baskets, top_k=20, min_length=2).summary["advice"]
    assert "--exclude 'postage'" in advice
    assert "--exclude" not in str(mine(baskets, top_k=20, contains="postage").summary["advice"])


def test_advice_on_items_that_meet_by_chance():
    independent = [
        dict.fromkeys(itertools.compress("abcdefgh", present), 1) for present in itertools.product([0, 1], repeat=8)
    ]
    [advice] = mine(independent[1:], top_k=20, min_length=2, max_length=2).summary["advice"]
    assert "chance" in advice and "--beyond-chance" in advice


def test_a_script_hears_the_advice_without_showing_its_result(capsys):
    hupnu_spark.mine(table_of(shop()), top_k=5)
    assert "min_support=2 or more keeps" in capsys.readouterr().err
