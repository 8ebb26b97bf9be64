"""Each option that shapes the input equals the same done in pandas."""

import io
import operator
import random
from fnmatch import fnmatchcase

import pandas as pd
import pyarrow as pa
import pytest

import hupnu_spark
from hupnu_spark import InputError
from tests.input import writers
from tests.input.readers import database, read_local

ITEMS = ["ale", "bun", "cod", "dip", "egg", "fig"]
PRODUCTS = pd.DataFrame(
    {
        "sku": ITEMS,
        "kind": ["x", "y", "x", "z", "y", "x"],
        "cost": [1, 0.5, 2, 3, 0, 1],
        "grams": [5, 40, None, 300, 40, 7],
    }
)
COMPARE = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
START = pd.Timestamp("2024-05-12")
FORMS = ["csv", "european", "parquet", "jsonl", "frame", "files"]


def sales(rng):
    rows = [
        {
            "order": f"{rng.choice('AAC')}{rng.randrange(12)}",
            "sku": rng.choice(ITEMS),
            "qty": rng.choice([-2, 1, 1, 3, 10]),
            "unit_utility": rng.choice([0.5, 2.25, 9, 10]),
            "at": START + pd.Timedelta(minutes=rng.choice([0, 1439, rng.randrange(4 * 1440)])),
            "land": rng.choice(["Peru", "New Zealand", "C[1]*", None]),
        }
        for _ in range(60)
    ]
    frame = pd.DataFrame(rows).astype({"at": "datetime64[us]"})
    return frame.sort_values(rng.choice(["order", "at", "sku"])).reset_index(drop=True)


def condition(rng):
    """Its text, and the same as a function of a frame."""
    sign, kind = rng.choice(list(COMPARE)), rng.randrange(6)
    compare = COMPARE[sign]
    if kind == 0:
        column, value = rng.choice(
            [("qty", 1), ("qty", 2.5), ("unit_utility", 9), ("unit_utility", 2.25), ("grams", 40)]
        )
        return f"{column} {sign} {value}", lambda frame: compare(frame[column], value)
    if kind == 1:
        day = START + pd.Timedelta(days=rng.randint(1, 2))
        written = day.strftime(rng.choice(["%Y-%m-%d", "'%Y-%m-%d'", "%d %B %Y"]))
        return f"at{sign}{written}", lambda frame: compare(frame["at"].dt.normalize(), day)
    if kind == 2:
        return f"AT {sign} 2024-05-13 23:59", lambda frame: compare(frame["at"], pd.Timestamp("2024-05-13 23:59"))
    negated = rng.choice(["", "!"])
    if kind == 3:
        column, pattern = rng.choice(
            [("order", "C*"), ("order", "?1*"), ("land", "*[ln]d"), ("land", "C[[]1]?"), ("sku", "[!a-c]*")]
        )
        return (
            f"{column} {negated}~ {pattern}",
            lambda frame: frame[column].fillna("").map(lambda cell: fnmatchcase(cell, pattern)) != bool(negated),
        )
    column, value = rng.choice(
        [("land", "New Zealand"), ("land", "C[1]*"), ("land", ""), ("sku", "ale"), ("kind", "x")]
    )
    return f"{column} {negated}= {value}", lambda frame: (frame[column].fillna("") == value) != bool(negated)


def shaped(rng, frame):
    """Options, and the lines that pandas makes with them."""
    wheres, drops = ([condition(rng) for _ in range(rng.choice([0, 1, 1, 2]))] for _ in range(2))
    drops = drops[: rng.randrange(2)]
    options = {
        "where": [text for text, _ in wheres],
        "drop_transactions": [text for text, _ in drops],
        "products": PRODUCTS,
    }
    frame = frame.merge(PRODUCTS, on="sku", how="left").assign(key=frame["order"], item=frame["sku"])
    frame["utility"] = frame.qty * frame.unit_utility
    if rng.random() < 0.5:
        width = rng.choice(["45m", "7h", "1d"])
        options |= {"time_col": "at", "window": width}
        frame["key"] = frame["at"].dt.floor(pd.Timedelta(width.replace("d", "D"))).astype(str)
        if rng.random() < 0.5:
            options["transaction_col"], frame["key"] = "order", frame["key"] + frame["order"]
    if rng.random() < 0.4:
        options["category_col"], frame["item"] = "kind", frame["kind"]
    if rng.random() < 0.4:
        options["unit_cost_col"], frame["utility"] = "cost", frame.utility - frame.qty * frame.cost
    for _, meets in drops:
        frame = frame[~frame.key.isin(frame.key[meets(frame)])]
    for _, meets in wheres:
        frame = frame[meets(frame)] if len(frame) else frame
    return options, frame.rename(columns={"key": "transaction"})[["transaction", "item", "utility"]]


def saved(form, frame, save, tmp_path):
    if form == "csv":
        return save(frame.to_csv(index=False, date_format="%m/%d/%Y %I:%M %p"))
    if form == "european":
        return save(frame.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"))
    if form == "parquet":
        return save(writers.parquet(pa.Table.from_pandas(frame), row_group_size=7), "data.parquet")
    if form == "jsonl":
        return save(frame.to_json(orient="records", lines=True, date_format="iso"))
    if form == "files":
        for start in range(0, len(frame), 13):
            save(frame[start : start + 13].to_csv(index=False, date_format="%Y-%m-%d %H:%M"), f"many/{start}.csv")
        return tmp_path / "many"
    return frame


def answer(data, **options):
    result = hupnu_spark.mine(data, min_util=-(10**6), max_length=2, progress=False, **options)
    rows = {tuple(sorted(row["items"])): (row["utility"], row["support"]) for row in result.top(10**6).to_pylist()}
    return rows, result.summary["transactions"]


def check(data, options, expected, **engine):
    if len(expected):
        assert answer(data, **options, **engine) == answer(expected), options
    else:
        with pytest.raises(InputError, match="leave nothing to mine"):
            answer(data, **options, **engine)


@pytest.mark.parametrize("seed", range(150))
def test_as_in_pandas(seed, save, tmp_path):
    frame = sales(rng := random.Random(seed))
    check(saved(FORMS[seed % 6], frame, save, tmp_path), *shaped(rng, frame))


@pytest.mark.spark
@pytest.mark.parametrize("seed", range(200, 212))
def test_as_in_pandas_on_spark(spark, seed, save, tmp_path):
    frame = sales(rng := random.Random(seed))
    data = saved(FORMS[seed % 6], frame, save, tmp_path) if seed % 3 != 1 else saved("parquet", frame, save, tmp_path)
    if seed % 3 == 1:
        data = spark.read.parquet(str(data)).repartition(3)
    check(data, *shaped(rng, frame), engine="spark", spark=spark)


LOG = "at,sku,profit,note\n1/2/2024 10:00,a,1,x\n1/2/2024 10:00,b,2,x\n2/2/2024 10:00,a,4,y\n"


def test_the_order_of_dates_is_proved_or_asked_for(read, save):
    options = {"window": "1d", "where": "at < 2024-02-01"}
    with pytest.raises(InputError, match=r"line 2: in column 'at', '1/2/2024 10:00' could .* --date-order dmy"):
        read(save(LOG), **options)
    assert read(save(LOG), **options, date_order="mdy").transactions == database([("a", 1), ("b", 2)])
    late = LOG + "2/2/2024 10:00,a,4,y\n" * 3000 + "2/13/2024 10:00,a,4,y\n"
    found = read(save(late), **options)
    assert found.transactions == database([("a", 1), ("b", 2)]) and "month first" in found.report.headline
    with pytest.raises(InputError, match="is not a date"):
        read(save(late + "14/2/2024 10:00,a,4,y\n"), **options)


def test_a_date_and_a_time_and_seconds(read, save):
    path = save("day,clock,offset,sku\n20240506,23:59:30,0,a\n20240506,11:59 PM,45.5,b\n20240507,23:59,59,c\n")
    options = {"window": 60, "default_unit_utility": 1}
    for columns, sizes in (
        (["day", "clock"], [2, 1]),
        (["clock", "day"], [2, 1]),
        (["day", "offset"], [2, 1]),
        ("offset", [3]),
    ):
        assert [*map(len, read(path, time_col=columns, **options).transactions)] == sizes
    assert "hold no date" in read(path, time_col="clock", **options).notices
    assert (
        "numbers for days"
        in read_local(save("at,sku\n45425.41,a\n45426.5,b\n", "s.csv"), time_col="at", **options).notices
    )
    assert "look like dates" in read(path, time_col="day", **options).notices


def test_rows_that_are_left_out_are_never_bad(read, save):
    path = save("order,sku,profit,size\n1,a,1,5\n,b,oops,70\nTotal,,9,\n2,c,3,big\n")
    with pytest.raises(InputError, match=r"line 5: in column 'size', 'big' is not a number, which --where 'size < 9'"):
        read(path, where="size < 9")
    found = read(path, where=["size < 9", "sku != c"])
    assert found.by_id == {1: database([("a", 1)])[0]} and found.report.left_out["where_lines"] == 3


def test_long_numbers_and_codes_are_compared_exactly(save):
    path = save("order,sku,profit,card\n1,a,1,9007199254740993\n2,b,1,9007199254740992\n3,c,1,007\n4,d,1,7.0\n")
    for where, kept in (("card > 9007199254740992", [1]), ("card = 7", [3, 4]), ("card = '007'", [3])):
        assert sorted(read_local(path, where=where).by_id) == kept


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("profit", "is not a condition"),
        ("profit => 1", "'=>' is not one of"),
        ("profit >", "no value"),
        ("gain > 1", "no column 'gain' for --where 'gain > 1'"),
        ("profit > 1,000", "Write 1000 or 1.000"),
        ("at > 2024-13-45", "neither a number nor a whole date"),
        ("note = X", "No row meets --where 'note = X'. The column has values such as 'x'"),
        ("note = x' OR '1'='1", "leave nothing to mine"),
        ("note ~ [z-a]", "runs backwards"),
    ],
)
def test_conditions_that_cannot_be_meant(save, where, message):
    with pytest.raises(InputError) as raised:
        read_local(save(LOG), transaction_col="at", where=where)
    assert message in str(raised.value)


def test_conditions_on_rows_that_are_transactions(read, save):
    lists = save(
        '{"items": ["a", "b"], "utilities": [1, 2], "shop": 1, "vip": true}\n'
        '{"items": ["a", "c"], "utilities": [3, 4], "shop": 2, "vip": false}\n',
        "l.jsonl",
    )
    assert read(lists, where="shop > 1").transactions == database([("a", 3), ("c", 4)])
    assert read(lists, where=["vip = true", "items != a"]).transactions == database([("b", 2)])
    assert read(save("1 2:3:1 2\n1 3:7:3 4\n"), where="utility > 1").transactions == database(
        [(2, 2)], [(1, 3), (3, 4)]
    )
    baskets = save("ale,bun\nale,cod,dip\nbun\ncod,ale\n")
    assert answer(
        baskets, products=PRODUCTS, default_unit_utility=1, drop_transactions="kind = z", category_col="kind"
    ) == (
        {("x",): (3, 2), ("y",): (2, 2), ("x", "y"): (2, 1)},
        3,
    )
    wide = save("when,tea,jam,oat\n2024-05-06 10:00,1,0,1\n2024-05-06 10:01,0,1,1\n2024-05-06 10:02,1,0,0\n")
    found = read(wide, default_unit_utility=1, where="oat = 1", window="1h")
    assert found.transactions == database([("tea", 1), ("jam", 1), ("oat", 1), ("oat", 1)])


def test_products_never_replace_what_was_paid(read, save):
    sold = save("order,product_id,qty,unit_price\n1,7,2,1.00\n1,8,1,5.00\n")
    products = save("product_id,list_price,cost,title\n7,3.00,2.00,Ink\n8,5.00,1.00,Pen\n9,,,Unsold\n", "p.csv")
    found = read(sold, products=products, unit_cost_col="cost", label_col="title")
    assert (found.transactions, found.notices) == (database([(7, -2), (8, 4)]), "")
    assert found.report.labels["label"].to_pylist() == ["Ink", "Pen"]
    with pytest.raises(InputError, match="never replaces what 'unit_price' says was paid"):
        read(sold, products=products, unit_utility_col="list_price")
    priced = read(sold, unit_utilities={7: 3, 8: 5})
    assert "not from 'unit_price'" in priced.notices and "--products" in priced.notices
    assert read(save("order,product_id\n1,7\n"), products=products).transactions == database([(7, 3)])
    with pytest.raises(InputError, match="line 2: in column 'product_id', '9' has no cost"):
        read(save("order,product_id,price\n1,9,1\n"), products=products, unit_cost_col="cost")


def test_categories(read, save):
    sold = save("order,sku,name,aisle,profit\n1,ale,Ale,3,1\n1,cod,Cod,3,2\n2,yam,Yam,4,5\n")
    found = read(sold, category_col="aisle", label_col="name")
    assert found.transactions == database([(3, 1), (3, 2)], [(4, 5)]) and found.report.labels is None
    with pytest.raises(InputError, match=r"'yam' has no category.* --where 'kind !='"):
        read(sold, products=PRODUCTS, category_col="kind")
    assert read(sold, products=PRODUCTS, category_col="kind", where="kind !=").transactions == database(
        [("x", 1), ("x", 2)]
    )
    with pytest.raises(InputError, match="'ale' has two categories"):
        read(sold, products=pd.concat([PRODUCTS, PRODUCTS.assign(kind="w")]), category_col="kind")


def test_parquet_is_not_read_where_no_row_can_meet_a_condition(read, save, tmp_path):
    table = pa.table(
        {
            "order": range(4000),
            "sku": ["a"] * 4000,
            "profit": [1.5] * 4000,
            "at": pd.date_range("2024-01-01", periods=40).repeat(100),
        }
    )
    content = bytearray(writers.parquet(table, row_group_size=1000))
    chunk = pa.parquet.read_metadata(io.BytesIO(content)).row_group(1).column(2)
    content[chunk.dictionary_page_offset : chunk.dictionary_page_offset + 20] = b"\xff" * 20
    with pytest.raises(InputError, match="cannot be read"):
        read(path := save(bytes(content), "year=2024/damaged.parquet"))
    for where in ("order >= 2500", "at > 2024-01-25"):
        found = read(path, where=where)
        assert (sorted(found.by_id), found.report.left_out["where_lines"]) == ([*range(2500, 4000)], 2500)
    save(writers.parquet(table), "year=2025/whole.parquet")
    assert len(read(tmp_path, where="year > 2024").by_id) == 4000


@pytest.mark.spark
def test_conditions_reach_sparks_scan(spark, save, tmp_path):
    from hupnu_spark._engines.spark.reading.opening import open_input
    from hupnu_spark._options.reading import ReadOptions
    from tests.input.readers import read_spark

    for day in (6, 7):
        table = pa.table({"order": [day, day + 10], "sku": [" a", "b"], "profit": [1, 2]})
        save(writers.parquet(table), f"day=2024-05-0{day}/part.parquet")
    frame, where = spark.read.parquet(str(tmp_path)), ["day >= 7 May 2024", "profit < 2", "sku = a"]
    plan = open_input(spark, frame, ReadOptions(where=where)).frame._jdf.queryExecution().executedPlan()
    scan = plan.collectLeaves().apply(0).metadata()
    assert ">= 2024-05-07" in scan.apply("PartitionFilters")
    assert all(part in scan.apply("PushedFilters") for part in ("LessThanOrEqual(profit,2)", "StringContains(sku,a)"))
    found = read_spark(spark, frame, where=where)
    assert (found.by_id, found.report.left_out["where_lines"]) == ({7: database([("a", 1)])[0]}, 3)


@pytest.mark.spark
def test_folders_are_skipped_by_sparks_own_reader(spark, save, tmp_path, monkeypatch):
    from tests.input.readers import read_spark

    monkeypatch.setattr("hupnu_spark._engines.spark.reading.parquet_by_arrow._MAX_FILES", 0)
    for shop, profit in (("01", 1.0), ("2", None), ("12", 2.0)):
        save(
            writers.parquet(pa.table({"order": [1], "sku": ["a"], "profit": pa.array([profit], "f8")})),
            f"shop={shop}/p.parquet",
        )
    found = read_spark(spark, tmp_path, where="shop != 2")
    assert (found.transactions, found.report.left_out["where_lines"]) == (database([("a", 1), ("a", 2)]), 1)


def test_inspect_shows_what_widths_give(save):
    log = save(
        "timestamp,product\n"
        + "".join(f"{n * 3600 + second},{item}\n" for n in range(30) for second, item in ((0, "a"), (30, "b")))
    )
    with pytest.raises(InputError, match='window="1m"'):
        hupnu_spark.mine(log, progress=False)
    found = hupnu_spark.inspect(log, progress=False)
    assert [
        (one["window"], one["transactions"], one["share_with_several"]) for one in found.summary["windows"][:2]
    ] == [("10s", 60, 0), ("1m", 30, 1)]
    assert found.summary["transactions"] == 30 and 'window="1m", default_unit_utility=1' in repr(found)


@pytest.mark.parametrize("form", ["%H%M", "%H%M%S"])
def test_times_of_day_without_colons(read, save, form):
    times = pd.date_range("2024-03-01 08:00", periods=200, freq="7min")
    path = save(pd.DataFrame({"day": times.strftime("%Y%m%d"), "time": times.strftime(form), "sku": "a"}).to_csv())
    found = read(path, window="15m", default_unit_utility=1)
    assert len(found.by_id) == times.floor("15min").nunique() and "times of day as HHMM" in found.report.headline


@pytest.mark.parametrize(
    "form",
    [
        "%Y:%m:%d %H:%M:%S",
        "%Y%m%d%H%M%S",
        "%Y%m%d_%H%M%S",
        "%d.%m.%Y %H.%M.%S",
        "%Y-%m-%d-%H.%M.%S.%f",
        "%d.%m.%Y %H:%M Uhr",
        "%d-%b-%y %I.%M.%S.%f %p",
    ],
)
def test_times_as_loggers_write_them(save, form):
    times = pd.date_range("2024-03-13 08:00", periods=200, freq="7min")
    path = save(pd.DataFrame({"at": times.strftime(form), "sku": "a"}).to_csv(index=False))
    found = read_local(path, time_col="at", window="15m", default_unit_utility=1)
    assert sorted(found.by_id) == sorted(set(times.floor("15min")))


def test_a_condition_that_leaves_nothing_out(save):
    assert "Every row meets --where 'sku != A'" in read_local(save(LOG), transaction_col="at", where="sku != A").notices
