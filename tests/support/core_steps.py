"""Run the core steps on an oracle database, with no engine around them."""

import math

import numpy as np
import pyarrow as pa
from hypothesis import strategies as st

from hupnu_spark._core.data.blocks import pack
from hupnu_spark._core.data.database import arrange
from hupnu_spark._core.data.lines import Lines
from hupnu_spark._core.items import statistics as items
from hupnu_spark._core.items.scope import Scope
from hupnu_spark._core.search.goal import Goal
from hupnu_spark._core.search.searcher import Searcher
from hupnu_spark._core.task import Task
from hupnu_spark._options.search import Query
from tests.support.oracle import as_table, brute_force, problems


def lines_of(db):
    table = as_table(db).combine_chunks().to_batches()[0]
    return Lines(table["transaction"], table["item"], table["utility"].to_numpy(), 0, table["probability"].to_numpy())


def prepare(db, min_util, min_pro, **options):
    """The task and the database for a problem."""
    block = pack([lines_of(db)])
    goal = Goal.of(Query(min_util=min_util, min_pro=min(min_pro, 1), **options), block.totals)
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


@st.composite
def questions(draw):
    """A database, and a random mix of the options of `mine`."""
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
    }
    options = {name: value for name, value in optional.items() if draw(st.booleans())}
    return db, options if "min_util" in options else options | {"top_k": optional["top_k"]}


def filtered(db, min_util=-math.inf, min_pro=0, top_k=None, min_length=1, max_length=99, contains=(), exclude=()):
    """What `mine` must return, best first."""
    found = brute_force(db, min_util, min_pro)
    wanted = [
        items
        for items in found
        if min_length <= len(items) <= max_length and set(contains) <= set(items) and not set(exclude) & set(items)
    ]
    wanted.sort(key=lambda items: (-found[items][0], len(items), items))
    return {items: found[items] for items in wanted[:top_k]}
