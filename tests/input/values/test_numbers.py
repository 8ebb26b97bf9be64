"""Utilities are exact, whatever the types of their factors."""

from decimal import ROUND_HALF_EVEN, Context, Decimal, localcontext

import pyarrow as pa
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from hupnu_spark import InputError
from tests.input.readers import read_local


def frame(**columns):
    count = len(next(iter(columns.values())))
    return pa.table({"transaction": list(range(count)), "item": ["a"] * count, **columns})


def utilities(**columns):
    return [lines[0][1] for lines in read_local(frame(**columns)).transactions]


def decimals(digits, places):
    return st.builds(lambda n, p: Decimal(n).scaleb(-p), st.integers(-(10**digits), 10**digits), st.integers(*places))


TYPES = {
    "text": lambda values: pa.array(map(str, values)),
    "decimal": lambda values: pa.array(values, pa.decimal128(38, 18)),
    "double": lambda values: pa.array(map(float, values)),
}


@pytest.mark.parametrize("kind", TYPES)
@settings(max_examples=60)
@given(pairs=st.lists(st.tuples(decimals(4, (0, 3)), decimals(12, (4, 9))), min_size=1, max_size=6))
@example(
    pairs=[
        (Decimal("0.5"), Decimal("0.000001")),
        (Decimal("1.5"), Decimal("0.000001")),
        (Decimal(1000), Decimal("1e-9")),
    ]
)
def test_products_round_half_to_even_at_the_sixth_decimal(kind, pairs):
    with localcontext(Context(prec=60)):
        exact = [quantity * unit for quantity, unit in pairs]
        expected = [value.quantize(Decimal("1e-6"), ROUND_HALF_EVEN) for value in exact]
    quantities, units = map(TYPES[kind], zip(*pairs, strict=True))
    assert utilities(quantity=quantities, unit_utility=units) == expected


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (pa.array([0.1, 19.99, -1234.56], pa.float32()), ["0.1", "19.99", "-1234.56"]),
        (pa.array([0.1 + 0.2, 1e15, -2.5]), ["0.3", "1e15", "-2.5"]),
        (pa.array(["9007199254740993", "-9223372036854775807"]), ["9007199254740993", "-9223372036854775807"]),
        (
            pa.array(["1234567890123.456789", "$1,234,567,890,123.000001"]),
            ["1234567890123.456789", "1234567890123.000001"],
        ),
        (
            pa.array(["-90071992547409.93", "1,23,456.5", "0." + "0" * 90 + "1"]),
            ["-90071992547409.93", "123456.5", "0"],
        ),
        (pa.array([Decimal("12345678901234567.89")]), ["12345678901234567.89"]),
        (pa.array([2**63 - 1], pa.uint64()), [str(2**63 - 1)]),
        (pa.array(["1.5", "1.5"]).dictionary_encode(), ["1.5", "1.5"]),
    ],
)
def test_every_digit_is_kept(column, expected):
    assert utilities(utility=column) == list(map(Decimal, expected))


def test_small_integer_types_do_not_wrap():
    assert utilities(quantity=pa.array([200], pa.uint8()), unit_utility=pa.array([-(2**31)], pa.int32())) == [
        -200 * 2**31
    ]


def test_a_float32_probability_is_its_shortest_decimal():
    found = read_local(frame(utility=[1], probability=pa.array([0.28], pa.float32())))
    assert found.transactions[0][0][2] == 0.28


def test_a_batch_has_the_fewest_decimals():
    assert [read_local(frame(utility=values)).batches[0].decimals for values in ([2.0], [1] * 300 + [0.25])] == [0, 2]


def test_only_rounding_gets_a_notice():
    assert "rounded to 6 decimals in 1 of" in read_local(frame(utility=[1 / 3, 0.5])).notices
    assert not read_local(frame(utility=[0.1 + 0.2, 0.000001])).notices


@pytest.mark.parametrize(
    "columns",
    [
        {"quantity": [1, 2**32], "unit_utility": [1, 2**32]},
        {"utility": [1, 1e300]},
        {"utility": ["1", "9" * 30]},
        {"utility": [0.000001, 1e13]},
        {"utility": pa.array([1, 2**64 - 1], pa.uint64())},
    ],
)
def test_a_line_past_64_bits_is_refused_even_when_skipping(columns):
    with pytest.raises(InputError, match=r"row 2, transaction 1: the utility .* does not fit in 64 bits"):
        read_local(frame(**columns), skip_bad_rows=True)


@pytest.mark.parametrize(
    "text", ["0x10", "1,2,3", "12 34", "1.2.3", "--5", "(-5)", "5%", "nan", "inf", "1e999", "$", "-", "1_000"]
)
def test_what_is_not_a_number(text):
    with pytest.raises(InputError, match=r"row 1.* is not a finite number"):
        read_local(frame(utility=[text]))


@pytest.mark.parametrize("last", ["2.5", '"$2.50"', "9007199254740993", "123456789012.345678"])
def test_json_numbers_may_change_type_and_keep_their_digits(save, last):
    lines = (f'{{"tid": {tid}, "item": 1, "utility": {value}}}\n' for tid, value in enumerate([1] * 300 + [last]))
    assert read_local(save("".join(lines))).transactions[-1] == [(1, Decimal(last.strip('"$')), 1)]
