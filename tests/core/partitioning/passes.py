"""The passes of the Spark pipeline, over blocks in this process."""

from functools import reduce

import numpy as np

from hupnu_spark._core.data.blocks import pack
from hupnu_spark._core.data.buckets import scatter
from hupnu_spark._core.data.database import arrange_rows, with_index
from hupnu_spark._core.in_place.sieve import Sieve
from hupnu_spark._core.pairs.eucs import Amounts, PairPass, Partners
from hupnu_spark._core.partitioning.projection import Projector, in_order
from hupnu_spark._core.search.best import Best
from tests.support.core_steps import as_itemsets, lines_of


class Blocks:
    def __init__(self, db, task, count):
        self.task, self.blocks = task, [pack([lines]) for _, lines in scatter(lines_of(db), count)]

    def databases(self, firsts):
        return [
            with_index(in_order(self.task, block).narrowed(), firsts, self.task.goal.limits) for block in self.blocks
        ]

    def cells(self, keys=1):
        task = self.task
        amounts = Amounts.of(task.goal, task.least_supports, task.totals.uncertain)
        self.pair_pass = PairPass.of(task.whole.first_items, task.order.ranked, task.goal, amounts)
        shares = [len(block.codes) / task.totals.lines for block in self.blocks]
        blocks = list(zip(self.databases(np.ones(len(task.order), bool)), shares, strict=True))
        return [keyed for own in (blocks[:1], blocks[1:]) for keyed in self.pair_pass.split(own, keys)]

    def partners(self, keys=1):
        cells = self.cells(keys)
        survivors = [self.pair_pass.merge(part for key, part in cells if key == own) for own in range(keys)]
        return Partners.of(survivors, len(self.task.order))

    def summing(self, one_pass):
        """The first block is a task of its own, and the others share one."""
        databases = self.databases(one_pass.firsts())
        parts = (one_pass.packed(one_pass.over(own)) for own in (databases[:1], databases[1:]))
        return reduce(one_pass.add, map(one_pass.unpacked, parts))

    def shipped(self, frontier, spans):
        """For each span, the rows from each block."""
        projector = Projector(frontier.remainder, self.task.goal.closed)
        each = [*map(projector.of, self.databases(projector.firsts()))]
        return [[projections.project(span) for projections in each] for span in spans]

    def result(self, frontier, spans):
        task, sieve, batches = self.task, Sieve.of(self.task, frontier.remainder), list(frontier.found)
        for span, rows in zip(spans, self.shipped(frontier, spans), strict=True):
            db = arrange_rows(rows, len(task.order), indexed=span.first_items, limits=task.goal.limits)
            searcher = task.searcher(db)
            searcher.aim(frontier.goal)
            batches += [sieve.sifted(span, found) for found in [*filter(None, searcher.search(span)), searcher.flush()]]
        if task.top_k:
            best = Best(task.top_k)
            for found in batches:
                best.add(found)
            batches = [best.ranked()]
        return as_itemsets(task, batches)


def open_at_random(frontier, blocks, share, passes, seed, levels):
    """Open about that share of the waiting nodes in each of so many passes, in every way that there is.

    Each pass checks so many `levels` of proposals, which take candidates at random.
    """
    rng = np.random.default_rng(seed)

    def some():
        return np.flatnonzero(frontier.waiting & (rng.random(frontier.tree.size) < share))

    for _ in range(passes):
        if rng.random() < 0.5:
            frontier.grow(some())
        for _ in range(0 if frontier.goal.closed else levels):
            nodes = np.setdiff1d(some(), np.flatnonzero(frontier.tree.lengths == 1))
            counting = frontier.counting(nodes)
            cells = np.flatnonzero(rng.random(counting.cells()[-1]) < rng.choice([0.3, 0.8, 1]))
            frontier.propose(nodes, *counting.candidates(cells)[1:])
        frontier.count(some(), blocks.summing)
    while not frontier.is_settled:
        frontier.count(np.empty(0, np.int64), blocks.summing)
