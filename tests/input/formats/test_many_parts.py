"""Inputs of many small files, of several sheets, and of many sparse columns."""

import gzip
import random

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from hupnu_spark import InputError
from tests.input.readers import database, read_local
from tests.input.writers import workbook

ROWS = ['{n},"a, b",1.5', '{n},"two\nlines",2', "{n},é,3", '{n},5" nail,4', "", "{n},c,5", "{n},d,x", "{n},short"]


@pytest.mark.parametrize("seed", range(25))
def test_small_files_give_what_each_gives_alone(seed, save, tmp_path):
    rng, paths = random.Random(seed), []
    for n in range(12):
        header = rng.choice(["order,sku,profit"] * 5 + ["invoice,item,profit", "A title\norder,sku,profit"])
        rows = [row.format(n=n) for row in ["{n},z,1", *rng.choices(ROWS, k=rng.randrange(4))]]
        text = "\n".join([header, *rows]) + rng.choice(["", "\n"])
        content = text.replace("\n", rng.choice(["\n", "\n", "\r\n"])).encode(
            rng.choice(["utf-8"] * 4 + ["utf-8-sig", "cp1252", "utf-16"])
        )
        paths.append(save(gzip.compress(content) if rng.random() < 0.2 else content, f"tills/{n:02}.csv"))
    alone = [read_local(path, skip_bad_rows=True) for path in paths]
    together = read_local(tmp_path / "tills", skip_bad_rows=True)
    assert together.by_id == {key: lines for each in alone for key, lines in each.by_id.items()}
    assert set(together.report.skipped_examples) <= {one for each in alone for one in each.report.skipped_examples}
    assert sum(together.report.skipped.values()) == sum(sum(each.report.skipped.values()) for each in alone)


def test_small_files_are_parsed_together_but_no_quote_spans_them(save, tmp_path):
    for n in range(50):
        save(f"order,sku,profit\n{n},a,1\n", f"tills/{n:02}.csv")
    assert len(read_local(tmp_path / "tills").batches) == 2
    save('order,sku,profit\n7,a,1\n7,"b,1\n', "tills/07.csv")
    save('order,sku,profit\n8,b",1\n', "tills/08.csv")
    with pytest.raises(InputError, match=r"07\.csv, line 3: a quote opens here"):
        read_local(tmp_path / "tills")


def test_sheets_of_one_layout(read, save):
    header = ["order", "sku", "profit"]
    path = save(
        workbook(May=[header, [1, "a", 1]], Notes=[["By the till"]], June=[header, [1, "b", 2], [2, "c", "x"]]),
        "b.xlsx",
    )
    with pytest.raises(InputError, match=r"--sheet '\*'"):
        read(path)
    with pytest.raises(InputError, match="sheet 'June', row 3: in column 'profit'"):
        read(path, sheet="*")
    for sheet in ("*", ["may", "June"]):
        found = read(path, sheet=sheet, skip_bad_rows=True)
        assert found.transactions == database([("a", 1), ("b", 2)])
        assert ("'Notes'" in found.notices) == (sheet == "*")
    baskets = save(workbook(A=[["x", "y"]], B=[["x", "z"]]), "c.xlsx")
    assert len(read(baskets, sheet="*", format="baskets", default_unit_utility=1).by_id) == 2


@pytest.mark.parametrize("values", [[True], [1, 2, 7], [1, 200], [3, 40_000], [0.25, 0.1, 1]])
def test_sparse_tables_give_what_dense_ones_do(read, values):
    rng = np.random.default_rng(0)
    cells = (rng.choice(values, (30, 40)) * (rng.random((30, 40)) < 0.05)).astype(
        np.float32 if len(values) > 1 and values[0] < 1 else type(values[0])
    )
    options = {"default_unit_utility": 2, "format": "wide"}
    numbered = read_local(pd.DataFrame(cells), **options)
    for matrix in (sparse.csr_matrix(cells), sparse.coo_array(cells)):
        found = read(matrix, default_unit_utility=2)
        assert (found.by_id, found.report.empty_transactions) == (numbered.by_id, numbered.report.empty_transactions)
    dense = pd.DataFrame(cells).add_prefix("sku ")
    thin = dense.astype(pd.SparseDtype(cells.dtype, cells.dtype.type(0)))
    for frame in (dense, thin):
        frame["sku 3"], frame["order id"], frame["shop"] = dense["sku 3"], range(100, 130), ["x", "y"] * 15
    for more in ({}, {"where": ["shop = x", "sku 5 != 1"], "drop_transactions": "item = sku 7"}):
        assert read_local(thin, **options, **more).by_id == read_local(dense, **options, **more).by_id
