"""Random databases, written in every format, read back the same."""

import csv
import random
from decimal import Decimal
from itertools import pairwise

import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hupnu_spark._input.formats.text import quotes, stream
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import Origin
from hupnu_spark._options.reading import ReadOptions
from tests.input import writers
from tests.input.readers import Read, read_local, read_spark

WORDS = st.text("abcXYZé乳_-07", min_size=1, max_size=4).map("w{}".format)
PHRASES = st.text("ab ,;:|\t\n\"'#é乳", max_size=5).map("p{}q".format)
UTILITIES = st.builds(
    lambda digits, places: Decimal(digits).scaleb(-places), st.integers(-(10**11), 10**11), st.integers(0, 6)
)
PROBABILITIES = st.integers(0, 10_000).map(lambda n: n / 10_000)


@st.composite
def databases(draw, text=WORDS):
    items = draw(st.sampled_from([st.integers(0, 10**12), text]))
    lines = st.lists(st.tuples(items, UTILITIES, PROBABILITIES), min_size=1, max_size=4)
    # The first transaction shows the decimal mark, and that the cells hold lists.
    first = [(draw(items), Decimal("0.5"), 0.5), (draw(items), Decimal(-2), 1.0)]
    return [sorted(each) for each in (first, *draw(st.lists(lines, max_size=4)))]


@pytest.mark.parametrize("form", writers.FORMATS)
@settings(max_examples=15)
@given(data=st.data())
def test_files(save, form, data):
    database = data.draw(databases(WORDS if form in writers.WORDS_ONLY else PHRASES))
    assert read_local(save(writers.FORMATS[form](database))).transactions == database


@settings(max_examples=15)
@given(database=databases(PHRASES))
def test_frames(database):
    records = writers.list_records(database), writers.struct_records(database)
    for table in (writers.line_table(database), *map(pa.Table.from_pylist, records)):
        for frame in (table, table.to_pandas(), pl.from_arrow(table), pl.from_arrow(table).lazy()):
            assert read_local(frame).transactions == database


@settings(max_examples=15)
@given(database=databases(), copies=st.sampled_from([1, 300]))
def test_baskets_with_unit_utilities(save, database, copies):
    units = {item: utility for lines in database for item, utility, _ in lines}
    table = save("".join(f"{item}, {utility}\n" for item, utility in units.items()), "units.txt")
    uncertain = "".join(" ".join(f"{item}({p})" for item, _, p in lines) + "\n" for lines in database)
    expected = [sorted((item, units[item], p) for item, _, p in lines) for lines in database]
    assert read_local(save(uncertain), unit_utilities=table).transactions == expected
    fimi = "".join(" ".join(str(item) for item, _, _ in lines) + " \n" for lines in database)
    expected = [[(item, utility, 1.0) for item, utility, _ in lines] for lines in expected]
    assert read_local(save(fimi * copies), unit_utilities=table).transactions == expected * copies


@pytest.mark.parametrize("form", writers.BASKET_FORMATS)
@settings(max_examples=15)
@given(data=st.data())
def test_baskets_and_one_hot_tables(save, form, data):
    items = data.draw(st.sampled_from([WORDS, st.text("ab ,\"'#é乳", max_size=5).map("p{}q".format)]))
    baskets = [["one", "two"], *data.draw(st.lists(st.lists(items, min_size=1, max_size=4, unique=True), max_size=4))]
    write, kind = writers.BASKET_FORMATS[form]
    found = read_local(save(write(baskets)), format=kind, default_unit_utility=2)
    assert found.transactions == [sorted((item, 2, 1.0) for item in basket) for basket in baskets]


@pytest.mark.parametrize("cells", [st.integers(-3, 50), PROBABILITIES], ids=["counts", "probabilities"])
@settings(max_examples=15)
@given(data=st.data())
def test_wide_tables(save, cells, data):
    rows = data.draw(st.lists(st.lists(cells, min_size=3, max_size=3).filter(any), min_size=1, max_size=5))
    prices = {"a": 2, "b": -1, "c": 3}
    expected = [
        [
            (item, price * cell, 1.0) if isinstance(cell, int) else (item, price, cell)
            for (item, price), cell in zip(prices.items(), row, strict=True)
            if cell
        ]
        for row in rows
    ]
    table = [["time", *prices], *(["08:00", *row] for row in rows)]
    frame = pl.DataFrame(table[1:], schema=table[0], orient="row")
    for source in (save(writers.delimited(table)), frame, frame.to_pandas()):
        assert read_local(source, format="wide", unit_utilities=prices).transactions == expected


@pytest.mark.parametrize("form", ["csv", "utf-16", "jsonl", "spmf"])
@settings(max_examples=10)
@given(data=st.data(), size=st.integers(4, 40))
def test_blocks_may_end_anywhere(save, form, data, size):
    database = data.draw(databases(WORDS if form in writers.WORDS_ONLY else PHRASES))
    content = writers.FORMATS[form](database * 60)
    cuts = [0, *range(len(content) - 12 * size, len(content), size), None]
    blocks = [content[start:end] for start, end in pairwise(cuts)]
    conventions = Conventions(
        ReadOptions(), text_roles=frozenset(["item"] if isinstance(database[0][0][0], str) else [])
    )
    parsed = [batch.parse(conventions)[0] for batch in stream.batches(blocks, Origin(0, "data"), conventions.options)]
    assert Read([lines for lines in parsed if lines is not None], None).transactions == database * 60


@pytest.mark.spark
@pytest.mark.parametrize(
    "form",
    [
        form
        for form in writers.FORMATS
        if form not in ("tsv", "semicolons", "utf-16", "xlsx", "comma-lists", "pami-commas")
    ],
)
def test_on_spark(spark, save, form):
    draw = random.Random(form)

    def line():
        return f"é{draw.randrange(50)}", Decimal(draw.randint(-(10**8), 10**8)) / 10**4, draw.randint(0, 100) / 100

    database = [sorted(line() for _ in range(draw.randint(1, 6))) for _ in range(200)]
    assert read_spark(spark, save(writers.FORMATS[form](database))).transactions == database


@settings(max_examples=300)
@given(text=st.text('a ,"\n', max_size=12))
def test_rows_end_where_a_csv_parser_ends_them(text):
    data = quotes.unpadded(f"{text}\n".encode(), ",")
    reader = csv.reader([*f"{text}\n".splitlines(keepends=True), "end\n"], skipinitialspace=True)
    last_lines = [reader.line_num for _ in reader][:-1]
    assert [data.count(b"\n", 0, end + 1) for end in quotes.unquoted(data, "\n", ",")] == last_lines
