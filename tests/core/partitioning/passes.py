"""The passes of the Spark pipeline, over blocks in this process."""

from functools import reduce

import numpy as np

from hupnu_spark._core.data.blocks import pack
from hupnu_spark._core.data.buckets import scatter
from hupnu_spark._core.data.database import arrange_rows
from hupnu_spark._core.in_place.sieve import Sieve
from hupnu_spark._core.pairs.eucs import Amounts, PairPass, Partners
from hupnu_spark._core.partitioning.projection import Projector, arranged, widened
from hupnu_spark._core.search.best import Best
from tests.support.core_steps import as_itemsets, lines_of


class Blocks:
    def __init__(self, db, task, count):
        self.task, self.blocks = task, [pack([lines]) for _, lines in scatter(lines_of(db), count)]

    def cells(self, keys=1):
        task = self.task
        amounts = Amounts.of(task.goal, task.least_supports, task.totals.uncertain)
        self.pair_pass = PairPass.of(task.whole.first_items, task.order.ranked, task.goal, amounts)
        shares = [(arranged(task, block), len(block.codes) / task.totals.lines) for block in self.blocks]
        return [keyed for db, share in shares for keyed in self.pair_pass.split(db, share, keys)]

    def partners(self, keys=1):
        cells = self.cells(keys)
        survivors = [self.pair_pass.merge(part for key, part in cells if key == own) for own in range(keys)]
        return Partners.of(survivors, len(self.task.order))

    def summing(self, one_pass):
        """The first block is a task of its own, and the others share one."""
        databases = [arranged(self.task, block, one_pass.wanted_ranks()) for block in self.blocks]
        return reduce(one_pass.add, [one_pass.over(databases[:1]), one_pass.over(databases[1:])])

    def shipped(self, frontier, spans):
        """For each span, the rows from each block."""
        projector = Projector(frontier.remainder, self.task.goal.closed)
        each = [projector.of(arranged(self.task, block, projector.wanted_ranks())) for block in self.blocks]
        return [[widened(projections.project(span)) for projections in each] for span in spans]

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


def open_at_random(frontier, blocks, share, passes, seed, few):
    """Open about that share of the waiting nodes in each of so many passes, in both ways that there are."""
    rng = np.random.default_rng(seed)

    def some():
        return np.flatnonzero(frontier.waiting & (rng.random(frontier.tree.size) < share))

    for _ in range(passes):
        if rng.random() < 0.5:
            frontier.grow(some())
        frontier.count(some(), blocks.summing, few)
    if not frontier.is_settled:
        frontier.count(np.empty(0, np.int64), blocks.summing)
