"""Run the core steps on an oracle database, with no engine around them."""

import math
from collections import Counter

import numpy as np
import pyarrow as pa
from hypothesis import strategies as st

from hupnu_spark._core.data.blocks import pack
from hupnu_spark._core.data.database import arrange
from hupnu_spark._core.data.lines import Lines
from hupnu_spark._core.items.census import ItemPass
from hupnu_spark._core.items.scope import Scope, as_items
from hupnu_spark._core.items.statistics import Order
from hupnu_spark._core.search.goal import Goal
from hupnu_spark._core.task import Task
from hupnu_spark._options.search import Query
from tests.support.oracle import as_table, every_itemset, meets, problems


def lines_of(db):
    table = as_table(db).combine_chunks().to_batches()[0]
    return Lines(table["transaction"], table["item"], table["utility"].to_numpy(), 0, table["probability"].to_numpy())


def prepare(db, min_util=None, min_pro=0, **options):
    """The task and the database for a problem, or for any options of `mine`."""
    block, query = pack([lines_of(db)]), Query(min_util=min_util, min_pro=min(min_pro, 1), **options)
    scope = Scope(*(as_items("", named, block.items.type) for named in (query.contains, query.exclude)))
    item_pass = ItemPass(scope, Goal.of(query, block.totals), query.top_k)
    census, goal = item_pass.conclude([item_pass.merge(part for _, part in item_pass.split(block, 1))])
    order = Order.of(census.promising, scope.required)
    database = arrange([scope.apply(block)], lambda one: order.ranks_of(one.items), len(order), limits=goal.limits)
    return Task(block.totals, scope, order, goal, query.top_k, 10**9), database


def as_dict(itemsets):
    """Results in the oracle's form, from an Arrow table. No itemset may be there twice."""
    rows = itemsets.to_pylist()
    figures = ("utility", "expected_support", "support", "weighted_utility")
    found = {tuple(row["items"]): tuple(row[name] for name in figures if name in row) for row in rows}
    assert len(found) == len(rows)
    return found


def as_itemsets(task, batches):
    return as_dict(pa.Table.from_batches([task.as_batch(found) for found in batches], task.schema))


def search(task, database, span, **tuning):
    searcher = task.searcher(database, **tuning)
    return [*filter(None, searcher.search(span)), searcher.flush()]


def random_database(seed, transactions, item_count, density, certain=False):
    """Larger than Hypothesis makes them, with mixed signs and some probabilities of 0 and 1."""
    rng = np.random.default_rng(seed)
    unit = rng.integers(-6, 12, item_count)
    share = np.clip(rng.normal(density, 0.2, item_count), 0.02, 1)
    db = []
    for _ in range(transactions):
        basket = np.flatnonzero(rng.random(item_count) < share).tolist() or [0]
        probabilities = np.ones(len(basket)) if certain else rng.uniform(-0.05, 1.5, len(basket)).clip(0, 1).round(2)
        utilities = unit[basket] + rng.integers(-4, 5, len(basket))
        db.append(dict(zip(basket, zip(utilities.tolist(), probabilities.tolist(), strict=True), strict=True)))
    return db


def in_quarters(db):
    """With probabilities that floats multiply and add exactly, so that weighted ties and zeros are beyond doubt."""
    return [{item: (utility, round(4 * pro) / 4) for item, (utility, pro) in one.items()} for one in db]


@st.composite
def questions(draw, always=(), never=()):
    """A database, and a random mix of the options of `mine`, which `always` and `never` can narrow."""
    db, min_util, min_pro = draw(problems())
    present = sorted({item for transaction in db for item in transaction})
    named = draw(st.permutations(present))
    shortest = draw(st.integers(1, 3))
    optional = {
        "min_util": min_util,
        "min_pro": min(min_pro, 1),
        "top_k": draw(st.sampled_from([1, 2, 3, 5, 10, 30, 500])),
        "min_length": shortest,
        "max_length": max(2, shortest + draw(st.integers(0, 2))),
        "contains": named[: draw(st.integers(1, 2))],
        "exclude": named[2 : draw(st.integers(3, 4))],
        "min_support": draw(st.integers(1, 4)),
        "min_all_confidence": draw(st.sampled_from([0.2, 1 / 3, 0.5, 2 / 3, 1])),
        "weighted": True,
        "closed": True,
    }
    chosen = [name for name in optional if name in always or (name not in never and draw(st.integers(0, 4)) > 2)]
    options = {name: optional[name] for name in chosen}
    if "weighted" in options:
        db = in_quarters(db)
        if "min_util" in options:
            options["min_util"] = draw(st.sampled_from(sorted(row[3] for row in every_itemset(db).values())))
    if "min_util" not in options:
        options["top_k"] = optional["top_k"]
    return db, options


def filtered(
    db,
    min_util=-math.inf,
    min_pro=0,
    top_k=None,
    min_length=1,
    max_length=99,
    contains=(),
    exclude=(),
    min_support=1,
    min_all_confidence=0,
    weighted=False,
    closed=False,
):
    """What `mine` must return, best first. `min_support` is a number of transactions."""
    supports = Counter(item for transaction in db for item in transaction)
    admissible = {
        items: (utility, expected, support, by_probability)[: 3 + weighted]
        for items, (utility, expected, support, by_probability) in every_itemset(db).items()
        if meets(expected, min_pro * len(db))
        and support >= min_support
        and meets(support, min_all_confidence * max(supports[item] for item in items))
        and len(items) <= max_length
        and not set(exclude) & set(items)
    }

    def score(items):
        return admissible[items][3 if weighted else 0]

    def reaches(items, threshold):
        return meets(score(items), threshold) if weighted else score(items) >= threshold

    def is_covered(items):
        larger = (tuple(sorted((*items, item))) for item in supports if item not in items)
        same_support = (one for one in larger if one in admissible and admissible[one][2] == admissible[items][2])
        return any(reaches(one, score(items)) for one in same_support)

    wanted = [
        items
        for items in admissible
        if reaches(items, min_util)
        and len(items) >= min_length
        and set(contains) <= set(items)
        and not (closed and is_covered(items))
    ]
    wanted.sort(key=lambda items: (-score(items), len(items), items))
    return {items: admissible[items] for items in wanted[:top_k]}
