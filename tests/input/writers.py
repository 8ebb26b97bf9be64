"""Write a database, a list of transactions of (item, utility, probability), in each format."""

import csv
import gzip
import io
import json

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

HEADER = ["transaction", "item", "utility", "probability"]


def rows(database):
    return [[number, *line] for number, lines in enumerate(database) for line in lines]


def delimited(table, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(table)
    return text.getvalue().encode()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def parquet(table, **options):
    file = io.BytesIO()
    pq.write_table(table, file, **options)
    return file.getvalue()


def line_table(database):
    return pa.Table.from_pylist([dict(zip(HEADER, row, strict=True)) for row in rows(database)])


def list_records(database):
    return [
        dict(zip(["items", "utilities", "probabilities"], map(list, zip(*lines, strict=True)), strict=True))
        for lines in database
    ]


def struct_records(database):
    return [{"lines": [dict(zip(HEADER[1:], line, strict=True)) for line in lines]} for lines in database]


def json_lines(records):
    return "".join(json.dumps(record, default=float) + "\n" for record in records).encode()


def _fields(lines, separator):
    return [separator.join(map(str, column)) for column in zip(*lines, strict=True)]


def spmf(database, separator=" "):
    lines = (_fields(lines, separator) for lines in database)
    return "".join(f"{items}:0:{utilities}:{probabilities}\n" for items, utilities, probabilities in lines).encode()


def _european(database):
    return [HEADER] + [[*row[:2], *(str(number).replace(".", ",") for number in row[2:])] for row in rows(database)]


FORMATS = {
    "csv": lambda database: delimited([HEADER, *rows(database)]),
    "tsv": lambda database: delimited([HEADER, *rows(database)], "\t"),
    "semicolons": lambda database: delimited(_european(database), ";"),
    "gzip": lambda database: gzip.compress(delimited([HEADER, *rows(database)])),
    "utf-16": lambda database: delimited([HEADER, *rows(database)]).decode().encode("utf-16"),
    "xlsx": lambda database: workbook(Sales=[HEADER, *rows(database)]),
    "jsonl": lambda database: json_lines(line_table(database).to_pylist()),
    "jsonl-lists": lambda database: json_lines(list_records(database)),
    "jsonl-structs": lambda database: json_lines(struct_records(database)),
    "parquet": lambda database: parquet(line_table(database), row_group_size=3),
    "parquet-lists": lambda database: parquet(pa.Table.from_pylist(list_records(database))),
    "parquet-structs": lambda database: parquet(pa.Table.from_pylist(struct_records(database))),
    "cell-lists": lambda database: delimited(
        [["items", "item_utilities", "item_probabilities"], *(_fields(lines, " ") for lines in database)]
    ),
    "comma-lists": lambda database: delimited(
        [["items", "item_utilities", "item_probabilities"], *(_fields(lines, ",") for lines in database)], "\t"
    ),
    "literals": lambda database: delimited(
        [["items", "utilities", "probabilities"]]
        + [
            [each["items"], f"[{', '.join(map(str, each['utilities']))}]", each["probabilities"]]
            for each in list_records(database)
        ]
    ),
    "spmf": spmf,
    "pami-commas": lambda database: spmf(database, ","),
    "pami": lambda database: spmf(database, "\t"),
}
WORDS_ONLY = {"cell-lists", "comma-lists", "spmf", "pami", "pami-commas"}
"""Formats whose items cannot hold every character."""


def _one_hot(baskets, yes, no):
    items = sorted({item for basket in baskets for item in basket})
    return [items, *([yes if item in basket else no for item in items] for basket in baskets)]


def _padded(baskets):
    width = max(map(len, baskets)) + 1
    return [[f"Item {n + 1}" for n in range(width)], *(basket + [None] * (width - len(basket)) for basket in baskets)]


def _typed(table):
    return pa.Table.from_pylist([dict(zip(table[0], row, strict=True)) for row in table[1:]])


BASKET_FORMATS = {
    "baskets": (delimited, "baskets"),
    "padded baskets": (lambda baskets: delimited(_padded(baskets)), "baskets"),
    "baskets in Parquet": (lambda baskets: parquet(_typed(_padded(baskets))), "baskets"),
    "baskets in a workbook": (lambda baskets: workbook(Sales=baskets), "baskets"),
    "one-hot": (lambda baskets: delimited(_one_hot(baskets, True, False)), "wide"),
    "ticks": (lambda baskets: delimited(_one_hot(baskets, "x", "")), "wide"),
    "one-hot Parquet": (lambda baskets: parquet(_typed(_one_hot(baskets, True, False)), row_group_size=2), "wide"),
    "one-hot JSON": (lambda baskets: json_lines(_typed(_one_hot(baskets, 1, 0)).to_pylist()), "wide"),
}
"""Formats with no utilities: how each writes a list of baskets, and its --format."""
