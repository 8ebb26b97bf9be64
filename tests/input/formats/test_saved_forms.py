"""One table, as people save it. Every form must give the same lines."""

import bz2
import codecs
import gzip

import pytest

from hupnu_spark import InputError
from tests.input.readers import database, read_local
from tests.input.writers import workbook

CLEAN = "transaction,item,utility,probability\n1,café,1234.5,0.85\n1,whole milk,-12.5,1\n2,café,3,0.5\n"
EXPECTED = database([("café", 1234.5, 0.85), ("whole milk", -12.5)], [("café", 3, 0.5)])


def table(amounts, delimiter=",", probabilities=("0.85", "1", "0.5")):
    cells = zip("112", ["café", "whole milk", "café"], amounts, probabilities, strict=True)
    return "\n".join(map(delimiter.join, [["transaction", "item", "utility", "probability"], *cells]))


FORMS = {
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 big-endian, unmarked": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": table(["1.234,50 €", "-12,5 €", "3 €"], ";", ["0,85", "1", "50 %"]),
    "spaced thousands": table(["1\u00a0234,5", "\u221212,5", "3"], ";", ["0,85", "1", "0,5"]),
    "accounting": table(['"$1,234.50"', "($12.50)", " $3.00 "], ",", ["85%", "100%", "50%"]),
    "title": 'Sales by item, "Q3"\n,,,\n\n' + CLEAN,
    "empty rows": CLEAN.replace("\n1,w", "\n\n,,,\n  \n1,w") + "\n\n",
    "quoted line breaks": CLEAN.replace("\n", ',"a\r\nb ""c"""\n'),
    "other headers": CLEAN.replace("transaction,item,utility,probability", " Order ID , PRODUCT,Profit (EUR),prob"),
    "padding": CLEAN.replace("whole milk", '"whole milk" ').replace(",", " ,  "),
    "workbook": workbook(
        Notes=[["Made by the shop"]],
        Sales=[
            ["Sales"],
            [],
            ["TID", "Item", "Utility", "Prob"],
            [1, "café ", 1234.5, 0.85],
            [],
            [1, "whole milk", "(12.50)", 1],
            [2, "café", 3, "50%"],
        ],
    ),
}
MORE_FORMS = {
    "clean": CLEAN,
    "no last line feed": CLEAN.strip(),
    "end-of-file mark": CLEAN + "\x1a",
    "utf-32": CLEAN.encode("utf-32"),
    "bars": CLEAN.replace(",", "|"),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "rows end in a delimiter": CLEAN.replace("\n", ",\n").replace("probability,", "probability"),
    "header ends in a delimiter": CLEAN.replace("probability", "probability,"),
    "header as a comment": "# " + CLEAN,
    "quoted decimal commas": table(['"1234,5"', '"-12,5"', "3"], ",", ['"0,85"', "1", '"0,5"']),
    "swiss": table(["CHF 1'234.50", "12.50-", "+3"]),
    "exponents": table(["1.2345E+03", "-1.25e1", "3."], ",", ["8.5E-1", "1.0", ".5"]),
    "inch marks": CLEAN.replace("\n", ',12" wide\n'),
    "odd spaces": CLEAN.replace("whole milk", "\u00a0whole\u00a0milk\0"),
    "bzip2": bz2.compress(CLEAN.encode()),
    "gzip members": gzip.compress(CLEAN[:50].encode()) + gzip.compress(CLEAN[50:].encode()),
}


@pytest.mark.parametrize("form", FORMS)
def test_on_both_engines(read, save, form):
    assert read(save(FORMS[form])).transactions == EXPECTED


@pytest.mark.parametrize("form", MORE_FORMS)
def test_rarer_forms(save, form):
    assert read_local(save(MORE_FORMS[form])).transactions == EXPECTED


def test_what_was_assumed_is_said(save):
    found = read_local(save(("Report\n" + FORMS["decimal commas"]).encode("cp1252")))
    assert "cp1252, delimiter ';', decimal commas" in found.report.headline
    assert "transaction = 'transaction', item = 'item'" in found.report.headline
    assert "Windows-1252" in found.notices
    assert "'Report'" in found.notices


@pytest.mark.parametrize(
    ("content", "value"),
    [
        ("tid;item;utility\n1;a;1.234\n", "1.234"),
        ("tid\titem\tutility\n1\ta\t1.234 €\n", "1.234 €"),
        ('tid,item,utility\n1,a,"1,234"\n', "1,234"),
    ],
)
def test_an_ambiguous_mark_needs_the_option(save, content, value):
    with pytest.raises(InputError, match=f"line 2: in column 'utility', '{value}' could have .* --decimal"):
        read_local(save(content))
    readings = {read_local(save(content), decimal=mark).transactions[0][0][1] * 1000 for mark in ".,"}
    assert readings == {1234, 1234000}


def test_a_late_value_settles_the_mark(read, save):
    found = read(save("tid;item;utility\n" + "1;a;1.234\n" * 5000 + "2;b;0,5\n"))
    assert found.transactions == database([("a", 1234)] * 5000, [("b", 0.5)])


def test_marks_that_contradict_each_other(save):
    with pytest.raises(InputError, match=r"line 4: .*'2,5' has the wrong decimal mark.*--decimal"):
        read_local(save("tid;item;utility\n1;a;1.5\n1;b;0.25\n1;c;2,5\n"))


@pytest.mark.parametrize(("item", "encoding"), [("牛乳、卵", "shift_jis"), ("молоко", "cp1251")])
def test_another_encoding_needs_the_option(save, item, encoding):
    path = save(f"tid,item,utility\n1,{item},5\n".encode(encoding))
    with pytest.raises(InputError, match=r"line 2: .*--encoding"):
        read_local(path)
    assert read_local(path, encoding=encoding).transactions == database([(item, 5)])


def test_mixed_encodings_are_refused(save):
    path = save("tid,item,utility\n1,café,5\n".encode() + "2,café,5\n".encode("cp1252"))
    with pytest.raises(InputError, match=r"line 3: this is not UTF-8.*--encoding"):
        read_local(path)
    assert read_local(path, encoding="utf-8", skip_bad_rows=True).transactions == database([("café", 5)])


def test_a_choice_of_sheets_needs_the_option(save):
    header = ["tid", "item", "utility"]
    path = save(workbook(May=[header, [1, "a", 1]], June=[header, [1, "b", 2]]))
    with pytest.raises(InputError, match=r"'May', 'June'.*--sheet"):
        read_local(path)
    assert read_local(path, sheet="june").transactions == database([("b", 2)])


def test_several_currencies_get_a_notice(save):
    assert "$ and €" in read_local(save("tid,item,utility\n1,a,$5\n1,b,€5\n")).notices


def test_a_quote_that_swallows_rows_gets_a_notice(save):
    found = read_local(save('tid,item,note,utility\n1,a,"big,5\n2,b,,6\n3,c,12",7\n'))
    assert "line 2: a quoted cell takes in what look like other rows" in found.notices
    assert not read_local(save(FORMS["quoted line breaks"])).notices
