"""Run the core steps on an oracle database, with no engine around them."""

import numpy as np
import pyarrow as pa

from hupnu_spark._core import items
from hupnu_spark._core.blocks import pack
from hupnu_spark._core.database import arrange
from hupnu_spark._core.goal import Goal
from hupnu_spark._core.lines import Lines
from hupnu_spark._core.query import Query
from hupnu_spark._core.scope import Scope
from hupnu_spark._core.search.searcher import Searcher
from hupnu_spark._core.task import Task
from tests.oracle import as_table


def lines_of(db):
    table = as_table(db).combine_chunks().to_batches()[0]
    return Lines(table["transaction"], table["item"], table["utility"].to_numpy(), 0, table["probability"].to_numpy())


def prepare(db, min_util, min_pro, **options):
    """The task and the database for a problem."""
    block = pack([lines_of(db)])
    goal = Goal.of(Query.of(min_util=min_util, min_pro=min(min_pro, 1), **options), block.totals)
    nothing = block.items[:0]
    order = items.Order.of(items.measure(block).promising(goal), nothing)
    task = Task(block.totals, Scope(nothing, nothing), order, goal, None, 10**9)
    return task, arrange([block], lambda one: order.ranks_of(one.items), len(order))


def as_dict(itemsets):
    """Results in the oracle's form, from an Arrow table. No itemset may be there twice."""
    rows = itemsets.to_pylist()
    found = {tuple(row["items"]): (row["utility"], row["expected_support"], row["support"]) for row in rows}
    assert len(found) == len(rows)
    return found


def as_itemsets(task, batches):
    return as_dict(pa.Table.from_batches([task.as_batch(found) for found in batches], task.schema))


def search(task, database, span, **tuning):
    searcher = Searcher(database, task.order.labels, task.goal, **tuning)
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
