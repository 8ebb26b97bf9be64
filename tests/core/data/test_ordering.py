"""Tables with lists are sorted as Python sorts them."""

import pyarrow as pa
from hypothesis import given, settings
from hypothesis import strategies as st

from hupnu_spark._core.data.ordering import sorted_rows, taken

WHOLE = st.sampled_from([0, 1, 2, -1, 2**63 - 1, -(2**63)]) | st.integers(0, 5000)
COLUMNS = {
    "real": (pa.float64(), st.sampled_from([0.0, -0.0, 1.5, -1.5, 5e-324]) | st.floats(allow_nan=False)),
    "whole": (pa.int64(), WHOLE),
    "text": (pa.string(), st.text("aé", max_size=2)),
    "numbers": (
        pa.list_(pa.int64()),
        st.lists(WHOLE, max_size=2) | st.lists(st.integers(0, 1), min_size=70, max_size=70),
    ),
    "names": (pa.list_(pa.string()), st.lists(st.text("ab", max_size=1), max_size=3)),
}
ROWS = st.lists(st.fixed_dictionaries({name: values for name, (_, values) in COLUMNS.items()}), max_size=15)
KEYS = st.lists(st.tuples(st.sampled_from([*COLUMNS]), st.sampled_from(["ascending", "descending"])), max_size=4)


@settings(max_examples=100)
@given(ROWS, KEYS, st.integers(0, 2))
def test_any_keys(rows, keys, skipped):
    schema = pa.schema({name: kind for name, (kind, _) in COLUMNS.items()})
    table, rows = pa.Table.from_pylist(rows, schema).slice(skipped), rows[skipped:]
    for name, direction in reversed(keys):
        size = len if name in ("numbers", "names") else lambda _: 0
        rows.sort(key=lambda row: (size(row[name]), row[name]), reverse=direction == "descending")
    assert taken(table, sorted_rows(table, keys)).to_pylist() == rows
