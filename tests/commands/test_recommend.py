"""Offers that are learned, and rules that are asked for in full."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import hupnu_spark
from hupnu_spark import InputError
from hupnu_spark._commands import recommend as command
from hupnu_spark._core.offers import learning
from hupnu_spark._core.offers.weights import Weights
from tests.support.commands import assert_fails, hupnu
from tests.support.shops import dealt, lines_of, planted, unrelated

AVOIDED = [{"burger", "wrap"}] * 2 + [{"burger"}] * 18 + [{"wrap"}] * 18


def recommend(data, baskets, *arguments, **options):
    return hupnu_spark.recommend(data, baskets, *arguments, progress=False, **options)


def shop(seed=0):
    rng = np.random.default_rng(seed)
    baskets = planted(rng, planted(rng, unrelated(rng, 2000, 30, 4), (40, 41, 42), 0.05), (50, 51), 0.05)
    lines = lines_of(baskets)
    return lines.assign(utility=np.where(lines["item"] == 42, 9, 2))


def test_the_likely_and_valuable_come_first():
    offers = recommend(shop(), [[40], [], [50, 3, 50], [99]], 2)
    assert offers.table.column_names == ["basket", "item", "score", "because"]
    assert offers.to_pandas()[["basket", "item", "because"]].to_numpy().tolist()[:3] == [
        [0, 42, 40],
        [0, 41, 40],
        [2, 51, 50],
    ]
    assert offers.summary["notices"] == ["The baskets hold what is not in the input: 99. That counts for nothing."]
    assert "to 2 of 4 baskets" in repr(offers)
    assert recommend(shop(), ["40"], 1, exclude=42).items == [41]
    assert "Nothing is beyond chance" in recommend(dealt(np.random.default_rng(0), shop()), [40]).summary["notices"][0]


@pytest.mark.parametrize("seed", range(4))
def test_the_weights_are_those_of_a_ridge_regression(seed, monkeypatch):
    monkeypatch.setattr(learning, "_STRIPE", 7)
    rng = np.random.default_rng(seed)
    lines = shop(seed).assign(probability=lambda lines: rng.choice([0.5, 1], len(lines)) ** (seed % 2))
    held = lines.pivot(index="transaction", columns="item", values="probability").fillna(0)
    sizes = (held > 0).sum(axis=1).to_numpy()
    rows = held.to_numpy() * np.sqrt(sizes**-0.75 * sizes.sum() / (sizes**0.25).sum())[:, None]
    others, target = np.delete(rows, held.columns.get_loc(42), axis=1), rows[:, held.columns.get_loc(42)]
    weights = np.linalg.solve(others.T @ others + 75 * np.eye(others.shape[1]), others.T @ target)
    [offer] = recommend(lines, [40, 41], 1).to_arrow().to_pylist()
    assert (offer["item"], offer["score"]) == (42, pytest.approx(weights[30:32].sum() * 9**0.65, rel=1e-5))


@pytest.mark.parametrize("seed", range(20))
def test_offers_follow_from_the_weights(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.choice(np.array([0, 0, 1, 1, 2, 3, -1, -np.inf], np.float32), (9, 9))
    baskets, n = [rng.choice(11, rng.integers(5)).tolist() for _ in range(30)], int(rng.choice([1, 3, 20]))
    weights, wanted = Weights.from_stripes(pa.array(range(9)), [matrix[:4], matrix[4:]]), []
    for place, basket in enumerate(baskets):
        own = sorted({item for item in basket if item < 9})
        scores = matrix[own].sum(axis=0)
        for item in sorted((y for y in range(9) if scores[y] > 0 and y not in own), key=lambda y: -scores[y])[:n]:
            wanted.append([place, item, scores[item], own[matrix[own, item].argmax()]])
    for each in (weights, Weights.from_table(weights.as_table()[::-1])):
        assert [[*row.values()] for row in each.offered(pa.array(baskets), n).to_pylist()] == wanted


def test_what_is_expected_to_lose_is_never_offered():
    lines = shop()
    assert 42 not in recommend(lines.assign(utility=np.where(lines["item"] == 42, -1, 2)), [40], 50).items
    once = lines.copy()
    once.loc[once.index[once["item"] == 42][0], "utility"] = -5000
    assert 42 not in recommend(once, [41], 50).items
    alone = pd.DataFrame({"transaction": range(5000, 5100), "item": 42, "utility": 9})
    discounted = pd.concat([lines.assign(utility=np.where(lines["item"] == 42, -1, 2)), alone])
    assert recommend(discounted, [40], 1).items == [41] and 42 not in recommend(discounted, [40, 0, 1], 50).items


def test_what_the_baskets_buyers_avoid_is_never_offered(tmp_path):
    assert not recommend(lines_of(AVOIDED), ["burger"]).items
    lines = lines_of(
        [{"cola", "wrap"}] * 200 + [{"burger", "fries"}] * 200 + [{"burger", "cola", "wrap"}] * 5 + [{"tea"}] * 99
    )
    assert recommend(lines, ["cola"]).items == ["wrap"] and not recommend(lines, ["cola", "burger"]).items
    lines_of(AVOIDED).to_csv(path := tmp_path / "avoided.csv", index=False)
    shown = hupnu("rules", path, "--basket", "burger").stdout
    assert "'wrap' has a lift of 0.19" in shown and "recommend leaves" in shown


def test_a_script_is_warned_of_a_lift_below_1(capsys):
    rules = hupnu_spark.rules(lines_of(AVOIDED), min_util=0, progress=False)
    assert rules.recommend(["burger"]).items == ["wrap"] and "a lift of 0.19" in capsys.readouterr().err


def test_only_the_commonest_items_and_a_sample_are_learned_and_it_says_so(monkeypatch):
    monkeypatch.setattr(command, "MOST_ITEMS", 20)
    monkeypatch.setattr(command, "MOST_LINES", 4000)
    sample, rare = recommend(shop(), [0, 29]).summary["notices"][::2]
    assert "one transaction in 2" in sample and "not among the 20 commonest items of the input: 29" in rare


def test_the_command_and_the_forms_of_baskets(tmp_path):
    lines = shop().assign(name=lambda lines: "=no. " + lines["item"].astype(str))
    lines.to_csv(data := tmp_path / "shop.csv", index=False)
    (tmp_path / "carts.txt").write_text("=no. 40, 41\n50\n")
    done = hupnu(
        "recommend", data, "--label-col", "name", "--baskets", "carts.txt", "-n", "1", "-o", "o.csv", cwd=tmp_path
    )
    offers = pd.read_csv(tmp_path / "o.csv")
    assert offers[["basket", "item", "label"]].to_numpy().tolist() == [
        [0, 42, '{"=no. 42"}'],
        [1, 51, '{"=no. 51"}'],
    ], done
    assert_fails(hupnu("recommend", data), 2, "either --basket")
    for baskets in ({40}, np.array([40]), pd.Series([[40]]), pd.DataFrame({"items": [[40]]}), pa.array([[40.0]])):
        assert recommend(lines, baskets, 1).items == [42]
    assert not len(recommend(lines, []))
    named = pd.DataFrame({"who": ["ann", "bob"], "items": [[], [40]]})
    assert recommend(lines, named, 1, id_col="who").table["id"].to_pylist() == ["bob"]
    for baskets, message in (
        (lines, "a column 'items'"),
        ("milk", "give a list"),
        ([[1], 2], "Each basket"),
        (5, "got 5"),
    ):
        with pytest.raises(InputError, match=message):
            recommend(lines, baskets)


@pytest.mark.spark
def test_baskets_on_spark(spark, tmp_path):
    baskets = [[40], None, [50, 3], [], [99, 41]] * 5
    here = recommend(shop(), baskets, 2)
    frame = spark.createDataFrame(spark.sparkContext.parallelize([(one,) for one in baskets], 3), "items array<int>")
    named = frame.selectExpr("items", "concat('c', get(items, 0)) as who").dropna().repartition(4)
    assert {*map(tuple, recommend(shop(), named, 1, id_col="who").table.select("id", "item").collect())} == {
        ("c40", 42),
        ("c50", 51),
        ("c99", 42),
    }
    with recommend(shop(), frame, 2, spark=spark, output=tmp_path / "offers") as there:
        assert there.summary["notices"] == here.summary["notices"]
        assert there.table.where("basket = 22 and item = 51").count() == 1
        for each in (there, hupnu_spark.load(tmp_path / "offers", spark=spark), hupnu_spark.load(tmp_path / "offers")):
            pd.testing.assert_frame_equal(each.to_pandas(), here.to_pandas())
            assert repr(each) == repr(here)


RARE = [{"lime", "salt"}] * 2 + [{f"a{n}", f"b{m}"} for n in range(36) for m in range(36)] * 3


def test_a_support_and_a_confidence_give_every_such_rule():
    rules = hupnu_spark.rules(lines_of(RARE), min_support=2, min_confidence=0.8, progress=False)
    assert rules.table["confidence"].to_pylist() == [1, 1] and not rules.summary["notices"]
    losing = hupnu_spark.rules(lines_of(RARE).assign(utility=-1), min_support=2, min_confidence=0, progress=False)
    assert len(losing) == 2 + 2 * 36 * 36


def test_a_consequent_fixes_the_right_side():
    options = {"min_support": 20, "min_confidence": 0.1, "progress": False}
    everything = hupnu_spark.rules(shop(), **options).to_pandas(items_as=tuple)
    fixed = hupnu_spark.rules(shop(), consequent="42", **options).to_pandas(items_as=tuple)
    pd.testing.assert_frame_equal(fixed, everything[everything["consequent"] == (42,)].reset_index(drop=True))
    assert hupnu_spark.rules(shop(), consequent=51, progress=False).table["antecedent"].to_pylist() == [[50]]


def test_stored_tables_open_as_what_wrote_them(tmp_path):
    lines = shop().assign(
        name=lambda lines: "no. " + lines["item"].astype(str), utility=lambda lines: lines["utility"] - 3
    )
    options = {"label_col": "name", "progress": False}
    tables = {
        "rules": hupnu_spark.rules(lines, **options),
        "items": hupnu_spark.items(lines, losing=True, **options),
        "evaluate": hupnu_spark.evaluate(lines, hupnu_spark.mine(lines, **options), beyond_chance=True, **options),
    }
    tables["offers"] = tables["rules"].recommend([40])
    for name, table in tables.items():
        table.write(tmp_path / name)
        stored = hupnu_spark.load(tmp_path / name)
        assert (
            type(stored) is type(table) and stored.to_arrow().equals(table.to_arrow()) and repr(stored) == repr(table)
        )
    assert hupnu_spark.load(tmp_path / "rules").recommend(["no. 40"]).items == [42]
    shown = hupnu("show", tmp_path / "rules", "--by", "lift", "--contains", "no. 51").stdout
    assert "no. 50" in shown and "no. 40" not in shown
    assert_fails(hupnu("show", tmp_path / "items", "--min-length", "2"), 2, "this is a table")
    with pytest.raises(InputError, match="is the input"):
        hupnu_spark.load(tmp_path / "items").write(tmp_path / "items", overwrite=True)
    (tmp_path / "items/_SUCCESS").unlink()
    with pytest.raises(InputError, match="incomplete"):
        hupnu_spark.load(tmp_path / "items")
