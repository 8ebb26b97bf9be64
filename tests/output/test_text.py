import csv
import io
import json
import re

import pyarrow as pa
from hypothesis import given, settings
from hypothesis import strategies as st

from hupnu_spark._output.text import write_csv, write_spmf


def written(write, itemsets, utilities=None):
    count = len(itemsets)
    columns = {
        "items": itemsets,
        "utility": utilities or [30.0] * count,
        "expected_support": [1.25] * count,
        "support": [2] * count,
    }
    batch, file = pa.record_batch(columns), io.BytesIO()
    write([batch[:1], batch[:0], batch[1:]], file)
    return file.getvalue()


def test_spmf_lines():
    assert written(write_spmf, [[1, 2], [3]]) == b"1 2 #UTIL: 30\n3 #UTIL: 30\n"
    assert written(write_spmf, [["whole milk", "tea", "#1"]]) == b'"whole milk" tea "#1" #UTIL: 30\n'


def test_utilities_have_no_exponent():
    utilities = [0.5, -0.000001, 12345678901.25, 1e15, 20.0]
    lines = written(write_spmf, [[1]] * 5, utilities).decode().splitlines()
    assert [line.split()[-1] for line in lines] == ["0.5", "-0.000001", "12345678901.25", "1000000000000000", "20"]


def test_csv_cells_stay_text_in_a_spreadsheet():
    content = written(write_csv, [["=1+1"], ["007", "café"]])
    assert content.startswith(b"\xef\xbb\xbf")
    assert list(csv.reader(io.StringIO(content.decode("utf-8-sig")))) == [
        ["items", "utility", "expected_support", "support"],
        ['{"=1+1"}', "30", "1.25", "2"],
        ["{007, café}", "30", "1.25", "2"],
    ]


def test_an_empty_result_has_its_header():
    file = io.BytesIO()
    write_csv([], file)
    assert file.getvalue().decode("utf-8-sig") == "items,utility,expected_support,support\r\n"


@settings(max_examples=50)
@given(st.lists(st.lists(st.text('a ,;"\\\n\r\t{}=#é', max_size=4), min_size=1, max_size=3), min_size=1, max_size=3))
def test_any_items_can_be_read_back(itemsets):
    def items(text, bare):
        return [json.loads(word) if word[0] == '"' else word for word in re.findall(rf'"(?:[^"\\]|\\.)*"|{bare}', text)]

    rows = list(csv.reader(io.StringIO(written(write_csv, itemsets).decode("utf-8-sig"))))[1:]
    assert [items(row[0][1:-1], "[^, ][^,]*") for row in rows] == itemsets
    lines = written(write_spmf, itemsets).decode().splitlines()
    assert [items(line.rpartition(" #UTIL:")[0], r"\S+") for line in lines] == itemsets
