"""Headers known by their words, and the notices about columns that are not used."""

import pytest

from tests.input.readers import database, read_local


@pytest.mark.parametrize(
    "name",
    ["transaction_qty", "Qty Sold", "Lineitem quantity", "QTYORDERED", "No. of units", "Menge", "Qté vendue", "数量"],
)
def test_a_quantity_is_known_by_its_words(save, name):
    assert read_local(save(f"order,sku,{name},price\n1,a,4,2\n")).transactions == database([("a", 8)])


@pytest.mark.parametrize("name", ["Qty in stock", "QuantityPerUnit", "qty_returned", "darab", "จำนวน"])
def test_what_could_be_a_quantity_is_named(save, name):
    path = save(f"order,sku,store_id,{name},price,year\n1,a,3,4,2,2024\n")
    found = read_local(path)
    assert found.transactions == database([("a", 2)])
    assert f"'price'. {name!r} could be the quantity" in found.notices
    assert not read_local(path, quantity_col="none").notices


def test_a_price_with_no_quantity_at_all(save):
    assert "counts as one unit at its 'price'" in read_local(save("order,sku,price\n1,a,2\n")).notices
    assert not read_local(save("order,sku\n1,a\n"), unit_utilities={"a": 2}).notices


@pytest.mark.parametrize(
    "name", ["cost", "Unit Cost", "COGS", "purchase_price", "Einkaufspreis", "coût", "RETAIL_DISC", "Rabatt"]
)
def test_a_cost_or_discount_beside_revenue(save, name):
    path = save(f"order,sku,Sales,Profit,{name}\n1,a,5,2,3\n")
    (notice,) = read_local(path, utility_col="Sales").report.notices
    assert all(word in notice for word in ("revenue", repr(name), "--cost-col"))
    assert not read_local(path).notices
    assert not read_local(path, utility_col="Sales", cost_col="none").notices


@pytest.mark.parametrize("name", ["Cost Center", "CustomerID", "Discount Code", "costume", "Discontinued"])
def test_names_that_only_sound_like_a_cost(save, name):
    assert not read_local(save(f"order,sku,qty,price,{name}\n1,a,1,5,3\n")).notices


def test_negative_costs_get_a_notice(save):
    found = read_local(save("order,sku,sales,disc\n1,a,5,-1\n"), utility_col="sales", cost_col="disc")
    assert "subtracting them adds" in found.notices


def test_a_shop_export(save):
    header = "Name,Discount Code,Lineitem quantity,Lineitem name,Lineitem price,Lineitem compare at price,Lineitem sku"
    path = save(f'{header}\n#1001,X,2,"Tea, green",2.50,3,T1\n#1001,,1,Bun,1.00,,B1\n')
    found = read_local(path, transaction_col="Name", label_col="Lineitem name")
    assert (found.by_id, found.notices) == ({"#1001": database([("T1", 5), ("B1", 1)])[0]}, "")
