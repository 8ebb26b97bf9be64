"""Bad rows stop the run with their place, or are skipped and counted."""

import contextlib
import random

import pyarrow as pa
import pytest

from hupnu_spark import InputError
from hupnu_spark._input.limits import MAX_ITEMS_PER_TRANSACTION, MAX_LINE_BYTES
from tests.input import writers
from tests.input.readers import database, read_local

START = 'Title\ntid,item,utility,prob\n1,"a\nb",5,0.5\n\n'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (START + "2,c,5,1.3\n", "line 6: in column 'prob', '1.3' is not between 0 and 1"),
        (START + "2,c,five,1\n", "line 6: in column 'utility', 'five' is not a finite number"),
        (START + "2,c,,1\n", "line 6: in column 'utility', the value is missing"),
        (START + "2, ,5,1\n", "line 6: in column 'item', the value is missing"),
        (START + ",c,5,1\n", "line 6: in column 'tid', the value is missing"),
        (START + "2,c,5,NaN\n3,d,5\n", "line 6: in column 'prob', 'NaN' is not a finite number"),
        (START + "2,c,1,5,1\n", "line 6: expected 4 columns but found 5 in '2,c,1,5,1'"),
        (START + '2,"c,5,1\n3,d,5,1\n', "line 6: a quote opens here and is never closed"),
        (START + "Total,,5,\n", "line 6: this seems to be a total row"),
        (START + "Summe,Summe,5,1\n", "line 6: this seems to be a total row"),
        (START + ",,5,\n", "line 6: this seems to be a total row"),
        (START + "Grand total,5\n", "line 6: this seems to be a total row"),
        (START + "2,c,#DIV/0!,1\n", "line 6: in column 'utility', '#DIV/0!' is a spreadsheet's error"),
        (START + "2,#N/A,5,1\n", "line 6: in column 'item', '#N/A' is a spreadsheet's error"),
        (writers.workbook(A=[["tid", "item", "utility"], [1, "a", "#REF!"]]), "row 2: .*'#REF!' is a spreadsheet's"),
        ('{"tid":1,"item":"a","utility":1}\n{"item":"表"}\n'.encode("shift_jis"), "line 2: .*not UTF-8.*--encoding"),
        ("# c\n1 2:3:1 2\n1 2:3:3\n", "line 3: the utility '3' does not have one value per item"),
        ("1 2:3:1 2\n" * 900 + "1 2:3:1 x\n", "line 901: the utility 'x' is not a finite number"),
        ("null\n" + '{"tid":1,"item":1,"utility":1}\n' * 2, "line 1: 'null' is not a JSON object"),
        ("1:1:1\n1 2:3:1 2\n1 2\n", "line 3: '1 2' is not of the form items:total:utilities"),
        ('{"tid":1,"item":1,"utility":1}\n\n{"tid":1,"item":1}\n', "line 3: in column 'utility', the value is missing"),
        ('{"tid":1,"item":1,"utility":1}\n{"tid":1,\n', "line 2: .* is not a JSON object"),
        (
            writers.workbook(A=[[], ["tid", "item", "utility"], [1, "a\nb", 1], [], [1, "b", "?"]]),
            "row 5: in column 'utility', '\\?'",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and value.startswith(("line", "row")) else "",
)
def test_the_place_and_the_cause(save, content, message):
    with pytest.raises(InputError, match=f"data.txt, {message}"):
        read_local(save(content))


def test_parquet_names_the_file_the_row_and_the_transaction(read, save):
    save(writers.parquet(pa.table({"tid": [1], "item": [1], "utility": [1.0]})), "sales/a.parquet")
    table = pa.table({"tid": [7, 8, 9], "item": [1, 2, 3], "utility": [1.0, 2.0, None]})
    path = save(writers.parquet(table, row_group_size=2), "sales/b.parquet")
    with pytest.raises(
        InputError, match=r"b\.parquet, row 3, transaction 9: in column 'utility', the value is missing"
    ):
        read(path.parent)


def test_skipping_counts_by_cause(read, save):
    content = START + "2,c,x,2\n2,d,1,1\n3,e,1,7\n4,f\n" + "5,g,x,1\n" * 9
    found = read(save(content), skip_bad_rows=True)
    assert found.transactions == database([("a\nb", 5, 0.5)], [("d", 1)])
    assert found.report.skipped == {
        "utility is not a finite number": 10,
        "probability is not between 0 and 1": 1,
        "wrong number of columns": 1,
    }
    lines = [int(example.partition("line ")[2].partition(":")[0]) for example in found.report.skipped_examples]
    assert lines == [6, 8, 9, 10, 11]


def test_skipping_is_not_advised_where_most_rows_are_bad(save):
    def message(bad):
        with pytest.raises(InputError) as caught:
            read_local(save("tid,item,utility\n" + "1,a,1\n" * 3 + "1,a,x\n" * bad))
        return str(caught.value)

    assert "--skip-bad-rows" in message(3)
    assert "--skip-bad-rows" not in message(4)
    assert "Most rows are bad" in message(4)


def test_json_in_another_code_page(save):
    path = save('{"tid":1,"item":"ソース","utility":1}\n'.encode("shift_jis"))
    with pytest.raises(InputError, match="not UTF-8 or Windows-1252, so give its --encoding"):
        read_local(path)
    assert read_local(path, encoding="shift_jis").transactions == database([("ソース", 1)])


def test_a_bad_value_in_a_list_skips_its_whole_transaction():
    table = pa.table({"items": [[1, 2], [3, None], None, [4], [5]], "utilities": [[1, 2], [3, 4], [1], [4, 4], [5]]})
    found = read_local(table, skip_bad_rows=True)
    assert found.transactions == database([(1, 1), (2, 2)], [(5, 5)])
    assert found.report.skipped == {"item is missing": 2, "utility does not have one value per item": 1}
    assert found.report.empty_transactions == 0


def test_a_skipped_row_does_not_make_items_text(save):
    found = read_local(save("tid,item,utility\n1,7,1\nTotal,all,?\n"), skip_bad_rows=True)
    assert found.by_id == {1: [(7, 1, 1)]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "has no transactions"),
        ("# nothing\n\n", "has no transactions"),
        ("tid,item,utility\n", "has no transactions"),
        ("tid,item,utility\n1,a,x\n", "Every row is bad.*line 2"),
        ('[{"tid": 1}]', "Save it as JSON Lines"),
        (b"%PDF-1.7\n\x80", "not text"),
        (b"PAR1\x15\x04", "cannot be read as Parquet"),
        (b"\x1f\x8b\x08\x00broken", "cannot be read"),
    ],
)
def test_nothing_to_mine(save, content, message):
    with pytest.raises(InputError, match=message):
        read_local(save(content), skip_bad_rows=True)


def test_the_limit_on_line_length(read, save):
    with pytest.raises(InputError, match="line 1201: the line is longer than the limit of 16 MiB"):
        read(save("1:1:1\n" * 1200 + "1" * (MAX_LINE_BYTES + 1) + "\n"), skip_bad_rows=True)


def test_the_limit_on_items(save):
    def content(count):
        return f"{'1 ' * count}:0:{'2 ' * count}\n"

    assert len(read_local(save(content(MAX_ITEMS_PER_TRANSACTION))).batches[0]) == MAX_ITEMS_PER_TRANSACTION
    with pytest.raises(InputError, match="line 1: a transaction may have at most 1,000,000 items"):
        read_local(save(content(MAX_ITEMS_PER_TRANSACTION + 1)))


SAMPLE = database([(1, 2.5, 0.5), (20, -4)], [(3, 1000, 0.25)], [(1, 7), (3, 8)])
SAMPLES = {form: write(SAMPLE) for form, write in writers.FORMATS.items() if "parquet-" not in form} | {
    "long spmf": writers.spmf(SAMPLE * 100),
    "uncertain": b"1(0.5) 20(0.4)\n3(1)\n",
    "fimi": b"1 20\n3\n",
    **{form: write([["1", "20"], ["3"], ["3", "a, b", "1"]]) for form, (write, _) in writers.BASKET_FORMATS.items()},
    "products": b"product_id,product_name,price,cost\n1,a,2,1\n20,b,3.5,1\n3,c,-1,0\n",
    "units": b"item,unit_utility\n1,2\n20,3.5\n3,-1\n",
}
DEBRIS = [
    *(bytes([byte]) for byte in b'\0\n\r\t ",;:()[]{}-.e#@%\\\xff\xc3'),
    b"9" * 25,
    b"1e999",
    b"null",
    b"@ITEM=1=",
]


def mangled(content, draw):
    content = bytearray(content)
    for _ in range(draw.randint(1, 4)):
        start = draw.randrange(len(content) + 1)
        end = start + draw.choice([0, 0, 1, 1, 5, len(content)])
        content[start:end] = draw.choice([b"", draw.choice(DEBRIS), content[start:end] * 2, draw.randbytes(2)])
    return bytes(content)


@pytest.mark.parametrize("form", SAMPLES)
def test_mangled_input_gives_lines_or_an_input_error(save, form, rounds=30):
    draw = random.Random(form)
    for _ in range(rounds):
        path = save(mangled(SAMPLES[form], draw))
        options = {"skip_bad_rows": draw.random() < 0.5}
        if form in ("uncertain", "fimi"):
            options["unit_utilities"] = {1: 2, 20: 3, 3: 4}
        if form in writers.BASKET_FORMATS:
            options |= {"default_unit_utility": 1, "format": draw.choice([None, writers.BASKET_FORMATS[form][1]])}
        if form == "products":
            options |= {"unit_cost_col": "cost", "label_col": "product_name"}
        if form in ("units", "products"):
            path, options["unit_utilities"] = save(SAMPLES["fimi"], "baskets.txt"), path
        with contextlib.suppress(InputError):
            transactions = read_local(path, **options).transactions
            assert all(item not in (None, "") and 0 <= p <= 1 for lines in transactions for item, _, p in lines)
