"""Whether recommending by expected gain finds more revenue than by confidence, or than the best-sellers do."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

import hupnu_spark
from benchmarks.bench import Bench, Skip
from benchmarks.report import Table
from hupnu_spark._core.offers.by_rules import ByRules

FILES = ("online_retail.csv.gz", "online_retail.csv")
CUT = "2011-09-01"
VARIANTS = {
    "Pairs in at least 20 invoices": (20, 1.0),
    "Pairs in at least 100 invoices": (100, 1.0),
    "Chosen after seeing those: as the first, learning from lines capped at their 99th percentile": (20, 0.99),
}
"""The least support, and the quantile at which a line's revenue is capped."""
TOP, SEED, RESAMPLES = 5, 0, 2000


def run(bench: Bench) -> Iterator[Table]:
    paths = [folder / name for folder in bench.folders for name in FILES if (folder / name).exists()]
    if not paths:
        raise Skip(f"There is no {' or '.join(FILES)}.")
    lines = pd.read_csv(paths[0], dtype={"InvoiceNo": str, "StockCode": str}, parse_dates=["InvoiceDate"])
    earlier, later = sales(lines[lines["InvoiceDate"] < CUT]), sales(lines[lines["InvoiceDate"] >= CUT])
    trials = hide_one(later)
    offers = {
        "best-sellers by revenue": best_sellers(earlier.groupby("item")["utility"].sum(), trials["basket"]),
        "best-sellers by baskets": best_sellers(earlier.groupby("item").size(), trials["basket"]),
    }
    for title, (support, cap) in VARIANTS.items():
        data = earlier[["transaction", "item"]].assign(
            utility=earlier["utility"].clip(upper=earlier["utility"].quantile(cap))
        )
        rules = hupnu_spark.rules(
            data, min_util=0, min_support=support, max_length=2, threads=bench.threads, progress=False
        )
        baskets = pa.array(trials["basket"], rules.table["antecedent"].type)
        by_rules = {
            by.replace("_", " "): ByRules(rules.top(max(len(rules), 1), by=by)).to(baskets, TOP).to_pylist()
            for by in ("expected_gain", "confidence")
        }
        method = (
            f"{len(rules):,} rules from {earlier['transaction'].nunique():,} invoices before {CUT}. One product is "
            f"hidden in each of {len(trials):,} later invoices (seed {SEED}); those are worth "
            f"{trials['revenue'].sum():,.0f} in all. A hit is a hidden product among the top {TOP}. The intervals are "
            f"95%, from {RESAMPLES:,} resamples of the customers."
        )
        yield Table(title, [method], scores(trials, by_rules | offers))


def sales(lines: pd.DataFrame) -> pd.DataFrame:
    """A row for each product of each invoice, without postage and fees, and without what was taken back whole."""
    lines = lines.assign(item=lines["StockCode"].str.upper(), units=lines["Quantity"].abs())
    lines = lines[lines["item"].str.match(r"\d{5}") & (lines["UnitPrice"] > 0)].sort_values(
        "InvoiceDate", kind="stable"
    )
    standing: dict[Any, list[Any]] = {}
    undone = []
    known = lines.dropna(subset="CustomerID")
    for row, quantity, *key in known[["Quantity", "CustomerID", "item", "units"]].itertuples():
        purchases = standing.setdefault(tuple(key), [])
        if quantity > 0:
            purchases.append(row)
        elif purchases:
            undone.append(purchases.pop())
    bought = lines[lines["Quantity"] > 0].drop(index=undone)
    bought = bought.assign(
        transaction=bought["InvoiceNo"],
        utility=bought["Quantity"] * bought["UnitPrice"],
        customer=bought["CustomerID"].map(str, na_action="ignore").fillna("invoice " + bought["InvoiceNo"]),
    )
    return bought.groupby(["transaction", "item"], as_index=False).agg({"utility": "sum", "customer": "first"})


def hide_one(later: pd.DataFrame) -> pd.DataFrame:
    rng, trials = np.random.default_rng(SEED), []
    for _, invoice in later.groupby("transaction"):
        if len(invoice) > 1:
            basket, place = invoice["item"].tolist(), rng.integers(len(invoice))
            trials.append((basket.pop(place), basket, invoice["utility"].iloc[place], invoice["customer"].iloc[0]))
    return pd.DataFrame(trials, columns=["hidden", "basket", "revenue", "customer"])


def best_sellers(sold: pd.Series, baskets: pd.Series) -> list[list[str]]:
    ranked = sold.sort_values(ascending=False, kind="stable").index.tolist()
    return [[item for item in ranked[: len(own) + TOP] if item not in own][:TOP] for own in map(set, baskets)]


def scores(trials: pd.DataFrame, offers: dict[str, list[list[str]]]) -> list[dict[str, Any]]:
    """A customer's invoices are alike, so customers are resampled whole; and every ranking gets the same resamples."""
    customers, names = pd.factorize(trials["customer"])
    draws = np.random.default_rng(SEED).multinomial(len(names), np.full(len(names), 1 / len(names)), RESAMPLES)

    def resampled(values: Any) -> Any:
        return draws @ np.bincount(customers, values)

    def interval(values: Any, style: str) -> str:
        return " to ".join(format(value, style) for value in np.percentile(values, [2.5, 97.5]))

    rows, first = [], None
    for name, lists in offers.items():
        hits = np.array([hidden in offered for hidden, offered in zip(trials["hidden"], lists, strict=True)])
        revenue = trials["revenue"].to_numpy() * hits
        rows.append(
            {
                "ranked by": name,
                "hit rate": f"{hits.mean():.1%} ({interval(resampled(hits) / resampled(None), '.1%')})",
                "revenue of hits": f"{revenue.sum():,.0f} ({interval(resampled(revenue), ',.0f')})",
                "less that of the first row": None if first is None else interval(resampled(revenue - first), "+,.0f"),
                "largest hit": float(revenue.max()),
            }
        )
        first = revenue if first is None else first
    return rows
