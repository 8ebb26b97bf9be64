"""Which columns are used, and what becomes of items."""

import datetime

import pandas as pd
import pyarrow as pa
import pytest

from hupnu_spark import InputError
from hupnu_spark._options.reading import ReadOptions
from tests.input.readers import database, read_local
from tests.input.writers import parquet, workbook


@pytest.mark.parametrize(
    ("header", "options", "line"),
    [
        ("InvoiceNo,StockCode,Qty,UnitPrice,note", {}, ("a", 6)),
        ("tid,item,note,unit_utility,prob", {}, ("a", 3, 0.5)),
        ("tid,item,quantity,utility,unit_utility", {}, ("a", 3)),
        ("tid,item,quantity,unit_utility,profit", {}, ("a", 6)),
        ("tid,item,quantity,Profit,note", {"unit_utility_col": "profit"}, ("a", 6)),
        ("tid,item,quantity,price,probability", {"quantity_col": "none", "probability_col": "none"}, ("a", 3)),
        (
            "Bon,Ware,Menge,Marge,p",
            {"transaction_col": "bon", "item_col": "Ware", "utility_col": " MARGE", "probability_col": "p"},
            ("a", 3, 0.5),
        ),
        ("tid,item,quantity,price,note", {"unit_utilities": {"a": -1.5}}, ("a", -3)),
    ],
)
def test_mapping(save, header, options, line):
    assert read_local(save(f"{header}\n1,a,2,3,0.5\n"), **options).transactions == database([line])


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("tid,Product ID,Product Name,utility", {}, "'Product ID', 'Product Name' could each be the item.*--item-col"),
        ("tid,item,item,utility", {"item_col": "item"}, "2 columns are named 'item'"),
        ("tid,item,price,profit", {}, "'profit', 'price'.*--utility-col"),
        ("Bon,item,note,utility", {}, "no transaction column .*'Bon'.*--transaction-col"),
        ("tid,item,Sales,note", {}, "no column of utilities .*'Sales'"),
        ("tid,item,note,utility", {"probability_col": "p"}, "no column 'p' for --probability-col.*'note'"),
        ("tid,item,n,utility", {"quantity_col": "n"}, "--quantity-col needs a value per unit"),
        ("7,b,2,3", {}, "needs a header"),
    ],
)
def test_doubts_name_the_option(save, header, options, message):
    with pytest.raises(InputError, match=message):
        read_local(save(f"{header}\n1,a,2,3\n"), **options)


@pytest.mark.parametrize(("name", "value"), [("confidence", "85"), ("score", "0.85"), ("score", "85%")])
def test_unused_probabilities_get_a_notice(save, name, value):
    path = save(f"tid,item,utility,{name},weight\n1,a,2,{value},1.5\n")
    assert [f"'{name}' looks like probabilities" in notice for notice in read_local(path).report.notices] == [True]
    assert not read_local(path, probability_col="none").notices


def test_unused_probabilities_in_a_typed_table(read, save):
    path = save(parquet(pa.table({"tid": [1], "item": [1], "utility": [1], "score": [0.3]})), "data.parquet")
    assert "'score' looks like probabilities" in read(path).notices


def test_a_key_that_appears_late_is_not_ignored(save):
    path = save('{"tid":1,"item":1,"utility":1}\n' * 300 + '{"tid":1,"item":1,"utility":1,"prob":0.5}\n')
    with pytest.raises(InputError, match="line 301: this line has a probability"):
        read_local(path)


@pytest.mark.parametrize(
    ("last", "expected"), [("-8", [-8, 7]), ("007", ["007", "7"]), ("+8", ["+8", "7"]), ("-0", ["-0", "7"])]
)
def test_items_are_integers_only_if_all_are_plain(save, last, expected):
    found = read_local(save("tid,item,utility\n" + "1, 7 ,1\n" * 6000 + f"01,{last},1\n"))
    assert sorted({item for lines in found.transactions for item, _, _ in lines}) == expected
    assert set(found.by_id) == {"1", "01"}


@pytest.mark.parametrize(
    "items", [pa.array([3], pa.int16()), pa.array(["3"]), pa.array([datetime.date(2024, 2, 29)]), pa.array([2.5])]
)
def test_typed_items_keep_their_type(items):
    lines = read_local(pa.table({"tid": [1], "item": items, "utility": [1]})).batches[0]
    assert lines.items.equals(items)


def test_pandas_index_categories_and_mixed_objects():
    frame = pd.DataFrame(
        {"tid": pd.Categorical(["x", "y"]), "item": [71053, " 85123A"], "utility": pd.array([1, 2], "Int64")}
    )
    assert read_local(frame.set_index("tid")).transactions == database([("71053", 1)], [("85123A", 2)])


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("1;1 2;100 200\n", [(1, 100), (2, 200)]),
        ("1;a b;5 6\n", [("a", 5), ("b", 6)]),
        ("1;whole milk;1 250\n", [("whole milk", 1250)]),
        ("1;whole milk;5 €\n", [("whole milk", 5)]),
    ],
)
def test_lists_in_cells_are_told_from_names_with_spaces(save, rows, expected):
    assert read_local(save("tid;item;utility\n" + rows)).transactions == database(expected)


def test_an_empty_list_is_a_transaction(read):
    table = pa.table({"items": [[1], [], [2, 3]], "utility": [5, 0, 3], "utilities": [[5], [], [1, 2]]})
    found = read(table)
    assert found.transactions == database([(1, 5)], [(2, 1), (3, 2)])
    assert found.report.empty_transactions == 1


def test_one_probability_for_a_whole_list_is_refused():
    with pytest.raises(InputError, match="only one holds lists"):
        read_local(pa.table({"items": [[1, 2]], "utilities": [[1, 2]], "probability": [0.5]}))


UNITS = {
    "no header": "1, 2.5\n2, -4\n",
    "spaces": "# profits\n1   2.5\n2 -4",
    "european": "Preise\nArtikel;Wert\n1;2,5 €\n2;-4 €\n".encode("utf-16"),
    "more columns": "name,unit_utility,item\nx,2.5,1\ny,-4,2\nz,2.5,1\n",
    "jsonl": '{"item": 1, "unit_utility": 2.5}\n{"item": 2, "unit_utility": -4}\n',
    "parquet": parquet(pa.table({"item": [" 1", "2"], "unit_utility": [2.5, -4]})),
    "xlsx": workbook(Prices=[["item", "profit"], [1, 2.5], [2, -4]]),
    "dict": {"1": "2.5", 2: -4},
    "series": pd.Series([2.5, -4], [1, 2]),
    "frame": pd.DataFrame({"item": [1.0, 2.0], "unit_utility": [2.5, -4]}),
}


@pytest.mark.parametrize("form", UNITS)
def test_unit_utilities(save, form):
    units = save(UNITS[form], "units") if isinstance(UNITS[form], str | bytes) else UNITS[form]
    found = read_local(pa.table({"tid": [1, 1], "item": [1, 2], "qty": [2, 3]}), unit_utilities=units)
    assert found.transactions == database([(1, 5), (2, -12)])


@pytest.mark.parametrize(
    ("units", "message"),
    [
        ("1,5\n", "line 1: the item '2' has no unit utility"),
        ("1,5\n2,6\n1,7\n", "the item '1' has two unit utilities, 5 and 7"),
        ("1,5\n2,six\n", r"units, line 2: the unit utility 'six' is not a finite number\.$"),
        ("1,5,3\n2,6,3\n", "needs a header"),
        ("", "no unit utilities"),
    ],
)
def test_bad_unit_utilities(save, units, message):
    with pytest.raises(InputError, match=message):
        read_local(save("1 2\n"), unit_utilities=save(units, "units"))


@pytest.mark.parametrize(
    "options",
    [
        {"format": "orc"},
        {"encoding": "base64"},
        {"delimiter": ",,"},
        {"decimal": ";"},
        {"item_col": 3},
        {"utility_col": "a", "unit_utilities": "b"},
        {"utility_col": "a", "quantity_col": "b"},
    ],
)
def test_bad_options(options):
    with pytest.raises(InputError):
        ReadOptions(**options)
