"""Tables with every type that Spark has, made from small numbers so that the right answer is known."""

import datetime as dt
import random
from dataclasses import dataclass
from decimal import Decimal

from tests.support.core_steps import random_database
from tests.support.oracle import brute_force

_TWICE = dt.datetime(2024, 11, 3, 5, tzinfo=dt.timezone.utc)
"""In New York, the hour that begins here comes again."""

KEYS = {
    "timestamp": (
        f"timestamp_seconds({_TWICE.timestamp():.0f} + # div 2 * 60 + # % 2 * 3600)",
        lambda n: _TWICE + dt.timedelta(seconds=n // 2 * 60 + n % 2 * 3600),
    ),
    "timestamp_ntz": (
        "make_timestamp_ntz(2024, 3, 10, 2, #, 0.5)",  # an hour that New York skips
        lambda n: dt.datetime(2024, 3, 10, 2, n, 0, 500_000),
    ),
    "date": ("date_add(date'9999-01-01', #)", lambda n: dt.date(9999, 1, 1) + dt.timedelta(n)),
    "decimal": ("cast(# / 100 - 0.05 as decimal(9, 2))", lambda n: Decimal(n - 5) / 100),
    "wide decimal": (f"cast({10**30} + # as decimal(38, 0))", lambda n: Decimal(10**30 + n)),
    "binary": ("unhex(concat('ff00', hex(# + 128)))", lambda n: bytes([255, 0, n + 128])),
    "string": ("concat('é|', #)", lambda n: f"é|{n}"),
    "varchar": ("cast(concat('v', #) as varchar(9))", lambda n: f"v{n}"),
    "tinyint": ("cast(# - 9 as tinyint)", lambda n: n - 9),
    "bigint": ("9223372036854775807 - #", lambda n: 2**63 - 1 - n),
    "double": ("cast(# / 4 as double)", lambda n: n / 4),
    "float": ("cast(# / 4 as float)", lambda n: n / 4),
}
"""For each type that a key or an item may have: the SQL for the value numbered #, and that value."""

_NOT_IN_PARQUET = ["null", "array(null)", "make_interval(1, #)", "named_struct('a', 1, 'a', 2)"]
_OTHERS = [
    *(sql for sql, _ in KEYS.values()),
    *["# > 3", "cast(# as smallint)", "make_ym_interval(#)", "make_dt_interval(#)", "repeat('long ', 300)"],
    *["map(#, current_timestamp())", "array(array(#))", "array(map('a', #))", "struct(# as a, current_date() as b)"],
    "array(named_struct('at', current_timestamp(), 'more', struct(#)))",
]
_SPARK_4 = ["parse_json(string(#))", "array(parse_json('1'))", "collate(concat('c', #), 'UTF8_LCASE')"]
_ZONES = ["America/New_York", "GMT+8", "PST", "+05:30"]


@dataclass
class Case:
    frame: object
    storable: object
    """Without the columns that Parquet cannot hold."""
    options: dict
    partitioned_by: list
    answer: dict


def case(spark, seed):
    """Seeds that follow each other go through every type of item, and of key."""
    rng, kinds = random.Random(seed), list(KEYS)
    (item, item_of), (key, _) = KEYS[kinds[seed % len(kinds)]], KEYS[kinds[(seed * 5 + 1) % len(kinds)]]
    db = random_database(seed, 12, 6, density=0.6)
    rows = ", ".join(f"({t}, {i}, {u}, {p}d)" for t, own in enumerate(db) for i, (u, p) in own.items())
    session = spark.newSession()
    session.conf.set("spark.sql.session.timeZone", _ZONES[seed % len(_ZONES)])
    lines = session.sql(f"select * from values {rows} as lines(t, i, u, p)")

    utility = f"cast(u as {rng.choice(['int', 'double', 'float', 'decimal(12, 3)', 'string'])})"
    values = {"item": item.replace("#", "i"), "utility": utility, "probability": "p"}
    others = _OTHERS + _SPARK_4 * (not spark.version.startswith("3."))
    shape = ("lines", "structs", "lists")[seed // 2 % 3]
    if shape == "lines":
        used = [f"{sql} as {name}" for name, sql in values.items()]
    else:
        members = [f"{sql} as {name}" for name, sql in values.items()]
        members += [f"{sql.replace('#', 'i')} as m{n}" for n, sql in enumerate(rng.sample(others, 6))]
        lines = (
            lines.selectExpr("t", f"struct({', '.join(members)}) as line").groupBy("t").agg({"line": "collect_list"})
        )
        lines = lines.toDF("t", "lines")
        used = ["lines"] if shape == "structs" else [f"lines.{name} as {name}" for name in values]

    parts = {"transaction": key.replace("#", "t")}
    if seed % 2:  # folders that Spark would take for one number
        parts = {"transaction": key.replace("#", "int(t div 4)"), "till": "array('1', '01', '1D', '1F')[t % 4]"}
    columns = [*used, *(f"{sql} as {name}" for name, sql in parts.items()), "t % 2 as half"]
    columns += [f"{sql.replace('#', 't')} as `other.{n}`" for n, sql in enumerate(others)]
    odd = [f"{sql.replace('#', 't')} as `odd`" for sql in _NOT_IN_PARQUET]
    rng.shuffle(columns)
    answer = {tuple(sorted(map(item_of, items))): figures for items, figures in brute_force(db, 10, 0.05).items()}
    options = {"min_util": 10, "min_pro": 0.05, "transaction_col": list(parts), "progress": False}
    folders = ["half", *parts.keys() & {"till"}]
    return Case(lines.selectExpr(*odd, *columns), lines.selectExpr(*columns), options, folders, answer)
