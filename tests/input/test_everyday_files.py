"""Small files in the forms that real exports have, mined through the public API on both engines."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import hupnu_spark
from hupnu_spark import InputError
from hupnu_spark._input.report import NoUtilitiesError
from tests.input import writers
from tests.input.readers import database, read_local

BASKETS = [["tea", "plum jam"], ["tea", "bun"], ["tea", "plum jam", "bun"], ["tea"]]
PRICES = {"tea": 2, "plum jam": 3, "bun": -1}
CODES = {"tea": 1, "plum jam": 2, "bun": 3}
USUAL = database(*([(item, PRICES[item]) for item in basket] for basket in BASKETS))
USUAL_CODES = database(*([(CODES[item], PRICES[item]) for item in basket] for basket in BASKETS))
LINES = [(number, item) for number, basket in enumerate(BASKETS, 1) for item in basket]
LITERALS = writers.delimited([["order", "product", "total"], *([n, b, 5] for n, b in enumerate(BASKETS))])
UNCERTAIN = "tea\tplum jam:1.4:0.9\t0.5\ntea\tbun:1.0:0.8\t0.2\n"


def test_skipped_rows_are_said(read, save):
    path = save("order,item,profit\n1,tea,2\n1,jam,3\norder,item,profit\n2,tea,2\n2,bun,n/a\n3,,9\n")
    (notice,) = read(path, skip_bad_rows=True).report.notices
    assert "3 of 6 rows (50%)" in notice
    assert all(f"{cause} (1)" in notice for cause in ("repeated header", "item is missing", "not a finite number"))
    assert all(f"line {line}:" in notice for line in (4, 6, 7))


def test_a_quantity_by_another_name(read, save):
    found = read(save("order_id,sku,qty_ordered,unit_price\n1,tea,10,2\n1,jam,1,3\n2,tea,5,2\n"))
    assert (found.transactions, found.notices) == (database([("tea", 20), ("jam", 3)], [("tea", 10)]), "")


def test_price_and_cost(read, save):
    path = save("order id,product,qty,price,cost\n1,tea,2,10,12\n1,bun,1,4,1\n2,tea,1,10,12\n")
    assert "revenue, not profit. Give --unit-cost-col 'cost'" in read_local(path).notices
    found = read(path, unit_cost_col="cost")
    assert (found.transactions, found.notices) == (database([("tea", -4), ("bun", 3)], [("tea", -2)]), "")


def test_a_discount(save):
    found = read_local(save("order_id,product_id,unit_price,quantity,discount\n1,1,10,2,0.5\n2,2,8,1,0\n"))
    assert ["'discount' is not subtracted" in notice for notice in found.report.notices] == [True]


def test_a_key_of_two_columns(read, save):
    path = save("member,day,item,profit\n7,mon,tea,2\n7,mon,jam,3\n8,mon,bun,-1\n7,tue,tea,2\n8,tue,jam,3\n")
    expected = database([("tea", 2), ("jam", 3)], [("tea", 2)], [("bun", -1)], [("jam", 3)])
    keys = ["7 | mon", "7 | tue", "8 | mon", "8 | tue"]
    assert read(path, transaction_col=["member", "day"]).by_id == dict(zip(keys, expected, strict=True))


def test_list_literals(read, save):
    assert read(save(LITERALS), unit_utilities=PRICES).transactions == USUAL
    with pytest.raises(InputError, match="items in 'product' are lists, but 'total' has one value"):
        read(save(LITERALS), utility_col="total")


@pytest.mark.parametrize(
    "content",
    ["tid\titems\tprofit\nA\ttea,jam\t2,3\nB\ttea,jam\t4,6\nC\ttea\t2\n", "tea,jam:5:2,3\ntea,jam:10:4,6\ntea:2:2\n"],
)
def test_lists_between_commas(read, save, content):
    assert read(save(content)).transactions == database(
        [("tea", 2), ("jam", 3)], [("tea", 4), ("jam", 6)], [("tea", 2)]
    )


def test_pami_uncertain(read, save):
    expected = database([("tea", 2, 0.9), ("plum jam", 3, 0.5)], [("tea", 2, 0.8), ("bun", -1, 0.2)])
    assert read(save(UNCERTAIN), unit_utilities=PRICES).transactions == expected
    assert "If they are probabilities" in read_local(save(UNCERTAIN)).notices
    assert not read_local(save(UNCERTAIN), format="spmf").notices


def test_a_basket_per_row(read, save):
    assert read(save(writers.delimited(BASKETS)), unit_utilities=PRICES).transactions == USUAL


def test_fimi_with_a_delimiter(read, save):
    units = {CODES[item]: price for item, price in PRICES.items()}
    found = read(save("1,2,\n1,3,\n1,2,3,\n1,\n"), unit_utilities=units, format="fimi", delimiter=",")
    assert (found.transactions, found.notices) == (USUAL_CODES, "")


def test_one_hot(read, save):
    table = [["", *PRICES], *([n, *(item in basket for item in PRICES)] for n, basket in enumerate(BASKETS))]
    found = read(save(writers.delimited(table)), unit_utilities=PRICES)
    assert (found.transactions, found.notices) == (USUAL, "")


def test_a_table_of_products(read, save):
    lines = save(writers.delimited([["order_id", "product_id", "quantity"], *([n, CODES[i], 1] for n, i in LINES)]))
    products = save("product_id,product_name,unit_price\n1,tea,2\n2,plum jam,3\n3,bun,-1\n", "products.csv")
    found = read(lines, unit_utilities=products, label_col="product_name")
    assert found.transactions == USUAL_CODES
    assert found.report.labels.to_pydict() == {"item": [1, 2, 3], "label": list(CODES)}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_no_prices(read, save, encoding):
    path = save(writers.delimited([["receipt", "item"], *LINES]).decode().encode(encoding))
    with pytest.raises(NoUtilitiesError, match="--default-unit-utility 1"):
        read(path)
    assert read(path, default_unit_utility=1).transactions == database(*([(i, 1) for i in b] for b in BASKETS))


def _grouped():
    return pd.DataFrame(LINES, columns=["order", "sku"]).groupby("order")["sku"]


def _one_hot():
    return pd.DataFrame([{item: item in basket for item in PRICES} for basket in BASKETS])


PADDED = [basket + [np.nan] * (3 - len(basket)) for basket in BASKETS]
SHAPES = {
    "list of lists": lambda: BASKETS,
    "sets": lambda: tuple(map(frozenset, BASKETS)),
    "Series of lists": lambda: _grouped().apply(list),
    "Series of arrays": lambda: _grouped().unique(),
    "frame of arrays": lambda: _grouped().unique().reset_index(),
    "frame of sets": lambda: _grouped().apply(set).rename("bought").reset_index(),
    "Polars Series": lambda: pl.Series(BASKETS),
    "padded lists": lambda: PADDED,
    "padded column": lambda: pd.DataFrame({"items": PADDED}),
    "padded frame": lambda: pd.DataFrame(PADDED),
    "one-hot": _one_hot,
    "sparse": lambda: _one_hot().astype(pd.SparseDtype(bool, False)),
    "sparse numbers": lambda: _one_hot().astype(int).astype(pd.SparseDtype(int, 0)),
    "crosstab": lambda: _grouped().value_counts().unstack(),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes_in_python(shape):
    result = hupnu_spark.mine(SHAPES[shape](), top_k=3, unit_utilities=PRICES, progress=False).to_pandas()
    found = {frozenset(items): utility for items, utility in zip(result["items"], result["utility"], strict=True)}
    assert found == {frozenset(["plum jam", "tea"]): 10, frozenset(["tea"]): 8, frozenset(["plum jam"]): 6}


@pytest.mark.parametrize("data", [[[1, 2], [1, np.nan]], np.array([[1, 2], [1, np.nan]])])
def test_padding_leaves_integers_as_they_are(data):
    assert read_local(data, default_unit_utility=1).batches[0].items.type == "int64"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (["a.csv", "b.csv"], "of the type str, not a list of items"),
        ([(1, "tea", 2.5), (1, "bun", 1.0)], "records, not baskets"),
        ([[("tea", 2)], [("bun", 1), ("tea", 1)]], "paired with quantities"),
        (np.eye(3, dtype=bool), "items as its column names"),
        ([], "no transactions"),
    ],
)
def test_lists_that_are_not_baskets(data, message):
    with pytest.raises(InputError, match=message):
        read_local(data, default_unit_utility=1)
