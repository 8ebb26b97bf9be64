"""Headers known by their words, and the notices about columns that are not used."""

import pytest

from tests.input.readers import database, read_local


@pytest.mark.parametrize(
    "name",
    ["transaction_qty", "Qty Sold", "Lineitem quantity", "QTYORDERED", "No. of units", "Menge", "Qté vendue", "数量"],
)
def test_a_quantity_is_known_by_its_words(save, name):
    assert read_local(save(f"order,sku,{name},price\n1,a,4,2\n")).transactions == database([("a", 8)])


def with_column(name, values):
    lines = ["1,a", "1,b", "1,c", "2,a", "2,c", "3,b", "3,a", "3,c"]
    return f"order,sku,price,{name}\n" + "".join(
        f"{line},2,{value}\n" for line, value in zip(lines, values, strict=True)
    )


@pytest.mark.parametrize("name", ["qty_shipped", "darab", "จำนวน"])
def test_what_could_be_a_quantity_is_named(save, name):
    path = save(with_column(name, [1, 1, 4, 2, 1, 1, 3, 1]))
    found = read_local(path)
    assert found.transactions[1] == database([("a", 2), ("c", 2)])[0]
    assert f"{name!r} could be the quantity" in found.notices
    assert not read_local(path, quantity_col="none").notices


@pytest.mark.parametrize(
    "values",
    [
        pytest.param([1, 2, 3, 1, 2, 1, 2, 3], id="line numbers"),
        pytest.param([51.5, 48.1, 52.3, 40.7, 41.2, 33.9, 35.6, 37.7], id="latitudes"),
        pytest.param([1, 0, 1, 1, 1, 0, 1, 1], id="flags"),
        pytest.param([1, 2, 1, 1, 1, 2, 1, 1], id="the item's own"),
        pytest.param([1, 1, 1, 3, 3, 1, 1, 1], id="the order's own"),
        pytest.param([5, 4, 5, 5, 3, 5, 1, 4], id="ratings"),
    ],
)
def test_what_is_no_quantity_is_not_offered(save, values):
    assert not read_local(save(with_column("x", values))).notices


@pytest.mark.parametrize("name", ["cost", "Unit Cost", "COGS", "purchase_price", "Einkaufspreis", "coût"])
def test_a_cost_beside_revenue(save, name):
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


@pytest.mark.parametrize("discount", ["-1", "1", "0.1", "10%"])
def test_a_discount_is_said_to_be_unapplied_only_where_it_is(save, discount):
    path = save(f"order,sku,before,Rabatt,behind\n1,a,10,{discount},9\n2,b,3,0,3\n")
    assert not read_local(path, utility_col="behind", probability_col="none").notices
    assert "give --utility-col 'behind'" in read_local(path, utility_col="before").notices
