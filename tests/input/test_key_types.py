"""Ids and items of every type that Arrow has, through every command."""

import datetime as dt
import json
from decimal import Decimal
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import hupnu_spark
from hupnu_spark import InputError
from hupnu_spark._ui.wording import written

_UUIDS = pa.array([b"\xfe" * 16, b"\xff" * 16], pa.binary(16))
ARROW_KEYS = {
    "nanoseconds": pa.array([1, 2], pa.timestamp("ns")),
    "uuid": pa.ExtensionArray.from_storage(pa.uuid(), _UUIDS),
    "uint64": pa.array([5, 2**64 - 1], pa.uint64()),
    "an hour twice": pa.array([1730611800_001, 1730615400_001], pa.timestamp("ms", "America/New_York")),
    "fixed bytes": _UUIDS,
    "large bytes": pa.array([b"\x00", b"\xff\x00"], pa.large_binary()),
    "bytes in a dictionary": pa.array([b"00", b"\xff"]).dictionary_encode(),
    "date32": pa.array([1, 2], pa.date32()),
    "date64": pa.array([dt.date(1, 1, 1), dt.date(9999, 12, 31)], pa.date64()),
    "time": pa.array([dt.time(1), dt.time(1, 0, 0, 5)], pa.time64("us")),
    "duration": pa.array([dt.timedelta(-1), dt.timedelta(2, 3)], pa.duration("ms")),
    "decimal": pa.array([Decimal("0.00000001"), Decimal("100")], pa.decimal128(20, 8)),
    "decimal256": pa.array([Decimal(1), Decimal(10**50)], pa.decimal256(60, 0)),
    "float16": pa.array(np.array([0.5, 2], np.float16)),
    "boolean": pa.array([False, True]),
}
"""Two ascending values of each."""


def lines_with(keys):
    """The itemsets of the first value, of the second and of both have the utilities 5, 2 and 3."""
    columns = {"transaction": keys.take([0, 1, 0]), "item": keys.take([0, 0, 1]), "utility": [1, 4, 2]}
    return pa.table(columns | {"name": ["first", "first", None], "day": [7] * 3})


@pytest.mark.parametrize("kind", ARROW_KEYS)
def test_every_command(tmp_path, kind):
    (folder := tmp_path / "in").mkdir()
    for part, rows in enumerate([[0, 1], [2]]):
        pq.write_table(lines_with(ARROW_KEYS[kind]).take(rows), folder / f"{part}.parquet")
    for source, options in [(folder, {}), (lines_with(ARROW_KEYS[kind]), {"transaction_col": ["day", "transaction"]})]:
        data = hupnu_spark.read(source, label_col="name", progress=False, **options)
        result = hupnu_spark.mine(data, min_util=1, output=tmp_path / "out", overwrite=True, progress=False)
        assert result.top(9)["utility"].to_pylist() == [5, 3, 2]
        first, second = result.top(9)["items"][1].as_py()
        for name in (second, written(second)):
            assert hupnu_spark.explain(data, [first, name]).utility == 3
            assert result.top(9, contains=name)["utility"].to_pylist() == [3, 2]
            assert len(hupnu_spark.mine(data, min_util=1, exclude=name, output=tmp_path / "o", overwrite=True)) == 1
        assert json.loads((tmp_path / "o/_summary.json").read_text())["exclude"] in ([second], [written(second)])
        result.write(tmp_path / "out.csv", overwrite=True)
        for itemsets in (result, tmp_path / "out.csv", result.top(9)["items"].to_pylist()):
            assert hupnu_spark.evaluate(data, itemsets).table["utility"].to_pylist() == [5, 3, 2]
        rules = hupnu_spark.rules(data, min_util=1, output=tmp_path / "rules.csv", overwrite=True)
        assert rules.recommend([second]).items == [first]
        others = hupnu_spark.items(data, output=tmp_path / "items.csv", overwrite=True), hupnu_spark.inspect(data)
        assert all("first" in repr(answer) for answer in (rules, *others, hupnu_spark.mine(data)))


@pytest.mark.parametrize("kind", ARROW_KEYS)
def test_a_table_of_prices(kind):
    keys = ARROW_KEYS[kind]
    prices = pa.table({"item": keys, "price": [2, 3]})
    result = hupnu_spark.mine(lines_with(keys).drop_columns("utility"), unit_utilities=prices, min_util=1)
    assert result.top(9)["utility"].to_pylist() == [5, 4, 3]


def test_bytes_are_named_in_hexadecimal_or_as_the_text_that_they_hold():
    assert hupnu_spark.explain(lines_with(ARROW_KEYS["uuid"]), [UUID("f" * 32), str(UUID("fe" * 16))]).utility == 3
    lines = lines_with(pa.array([b"tea", b"\xff"])).drop_columns("utility")
    assert hupnu_spark.explain(lines, ["tea", "ff"], unit_utilities={"tea": 2, "ff": 7}).utility == 9


def test_a_moment_is_named_with_its_zone():
    lines, twice = lines_with(ARROW_KEYS["an hour twice"]), dt.datetime(2024, 11, 3, 1, 30, 0, 1000)
    both = [twice.replace(tzinfo=ZoneInfo("America/New_York"), fold=fold) for fold in (0, 1)]
    assert hupnu_spark.explain(lines, both).utility == 3
    for ask in (hupnu_spark.explain, lambda data, items: hupnu_spark.evaluate(data, [items])):
        with pytest.raises(InputError, match="written with a zone"):
            ask(lines, [twice])
