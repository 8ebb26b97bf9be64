"""Costs, defaults, keys and labels, and options that have nothing to act on."""

from decimal import ROUND_HALF_EVEN, Decimal

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hupnu_spark import InputError
from hupnu_spark._input.formats import frames
from tests.input import writers
from tests.input.readers import database, read_local

AMOUNTS = st.builds(
    lambda n, places: Decimal(n).scaleb(-places), st.integers(-(10**5), 10**5), st.sampled_from([0, 2, 7])
)
PRODUCTS = "product_id,product_name,category,retail_price,cost\n1,tea,x,2,1.5\n2,bun,y,3,1\n3,,y,,0\n"


@settings(max_examples=60)
@given(rows=st.lists(st.tuples(AMOUNTS, AMOUNTS, AMOUNTS, AMOUNTS), min_size=1, max_size=4), whole=st.booleans())
def test_costs_are_subtracted_exactly(rows, whole):
    columns = {name: [f"{row[i]:f}" for row in rows] for i, name in enumerate(["qty", "gain", "each", "line"])}
    table = pa.table({"tid": range(len(rows)), "item": [1] * len(rows), **columns})
    options = {"utility_col" if whole else "unit_utility_col": "gain", "unit_cost_col": "each", "cost_col": "line"}
    exact = [(gain if whole else quantity * gain) - quantity * each - line for quantity, gain, each, line in rows]
    found = read_local(table, **options).transactions
    assert [lines[0][1] for lines in found] == [x.quantize(Decimal("1e-6"), ROUND_HALF_EVEN) for x in exact]


def test_a_difference_that_is_too_large(save):
    with pytest.raises(InputError, match=r"line 2: the utility .* does not fit in 64 bits"):
        read_local(save(f"tid,item,utility,c\n1,a,{2**62},{-(2**62)}\n"), cost_col="c")


def test_the_default_fills_gaps_only(save):
    found = read_local(save("tid,item,qty,price\n1,a,2,3\n1,b,2,\n"), default_unit_utility=0.25)
    assert found.transactions == database([("a", 6), ("b", 0.5)])
    assert "1 of 2 lines have no price" in found.notices


@pytest.mark.parametrize(("header", "items"), [("sku", [1, 2, 3, 4]), ("product", ["tea", "bun", "3", "new"])])
def test_a_table_of_products_is_matched_by_code_or_by_name(save, header, items):
    lines, units = pa.table({"tid": range(4), header: items}), save(PRODUCTS)
    options = {"unit_utilities": units, "default_unit_utility": 9}
    assert "without 'cost'" in read_local(lines, **options).notices
    found = read_local(lines, unit_cost_col="cost", **options)
    assert [lines[0][1] for lines in found.transactions] == [0.5, 2, 9, 9]


def test_a_name_that_two_products_share(save):
    units = save("product_id,product_name,price\n1,tea,2\n2,tea,3\n")
    assert read_local([[1, 2]], unit_utilities=units).transactions == database([(1, 2), (2, 3)])
    with pytest.raises(InputError, match="'tea' has two unit utilities"):
        read_local([["tea"]], unit_utilities=units, skip_bad_rows=True)


def test_a_choice_of_values_in_the_table(save):
    lines, units = pa.table({"tid": [1], "sku": [1], "profit": [7]}), save("sku,price,profit\n1,5,2\n")
    with pytest.raises(InputError, match="Choose with --unit-utility-col"):
        read_local(lines, unit_utilities=units)
    assert read_local(lines, unit_utilities=units, unit_utility_col="profit").transactions == database([(1, 2)])


@settings(max_examples=30)
@given(st.sets(st.tuples(*[st.text("a|\\ ", max_size=3).map("a{}|".format)] * 2), min_size=1, max_size=20))
def test_different_keys_never_collide(keys):
    keys = [*keys, ("a | b", "c"), ("a", "b | c"), ("a\\", "| b"), ("a | \\", "b")]
    table = pa.Table.from_pylist([{"x": x, "y": y, "item": 1, "utility": 1} for x, y in keys])
    assert len(read_local(table, transaction_col=["x", "y"]).by_id) == len(keys)


def test_every_part_of_a_key_is_needed(save):
    with pytest.raises(InputError, match="line 3: in column 'day', the value is missing"):
        read_local(save("member,day,item,profit\n7,mon,a,2\n7,,a,2\n"), transaction_col=["member", "day"])


def test_the_commonest_label_over_all_batches(read, monkeypatch):
    monkeypatch.setattr(frames, "BATCH_ROWS", 3)
    items, names = [1, 1, 1, 1, 1, 2, 2, 3], ["x", "x", "y", "y", " y", "b", "a", None]
    table = pa.table({"tid": range(8), "item": pa.array(items, pa.int16()), "utility": items, "name": names})
    labels = read(table, label_col="name").report.labels
    assert labels.equals(pa.table({"item": pa.array([1, 2], pa.int16()), "label": ["y", "a"]}))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("tid,item,utility\n1,a,1\n", {"sheet": "May"}),
        ("tid,item,utility\n1,a,1\n", {"default_unit_utility": 1}),
        ("tid,item,utility\n1,a,1\n".encode("utf-16"), {"encoding": "cp1252"}),
        ('{"tid":1,"item":1,"utility":1}\n', {"delimiter": ";"}),
        ("1 2:3:1 2\n", {"delimiter": ","}),
        ("1 2:3:1 2\n", {"default_unit_utility": 1}),
        *((writers.FORMATS["parquet"]([[(1, 1, 1)]]), each) for each in ({"encoding": "utf-8"}, {"decimal": ","})),
        (None, {"format": "csv"}),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_an_option_with_nothing_to_act_on(save, content, options):
    (notice,) = read_local(save(content) if content else writers.line_table([[(1, 1, 1)]]), **options).report.notices
    assert f"--{next(iter(options)).replace('_', '-')}" in notice
    assert "not used" in notice
