"""Guesses from the header, checked against the data."""

import random
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import hupnu_spark
from hupnu_spark import InputError
from tests.input.readers import database, read_local
from tests.support.commands import assert_fails, hupnu

REUSED = "receipt,sold on,outlet,product,qty,price\n" + "".join(
    f"{n},2024-05-06,east,jam,1,2\n{n},2024-05-07,west,wax,1,5\n" for n in (1, 2, 3)
)
SHOP = """Name,Financial Status,Lineitem quantity,Lineitem name,Lineitem price,Cancelled at,Receipt Number
#1,paid,1,pot,10,,
#1,,1,top,2,,
#2,paid,1,pot,10,,
#2,,1,top,2,,
#3,refunded,50,pot,10,2024-05-07,
#3,,50,top,2,,
"""


def mined(path, **options):
    result = hupnu_spark.mine(path, min_util=-(10**6), min_length=2, progress=False, **options)
    return {tuple(sorted(row["items"])): row["utility"] for row in result.top(10**6).to_pylist()}, result


def said(result):
    return "\n".join(result.summary["notices"])


def advised(notice, start):
    """The options that a notice gives after some words, as keywords."""
    words, options = shlex.split(notice.partition(start)[2].partition(". ")[0].rstrip(".")), {}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        options.setdefault(flag[2:].replace("-", "_"), []).append(value)
    return {key: values[0] if len(values) == 1 else values for key, values in options.items()}


def test_a_receipt_number_that_starts_again(read, save):
    path = save(REUSED)
    (notice,) = read(path).report.notices
    key = advised(notice, "If so, give ")
    assert key == {"transaction_col": ["receipt", "sold on", "outlet"]}
    assert len(read(path, **key).by_id) == 6
    assert not read(path, transaction_col="receipt").notices


def receipts(days, shops, restart, seed=0):
    """Sorted by shop and then by time, so the first rows show nothing wrong."""
    rng, rows = random.Random(seed), []
    for shop in range(shops):
        for day in range(days):
            for number in range(120):
                key = number + 1000 * (day * (restart != "day") + 100 * shop * (restart != "shop"))
                for second, item in enumerate(rng.sample(range(30), 3)):
                    when = f"{day + 13}/5/2024 {8 + number // 12}:{number % 12 * 5:02}:{second:02}"
                    rows.append([key, when, f"p{shop}", item, item % 4, 1, f"2024-06-{rng.randint(10, 20)}"])
    return pd.DataFrame(rows, columns=["ticket", "wann", "ort", "sku", "aisle", "profit", "zugestellt"])


@pytest.mark.parametrize(("days", "shops", "restart", "column"), [(3, 1, "day", "wann"), (1, 3, "shop", "ort")])
def test_a_reused_key_is_found_under_any_header_and_far_into_the_file(read, save, days, shops, restart, column):
    path = save(receipts(days, shops, restart).to_csv(index=False))
    (notice,) = read(path).report.notices
    assert f"more than one {column!r}" in notice
    assert len(read(path, **advised(notice, "If so, give ")).by_id) == 360


def test_a_sound_key_is_not_doubted(save):
    frame = receipts(2, 2, None)
    by_aisle = frame.assign(sku=frame.sku * 2 + frame.index % 2).sort_values(["aisle", "ticket"])
    for each in (frame, frame.sample(frac=1, random_state=1), by_aisle):
        assert not read_local(save(each.to_csv(index=False))).notices


def test_a_price_that_grows_with_the_quantity_is_a_total(read, save):
    path = save("order,qty,item,item_price\n1,1,pie,8\n1,1,pop,2\n2,3,pie,24\n2,2,pop,4\n3,2,pie,16\n3,4,pop,8\n")
    found = read(path)
    assert sum(utility for lines in found.transactions for _, utility, _ in lines) == 62
    assert "taken as each line's total" in found.notices and "utility = 'item_price'" in found.report.headline
    named = read(path, unit_utility_col="item_price")
    assert sum(utility for lines in named.transactions for _, utility, _ in lines) == 154
    assert "give --utility-col 'item_price'" in named.notices


@pytest.mark.parametrize("power", [0, 1])
@pytest.mark.parametrize("name", ["price", "profit"])
def test_prices_that_also_vary_for_other_reasons(name, power):
    rng = random.Random(1)
    rows = [(n // 3, rng.randrange(9), rng.choice([1, 1, 2, 3, 6])) for n in range(600)]
    frame = pd.DataFrame(rows, columns=["order", "item", "qty"])
    frame[name] = ((frame["item"] + 1) * frame.qty**power * [rng.uniform(0.9, 1.1) for _ in rows]).round(2)
    notices = read_local(frame).notices
    assert ("each line's total" in notices) == (name == "price" and power == 1)
    assert ("does not grow" in notices) == (name == "profit" and power == 0)


@pytest.mark.parametrize("order", ["qty", "item"])
@pytest.mark.parametrize("singles", [100_000, 600_000])
def test_a_total_is_found_however_the_lines_are_sorted(order, singles):
    numbers = np.arange(singles + 30_000)
    frame = pd.DataFrame({"order": numbers // 3, "item": numbers % 97, "qty": np.where(numbers < singles, 1, 3)})
    frame["price"] = (frame["item"] + 1) * frame.qty
    assert "each line's total" in read_local(frame.sort_values(order, kind="stable")).notices


def test_ids_of_lines(save):
    rows = "".join(f"{n},2024-05-06,07:0{n // 2}:00,1,{10 + n % 2 * 10},{3 + n % 2}\n" for n in range(4))
    path = save("transaction_id,day,at,store_id,product_id,price\n" + rows)
    found, result = mined(path)
    assert not found
    assert "Every transaction has one line" in said(result)
    assert "--transaction-col 'store_id' --transaction-col 'day' --transaction-col 'at'" in said(result)
    assert mined(path, transaction_col=["store_id", "day", "at"])[0] == {(10, 20): 14}


def test_names_with_commas_are_not_lists(save):
    rows = [f'"{name}",10:0{n}' for n in range(4) for name in ("Bean box, lime, herbs", "Ice", "Egg set, herbs")]
    with pytest.raises(InputError, match="no transaction column"):
        read_local(save("\n".join(["Product Name,Time", *rows])), default_unit_utility=1)


def test_an_empty_column_fills_no_role(read, save):
    with pytest.raises(InputError, match=r"Try it with --item-col 'dish'$"):
        read(save("order_id,dish,bar_code,price\n1,soup,NA,4\n1,rice,NA,1\n2,soup,NA,4\n"))
    with pytest.raises(InputError, match=r"Try it with --transaction-col 'Name'$"):
        read(save(SHOP))
    found = read(save("order,sku,product name,profit,price\n1,,soup,,4\n1,,rice,,1\n"))
    assert found.transactions == database([("soup", 4), ("rice", 1)])


def test_a_constant_column(save):
    assert len(read_local(save("ticket,order,sku,profit\n0,1,a,1\n0,2,b,1\n")).by_id) == 2
    assert "'ean' is '0' in every line" in read_local(save("order,dish,ean,profit\n1,a,0,1\n2,b,0,1\n")).notices
    late = "order,note,sku,profit\n" + "".join(f"{n},x,{n // 300},1\n" for n in range(400))
    assert not read_local(save(late)).notices


def test_refunded_orders(read, save):
    path = save(SHOP)
    notice = read(path, transaction_col="Name").notices
    assert "'Financial Status' says 'refunded' in 1 of 6 lines (16.7%)" in notice
    assert mined(path, transaction_col="Name")[0] == {("pot", "top"): 624}
    found, result = mined(path, transaction_col="Name", **advised(notice, "To leave them out, give "))
    assert (found, said(result)) == ({("pot", "top"): 24}, "--drop-transactions left out 1 of 3 transactions (33.3%).")


def test_states_that_are_not_cancellations(save):
    states = ["Returning customer", "not cancelled", "non-refundable", "paid"]
    text = "order,sku,profit,status,returned\n" + "".join(
        f"{n // 2},s{n},1,{state},no\n" for n, state in enumerate(states)
    )
    assert not read_local(save(text)).notices


def test_returns(read, save):
    path = save("invoice,sku,qty,price\n1,urn,100,20\n1,cup,100,10\nC2,urn,-100,20\nC3,cup,-100,10.005\n")
    notice = read(path).notices
    assert "Returns take back 3,000.50, in 2 lines with a negative 'qty' (50%)" in notice
    assert not read(path, where=re.search("--where '(.*)'", notice)[1]).notices


def test_a_return_is_told_from_a_sale_at_a_loss(save):
    text = "invoice,sku,qty,unit profit\n1,pot,1,10\n1,lamp,1,30\nC2,pot,-3,10\n"
    assert "It loses 20, through returns" in repr(hupnu_spark.items(save(text), losing=True, progress=False))
    both = hupnu_spark.items(save(text + "1,gum,2,-1\n"), losing=True, progress=False)
    assert "1 through returns, and 1 through sales at a loss" in repr(both)


@pytest.mark.parametrize("header", ["currency", "in"])
def test_several_currencies(read, save, header):
    path = save(f"order,item,{header},profit\n1,pot,USD,10\n1,top,USD,2\n2,pot,JPY,1500\n")
    assert f"'USD' in 66.7%, 'JPY' in 33.3% of the lines. --where '{header} = USD'" in read(path).notices
    assert not read(path, where=f"{header} = USD").notices


def test_a_count_of_baskets(save):
    path = save('items,count\n"tea,oat",1000\n"tea,jam",1\n"tea,jam,egg",1\n"tea,oat,egg",500\n')
    with pytest.raises(InputError, match="A count of baskets is not read"):
        read_local(path, default_unit_utility=1, quantity_col="count")
    notices = read_local(path, default_unit_utility=1).notices
    assert "count of baskets, it is not read" in notices and "--quantity-col" not in notices


def test_a_table_with_a_header_is_not_told_to_get_one(save):
    with pytest.raises(InputError) as raised:
        read_local(save("wer,was,2023,2024\nann,tea,1,2\nann,jam,3,4\nbob,tea,5,6\n"))
    assert "a header" not in str(raised.value)


def test_a_notice_comes_once_for_a_folder(save, tmp_path):
    for n in range(4):
        save(f"Till {n}\n\norder,sku,price,cost\n{n},a,2,1\n{n},b,2,1\n", f"tills/{n}.csv")
        save("", f"tills/_old{n}.csv")
    notices = read_local(tmp_path / "tills").report.notices
    assert len(notices) == 3 and notices[-1].endswith("So were 3 more.")


def test_one_error_ends_with_a_command_that_works(save):
    rows = "".join(
        f"2024-05-0{day} 10:00:0{n},d1,{alarm}\n" for day in (1, 2) for n, alarm in enumerate(["fan", "hot"])
    )
    failed = hupnu("mine", save("time,device,alarm\n" + rows, "the log.csv"), "--min-length", "2", "--min-util", "1")
    assert_fails(failed, 2, "no transaction or item column", "No column of utilities", "--window")
    done = hupnu(
        *shlex.split(failed.stderr.splitlines()[-1].removeprefix("Try: hupnu ")), LC_ALL="C", PYTHONIOENCODING="ascii"
    )
    assert re.search(r"\n-+\nfan, hot +4 +2\n", done.stdout), done.stderr


def test_money_has_two_decimals(save):
    shown = repr(hupnu_spark.mine(save("order,sku,profit\n1,a,1234.5\n1,b,0.1234\n"), min_util=0, progress=False))
    assert re.findall(r" ([\d,]+\.\d+) ", shown)[:3] == ["1,234.62", "1,234.50", "0.12"]


def test_numbers_that_start_again_in_each_file(read, save, tmp_path):
    for day in range(3):
        save("receipt,sku,profit\n" + "".join(f"{n // 2},s{(n + day) % 5},1\n" for n in range(8)), f"days/{day}.csv")
    assert "'receipt' may start again in each file" in read(tmp_path / "days").notices
    apart = read(tmp_path / "days", per_file=True)
    assert (len(apart.by_id), apart.notices) == (12, "")
    for aisle in "ab":
        save(f"receipt,sku,profit\n1,{aisle}1,1\n2,{aisle}2,1\n", f"aisles/{aisle}.csv")
    assert not read_local(tmp_path / "aisles").notices
    assert "not several files" in read_local(tmp_path / "days/0.csv", per_file=True).notices


def test_a_condition_does_not_hide_that_a_price_is_a_total(read, save):
    frame = pd.DataFrame({"order": range(24), "item": ["a", "b"] * 12, "qty": [1] * 8 + [2] * 8 + [4] * 8})
    path = save(frame.assign(price=frame.qty * 3).to_parquet(row_group_size=8), "sales.parquet")
    assert sum(utility for lines in read(path, where="qty >= 4").transactions for _, utility, _ in lines) == 96


def test_a_total_that_is_repeated_on_each_line():
    frame = pd.DataFrame({"order": [n // 3 for n in range(60)], "item": [n % 7 for n in range(60)]})
    assert "may be the transaction's total" in read_local(frame.assign(profit=frame.order + 5)).notices
    assert not read_local(frame.assign(profit=5)).notices


def test_products_do_not_replace_a_column_of_sales(save):
    products = pd.DataFrame({"sku": ["a"], "price": [9]})
    with pytest.raises(InputError, match=r"may say what was paid(.|\n)*--utility-col 'Sales'$"):
        read_local(save("order,sku,Sales\n1,a,5\n"), products=products)


@pytest.mark.parametrize(
    ("name", "usual", "undone"),
    [
        ("status", "wc-completed", "wc-refunded"),
        ("state", "", "Shipped - Returned to Seller"),
        ("Refunded Amount", "0.00", "12.5"),
    ],
)
def test_the_advice_on_refunds_leaves_out_just_those(save, name, usual, undone):
    path = save(f"order,sku,profit,{name}\n1,a,1,{usual}\n2,a,1,{undone}\n3,a,2,{usual}\n3,b,3,\n")
    notice = read_local(path).notices
    assert "in 1 of 4 lines" in notice
    condition = re.search("--drop-transactions '(.*?)'", notice)[1]
    assert sorted(read_local(path, drop_transactions=condition).by_id) == [1, 3]


def test_a_currency_that_stands_in_an_orders_first_line(save):
    path = save("order,sku,profit,currency\n1,a,1,USD\n1,b,2,\n2,a,1,EUR\n2,b,2,\n3,a,1,USD\n")
    assert "--drop-transactions 'currency = EUR' keeps one" in read_local(path).notices


def test_a_return_with_a_negative_price(save):
    assert "count as gains" in read_local(save("order,sku,qty,price\n1,a,1,2\n2,a,-1,-2\n")).notices
    assert not read_local(save("order,sku,qty,unit profit\n1,a,1,-2\n2,a,-1,-2\n")).notices
