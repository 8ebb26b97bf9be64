"""A basket in each row, a column for each item, and the files that resemble them."""

import pandas as pd
import pyarrow as pa
import pytest

from hupnu_spark import InputError
from hupnu_spark._input.formats import frames
from tests.input import writers
from tests.input.readers import database, read_local

ONES = {"default_unit_utility": 1}
EXPECTED = database([("a b", 1), ("c", 1)], [("c", 1)], [("a b", 1), ("c", 1), ("d", 1)])
DETECTED = {
    "ragged": "a b,c\nc\nd,c,a b\n",
    "below comments": "sep=,\n# Exported today\n\na b,c\nc\nd,c,a b\n",
    "an id that is missing": "id,a b,c,d\n1,1,1,0\nNaN,0,1,0\n3,1,1,1\n",
    "padded": "a b;c;\nc;;\nd;c;a b\n",
    "quoted, with tabs": '"a b"\t"c"\n"c"\n\n"d"\t"c"\t"a b"\n',
    "padded by R": "a b,c,NA\nc,NA,NA\nd,c,a b\n",
    "each row in quotes": '"a b,c"\n"c"\n"d,c,a b"\n',
    "literals": "['a b', 'c']\n['c']\n['d', 'c', 'a b']\n",
    "below a word": "items\na b,c\nc\nd,c,a b\n",
    "numbered columns": "0,1,2\na b,c,\nc,,\nd,c,a b\n",
    "a count first": "Item(s),Item 1,Item 2,Item 3\n2,a b,c\n1,c\n3,d,c,a b\n",
    "an order first": "order,item1,item2,item3\n7,a b,c,\n8,c,,\n9,d,c,a b\n",
    "baskets in a workbook": writers.workbook(A=[["a b", "c"], ["c"], ["d", "c", "a b"]]),
    "zeros and ones": "a b\tc\td\n1\t1\t0\n0\t1\t0\n1.0\t1\t1\n",
    "ticks": "Order ID,a b,c,d\nA,x,x,\nB,,x,\nC,x,x,x\n",
    "row names": '"a b","c","d"\n"1",TRUE,TRUE,FALSE\n"2",FALSE,TRUE,FALSE\n"3",TRUE,TRUE,TRUE\n',
    "a time first": "Zeit;a b;c;d\n08:00;ja;ja;nein\n08:01;nein;ja;nein\n08:02;ja;ja;ja\n",
    "an id with no known name": "Kunde,a b,c,d\n101,1,1,0\n102,0,1,0\n103,1,1,1\n",
    "JSON": '{"a b":true,"c":true,"d":null}\n{"c":true}\n{"a b":true,"c":true,"d":true}\n',
    "one-hot in a workbook": writers.workbook(A=[["a b", "c", "d"], [True, True], [False, True], [True] * 3]),
}


@pytest.mark.parametrize("form", DETECTED)
def test_detected(save, form):
    assert read_local(save(DETECTED[form]), **ONES).transactions == EXPECTED


def test_baskets_after_an_id(save):
    path = save("T1,a b,c\nT2,c\nT3,d,c,a b\n")
    with pytest.raises(InputError, match="--format baskets --transaction-col '1'"):
        read_local(path, **ONES)
    assert "first cell of each row is its id" in read_local(path, format="baskets", **ONES).notices
    found = read_local(path, format="baskets", transaction_col="1", **ONES)
    assert found.by_id == dict(zip(["T1", "T2", "T3"], EXPECTED, strict=True))


def test_a_first_basket_that_resembles_a_header(save):
    assert len(read_local(save("1,2,3\n1,2\n4\n"), **ONES).transactions) == 3
    assert len(read_local(save("item1,item2,item3\nitem2\nitem4,item1\n"), format="baskets", **ONES).transactions) == 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,a,b\n08:00,0.5,0\n08:01,0.9,1\n", "--format wide"),
        ("a,b\n2,0\n1,3\n", "--format wide"),
        ("items\na,b\nc,d\n", "--format baskets"),
        ("a,b\nc,d\n", "--format baskets"),
        ("1,tea,2\n1,bun,3\n2,tea,2\n", "a table with no header"),
        ("1,0,1\n0,1,1\n", "a table with no header.*items' names"),
        ("1 0 1\n0 1 1\n", "one-hot table with no header"),
        ("Bon\tWare\n1\t5\n1\t7\n", "--item-col"),
        ("tea:2 bun:1\ntea:1\n", "paired with quantities"),
        ("1:2 3:1\n2:1 3:4\n", "paired with quantities"),
        ("tea(2) bun(3)\ntea(1)\n", "paired with quantities"),
        ("2,tea,1,bun\n1,tea\n", "paired with quantities"),
        ("1,3,2,5,1\n2,1,7\n3,2,5,1,7,3,9\n4,1,5\n", "paired with quantities"),
        ("1 2 -1 3 -1 -2\n", "sequences"),
        ("@RELATION shop\n@ATTRIBUTE tea {t}\n@DATA\nt\n", "ARFF.*Save it as CSV"),
        ("order,items\n1,tea,bun\n2,tea,jam,bun\n3,tea\n", r"Most rows are bad.*--format baskets\.$"),
    ],
)
def test_what_is_not_guessed_says_what_it_seems(save, content, message):
    with pytest.raises(InputError, match=message):
        read_local(save(content), **ONES)


def test_numbers_in_two_columns_may_be_a_table(save):
    assert "looks like a transaction's id" in read_local(save("1 5\n1 7\n2 5\n2 8\n3 5\n"), **ONES).notices


def test_a_sensor_log(read, save):
    log = pa.table(
        {
            "at": pa.array([0, 60, 120], pa.timestamp("ms")),
            "id": [4, 5, 6],
            "a": pa.array([0.1, None, 0], "float32"),
            "b": [1, 0.25, float("nan")],
        }
    )
    found = read(save(writers.parquet(log), "log.parquet"), format="wide", unit_utilities={"a": 2, "b": -1})
    assert found.transactions == database([("a", 2, 0.1), ("b", -1)], [("b", -1, 0.25)])
    assert found.report.empty_transactions == 1
    assert "not items: 'at', 'id'" in found.notices


def test_cells_hold_counts_or_probabilities_but_not_both(save):
    counts = read_local(save("a,b\n2,-1\n3,0.5\n"), format="wide", **ONES)
    assert counts.transactions == database([("a", 2), ("b", -1)], [("a", 3), ("b", 0.5)])
    assert "line 3: in column 'b', '0.5' is taken as a quantity" in counts.notices
    with pytest.raises(InputError, match=r"line 3: in column 'b', '1\.3' is not between 0 and 1"):
        read_local(save("a,b\n0.2,85%\n0.3,1.3\n"), format="wide", **ONES)


def test_all_batches_agree_on_what_cells_hold(monkeypatch):
    monkeypatch.setattr(frames, "BATCH_ROWS", 2)
    found = read_local(pd.DataFrame({"a": [1, 2, 0.5], "b": [1, 3, 1]}), format="wide", **ONES)
    assert found.transactions[2] == database([("a", 0.5), ("b", 1)])[0]


def test_a_row_of_empty_cells_counts_where_empty_means_no(save):
    assert read_local(save("a,b\nx,\n,\nx,x\n"), **ONES).report.empty_transactions == 1
    assert read_local(save("a,b\n1,0\n,\n1,1\n"), **ONES).report.empty_transactions == 0


def test_thousands_of_columns(save):
    names = [f"a rather long name of a product, number {n}" for n in range(2000)]
    path = save(writers.delimited([names, [1] + [0] * 1999, [0] * 1999 + [1]]))
    assert read_local(path, **ONES).transactions == database([(names[0], 1)], [(names[-1], 1)])


def test_the_totals_of_a_pivot_table(save):
    path = save("Row Labels,a,b,Grand Total\nA1,1,2,3\nA2,,1,1\nGrand Total,1,3,4\n")
    found = read_local(path, format="wide", skip_bad_rows=True, **ONES)
    assert (found.transactions, found.report.skipped) == (database([("a", 1), ("b", 2)], [("b", 1)]), {"total row": 1})


def test_a_key_that_appears_late_is_not_ignored(save):
    with pytest.raises(InputError, match="line 301: this line has the key 'c'"):
        read_local(save('{"a":true,"b":false}\n' * 300 + '{"c":true}\n'), **ONES)
