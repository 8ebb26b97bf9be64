"""Findings, against data in which it is known what goes together."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest

import hupnu_spark
from hupnu_spark import InputError
from hupnu_spark._commands.questions import beyond_chance, first_answer
from hupnu_spark._engines.local import engine
from tests.support.commands import EXAMPLE, REPOSITORY, hupnu
from tests.support.shops import dealt, lines_of, planted, traded, unrelated

PAIR, TRIPLE = (20, 31), (7, 25, 38)


def mine(data, **options):
    return hupnu_spark.mine(data, progress=False, **options)


def found(data, **options):
    return mine(data, beyond_chance=True, **options).to_pandas(items_as=tuple).set_index("items")


def shop(seed=0, uncertain=False, transactions=3000):
    rng = np.random.default_rng(seed)
    baskets = planted(rng, planted(rng, unrelated(rng, transactions, 40, 4), PAIR, 0.06), TRIPLE, 0.05)
    lines = lines_of(baskets, rng)
    return lines if uncertain else lines.drop(columns="probability")


KINDS = {
    "small": (3000, 60, 2, 0.5),
    "large": (600, 300, 30, 1.0),
    "dense": (3000, 12, 9, 0.5),
    "very many": (40_000, 15, 3, 0.8),
}


@pytest.mark.parametrize("uncertain", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_shuffled_data_gives_no_finding(kind, uncertain):
    for seed in range(2 if kind in ("large", "very many") else 8):
        rng = np.random.default_rng(seed)
        lines = dealt(rng, lines_of(planted(rng, unrelated(rng, *KINDS[kind]), (3, 9), 0.2), rng))
        lines = lines if uncertain else lines.drop(columns="probability")
        assert found(lines, min_util=0, min_support=20 if kind == "large" else 2, max_length=3).empty


@pytest.mark.parametrize("uncertain", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_what_was_planted_is_found_and_nothing_is_added_to_it(seed, uncertain):
    wanted = {PAIR, TRIPLE, *itertools.combinations(TRIPLE, 2)}
    assert set(found(shop(seed, uncertain), min_util=0, max_length=4).index) == wanted
    assert {*map(tuple, mine(shop(seed, uncertain)).top(20)["items"].to_pylist())} == wanted


def test_items_that_come_independently_give_no_finding_however_much_data():
    transaction, item = np.nonzero(np.random.default_rng(0).random((300_000, 10)) < np.linspace(0.05, 0.9, 10))
    assert found(pd.DataFrame({"transaction": transaction, "item": item, "utility": 1}), min_util=0).empty


def test_two_findings_that_meet_are_not_a_third():
    rng = np.random.default_rng(0)
    baskets = planted(rng, planted(rng, unrelated(rng, 9000, 40, 4), (50, 51), 0.15), (60, 61, 62, 63), 0.15)
    assert found(lines_of(baskets), min_util=0, min_length=4, min_support=20).index.tolist() == [(60, 61, 62, 63)]


def test_a_pair_that_alone_makes_its_size_is_found():
    baskets = [{n % 30} for n in range(600)] + [{3, 4}] * 40
    assert found(lines_of(baskets), min_util=0).index.tolist() == [(3, 4)]


def test_items_that_are_always_there_and_likely_together():
    rng = np.random.default_rng(0)
    probabilities = rng.uniform(0, 0.1, (2000, 6))
    probabilities[::10, :2] = 0.95
    probabilities[rng.random(2000) < 0.1, 2] = 0.95
    lines = lines_of([range(6)] * 2000).assign(probability=probabilities.ravel())
    assert found(lines, min_util=0).index.tolist() == [(0, 1)]


@pytest.mark.parametrize(("items", "size", "spread"), [(40, 2, 0.5), (150, 12, 1.0), (10, 6, 0.5)])
def test_chance_is_the_mean_of_real_shuffles(items, size, spread):
    rng = np.random.default_rng(1)
    baskets = planted(rng, unrelated(rng, 1000, items, size, spread), (0, 5, 6), 0.15)
    itemsets = [(0, 1), (0, 5), (5, 6), (2, 9), (0, 5, 6), (0, 1, 2)]
    lines = lines_of(baskets)
    chance = hupnu_spark.evaluate(lines, itemsets, beyond_chance=True, progress=False).to_pandas()["chance"]
    shuffles = itertools.accumulate(range(40), lambda last, _: traded(rng, last, 2), initial=traded(rng, baskets, 10))
    counts = np.array([[sum(basket >= set(one) for basket in each) for one in itemsets] for each in shuffles])
    assert np.all(np.abs(chance - counts.mean(axis=0)) < 0.15 * chance + 0.6 * counts.std(axis=0))
    deals = [dealt(rng, lines).drop_duplicates(["transaction", "item"]) for _ in range(20)]
    tables = [hupnu_spark.evaluate(one, itemsets, beyond_chance=True, progress=False).to_pandas() for one in deals]
    means = pd.concat(tables).groupby(level=0)[["support", "chance"]].mean()
    assert np.all(np.abs(means["chance"] - means["support"]) < 0.05 * means["chance"] + 0.7 * np.sqrt(means["chance"]))
    halved = lines.assign(probability=np.where(lines["item"] == 5, 0.5, 1))
    uncertain = hupnu_spark.evaluate(halved, itemsets, beyond_chance=True, progress=False).to_pandas()["chance"]
    assert (uncertain / chance).tolist() == pytest.approx([1, 0.5, 0.5, 1, 0.5, 1])


def bundles(seed):
    rng = np.random.default_rng(seed)
    baskets = unrelated(rng, 1500, 16, 3)
    for length in (2, 2, 3, 4, 5):
        baskets = planted(rng, baskets, rng.choice(24, length, replace=False).tolist(), 0.08)
    lines = lines_of(baskets, rng)
    lines["utility"] -= 30 * (lines["item"] % 7 == 0)
    return lines if seed % 2 else lines.drop(columns="probability")


OPTIONS = [{}, {"weighted": True}, {"max_length": 3, "min_support": 120}, {"min_length": 3}, {"min_pro": 0.01}]


@pytest.mark.parametrize("seed", range(10))
def test_mine_keeps_what_evaluate_says_is_beyond_chance_and_top_k_takes_the_best(seed, monkeypatch):
    lines, options = bundles(seed), {"max_length": 5, "min_support": 10} | OPTIONS[seed // 2]
    options |= {"exclude": 1} if seed % 3 == 0 else {"contains": lines["item"].max()} if seed == 4 else {}
    everything = mine(lines, min_util=-(10**9), **options).to_pandas(items_as=tuple)
    judged = hupnu_spark.evaluate(lines, everything["items"], beyond_chance=True, progress=False)
    judged = judged.to_pandas(items_as=tuple).set_index("items").query("beyond_chance")
    monkeypatch.setattr(engine, "_BLOCK_LINES", 500)
    monkeypatch.setattr(beyond_chance, "PORTION", 5000)
    kept = found(lines.sample(frac=1, random_state=0), min_util=-(10**9), **options)
    assert len(kept) and kept["chance"].to_dict() == pytest.approx(judged["chance"].to_dict(), rel=1e-4)
    score = kept["weighted_utility" if "weighted" in options else "utility"]
    assert [*kept["excess_utility"]] == pytest.approx([*score * (1 - kept["chance"] / kept["expected_support"])])
    monkeypatch.setattr(beyond_chance, "_DEPTH", 30)
    for k in (1, 6):
        best = mine(lines, beyond_chance=True, top_k=k, **options)
        own, depth = best.to_pandas(items_as=tuple), best.summary["chance_search"]
        missed = kept[:k].drop(index=own["items"], errors="ignore")
        reached = score[missed.index] > (depth["untested_below"] or -math.inf)
        assert not (reached & (missed.index.map(len) < (depth["untested_length"] or 99))).any()
        assert missed.empty or "left out" in repr(best)
        assert set(own["items"]) <= set(kept.index) and own["excess_utility"].is_monotonic_decreasing


def test_a_search_that_stops_short_says_how_deep_it_looked(monkeypatch):
    monkeypatch.setattr(beyond_chance, "_DEPTH", 50)
    result = mine(dealt(np.random.default_rng(0), shop()), beyond_chance=True, top_k=5)
    assert not len(result) and "tested 100 itemsets" in repr(result) and "those of 4 items or more" in repr(result)
    assert "left out" not in repr(mine(shop(), beyond_chance=True, top_k=2, max_length=2))


def test_closed_keeps_a_finding_that_an_item_always_comes_with():
    lines = shop()
    lines = pd.concat([lines, pd.DataFrame({"transaction": range(3000), "item": 99, "utility": 1})])
    assert (*PAIR, 99) in found(lines, min_util=0, closed=True, max_length=3).index


def test_the_first_answer_says_first_that_nothing_is_beyond_chance(tmp_path):
    for data in (EXAMPLE, dealt(np.random.default_rng(0), shop())):
        first, plain = mine(data, output=tmp_path / "first", overwrite=True), mine(data, beyond_chance=False)
        notices = [line for line in first.summary["notices"] if "merged" not in line]
        assert notices[0].startswith("Nothing is beyond chance") and notices[1:] == plain.summary["notices"]
        assert len(first) and first.top(20).equals(plain.top(20))
    assert not len(mine(data, beyond_chance=True))
    assert "Nothing is beyond chance" in hupnu_spark.rules(data, progress=False).summary["notices"][0]


def test_the_first_answer_keeps_to_pairs_where_triples_cost_too_much(monkeypatch):
    monkeypatch.setattr(first_answer, "_MOST_PAIRS", 100)
    assert "--max-length 2" in mine(shop()).summary["notices"][0]
    assert [*TRIPLE] in mine(shop(), max_length=3).top(9)["items"].to_pylist()


def test_advice_goes_by_chance_and_not_by_lift():
    lines = lines_of(unrelated(np.random.default_rng(0), 2000, 200, 4, 1.3))
    rules = hupnu_spark.rules(lines, top_k=100, min_length=2, contains=9, progress=False)
    assert rules.to_pandas()["lift"].min() > 1.2 and "no more often than chance" in repr(rules)
    assert "no more often than chance" in repr(mine(lines, top_k=20, min_length=2, exclude=0))
    assert "chance" not in repr(mine(shop(), top_k=3, min_length=2, min_all_confidence=0.35))


@pytest.mark.parametrize("weighted", [False, True])
def test_advice_when_one_transaction_gives_over_half(weighted):
    lines = pd.concat([shop(), pd.DataFrame({"transaction": -1, "item": PAIR, "utility": 9000})]).assign(
        probability=0.5
    )
    for result in (mine(lines, top_k=3, min_length=2, weighted=weighted), mine(lines, weighted=weighted)):
        assert f"of 20 + 31 ({4500 if weighted else 18000:,}" in result.summary["advice"][0]
    assert "One transaction" in repr(hupnu_spark.rules(lines, progress=False))
    assert "One transaction" not in repr(mine(lines.assign(utility=lines["utility"].clip(upper=900)), top_k=3))


def test_rules_beyond_chance():
    rules = hupnu_spark.rules(shop(), beyond_chance=True, min_util=0, max_length=3, progress=False).to_pandas()
    kept = found(shop(), min_util=0, max_length=3)
    assert len(rules) == 4 * 2 + 3
    for rule in rules.itertuples():
        whole = kept.loc[[tuple(sorted(rule.antecedent + rule.consequent))]].iloc[0]
        assert (rule.chance, rule.excess_utility) == (whole["chance"], whole["excess_utility"])


def test_which_itemsets_hold_goes_by_transaction():
    earlier, later = mine(shop()), shop(1, transactions=1000)
    later = later[(later["item"] != 38) | (later["transaction"] % 4 == 0)]
    evaluation = hupnu_spark.evaluate(later, earlier, progress=False)
    verdicts = {tuple(one["items"]): one["verdict"] for one in evaluation.summary["verdicts"]}
    assert verdicts == {PAIR: "holds", (7, 25): "holds", TRIPLE: "fell", (7, 38): "fell", (25, 38): "fell"}
    assert "2 hold, 3 bring under half as much" in repr(evaluation) and "chance" not in evaluation.table.column_names
    shuffled = dealt(np.random.default_rng(0), shop())
    assert "none holds: 18 keep their value but" in repr(hupnu_spark.evaluate(shuffled, mine(shuffled), progress=False))


def leaders(rng):
    """Item 50 loses and brings a dear one along. Items 51 to 60 only lose."""
    lines = lines_of(planted(rng, unrelated(rng, 2000, 40, 5), (50, 70), 0.05))
    lines = pd.concat([lines, pd.DataFrame({"transaction": range(1000), "item": [*range(51, 61)] * 100})])
    return lines.assign(utility=np.select([lines["item"] == 70, lines["item"] >= 50], [40, -1], 5))


def test_a_loss_is_set_against_transactions_of_the_same_size():
    lines = leaders(rng := np.random.default_rng(0))
    summary = hupnu_spark.items(lines, losing=True, progress=False).summary
    assert (summary["covered_items"], summary["paying_items"]) == (11, 1) and summary["compared"]["50"]["pays"]
    shuffled = hupnu_spark.items(dealt(rng, lines), losing=True, progress=False)
    assert "none pays" in repr(shuffled) and "cover" not in repr(shuffled)
    small = lines[lines.groupby("transaction")["item"].transform("size") <= 8]
    whole = small.groupby("transaction").agg(size=("item", "size"), utility=("utility", "sum"))
    holds = whole.index.isin(small["transaction"][small["item"] == 51])
    usual = whole[holds]["size"].map(whole[~holds].groupby("size")["utility"].mean()).sum()
    assert hupnu_spark.items(small, losing=True, progress=False).summary["compared"]["51"]["usual"] == pytest.approx(
        usual
    )


def test_stored_findings(tmp_path):
    labelled = shop().assign(name=lambda lines: "no. " + lines["item"].astype(str))
    result = mine(labelled, label_col="name", output=tmp_path / "found")
    assert result.summary["format_version"] == 3 and result.top(9).equals(mine(labelled, label_col="name").top(9))
    assert "highest excess utility first" in hupnu("show", tmp_path / "found").stdout
    result.write(tmp_path / "found.csv")
    assert pd.read_csv(tmp_path / "found.csv")["excess_utility"].is_monotonic_decreasing
    sample = hupnu_spark.load(REPOSITORY / "tests/stored/v3-local").to_pandas()
    assert sample["items"].tolist() == [[3, 4]] and sample["chance"][0] < sample["support"][0] == 40
    with pytest.raises(InputError, match="Mine with beyond_chance=True"):
        mine(labelled, top_k=2).top(by="chance")
    with pytest.raises(InputError, match="max_length must be 2 or more"):
        mine(labelled, beyond_chance=True, max_length=1)


@pytest.mark.spark
def test_on_spark(spark, tmp_path):
    def same(one, other):
        pd.testing.assert_frame_equal(one.to_pandas(), other.to_pandas(), rtol=1e-4)

    lines = shop(uncertain=True)
    with hupnu_spark.read(lines, spark=spark, worker_memory="16m", progress=False) as data:
        with mine(data) as first:
            same(first, mine(lines))
            assert first.itemsets.where("excess_utility > 0").count() == 5
        options = {"beyond_chance": True, "min_util": 0, "max_length": 3}
        same(mine(data, **options, output=tmp_path / "found"), mine(lines, **options))
        itemsets = [PAIR, (0, 1), (5,), (3, 1000), (0, *PAIR)]
        there, here = (hupnu_spark.evaluate(one, itemsets, beyond_chance=True, progress=False) for one in (data, lines))
        same(there, here)
        assert here.table["beyond_chance"].to_pylist() == [True, False, False, False, False]
    lines = leaders(np.random.default_rng(0))
    there, here = (hupnu_spark.items(lines, losing=True, progress=False, **own) for own in ({"spark": spark}, {}))
    assert repr(there) == repr(here)


def test_a_cheap_finding_behind_many_valuable_coincidences(monkeypatch):
    monkeypatch.setattr(beyond_chance, "_DEPTH", 80)
    lines = lines_of(unrelated(rng := np.random.default_rng(0), 3000, 40, 5)).assign(utility=100)
    assert "of the 160 most valuable" in mine(lines).summary["notices"][0]
    lines = pd.concat([lines, lines_of(planted(rng, [set()] * 3000, (50, 51), 0.03))])
    assert mine(lines).top(5)["items"].to_pylist() == [[50, 51]]


def test_answers_that_exclude_each_other_are_no_finding():
    rng = np.random.default_rng(0)
    answers = [10 * n + rng.choice(3, 20_000, p=[0.6, 0.3, 0.1]) for n in range(5)]
    assert found(lines_of(np.column_stack(answers).tolist()), min_util=0).empty


def test_a_probability_that_a_whole_transaction_shares_is_no_finding():
    lines = lines_of(unrelated(rng := np.random.default_rng(0), 8000, 30, 5))
    lines["probability"] = rng.choice([0.1, 0.95], 8000)[lines["transaction"]]
    assert found(lines, min_util=0, max_length=3).empty
