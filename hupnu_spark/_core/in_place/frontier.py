"""What is known of the top of the search tree, and what is left to search below it.

Which nodes are opened is the caller's choice, and never changes the result.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.counting.sums import CLOSELY, LOOSELY, UNBOUNDED, Rules, Sums
from hupnu_spark._core.counting.tally import Tuning
from hupnu_spark._core.counting.tree import Mask, Nodes, Tree
from hupnu_spark._core.in_place.counting import Counting
from hupnu_spark._core.in_place.covers import Covering
from hupnu_spark._core.in_place.passes import Summing
from hupnu_spark._core.pairs.eucs import Amounts, Partners, lowered
from hupnu_spark._core.search.best import Best
from hupnu_spark._core.search.goal import LOWEST, NOISE, TIE_TOLERANCE, settled
from hupnu_spark._core.search.spans import Span
from hupnu_spark._core.search.state import Found
from hupnu_spark._core.task import Task
from hupnu_spark._options.search import too_many

_FIGURES = np.dtype(
    [("support", "i8"), ("utility", "i8"), ("expected", "f8"), ("weighted", "f8"), ("swing", "f8"), ("bound", "f8")]
)


class Remainder(NamedTuple):
    """What is left to search: all itemsets of the waiting first items, and those below the other waiting nodes."""

    tree: Tree
    waiting: Mask
    partners: Partners


class Frontier:
    """With no `partners`, first items are weighed as other nodes are. That suits few items."""

    def __init__(self, task: Task, whole: Span, partners: Partners | None, tuning: Tuning | None = None) -> None:
        self._task, self._least_of_rank, self._tuning = task, task.least_supports, tuning or Tuning()
        self._partners, self._paired = partners or Partners.unknown(len(task.order)), partners is not None
        self.amounts = Amounts.of(task.goal, task.least_supports, task.totals.uncertain)
        self.goal, self.tree = task.goal, Tree.of_items(len(task.order))
        self.figures = np.zeros(self.tree.size, _FIGURES)
        stats = task.order.ranked.stats
        for name in ("support", "expected", "weighted", "swing"):
            self.figures[name] = stats[name]
        self.figures["utility"] = task.order.ranked.utilities
        self.figures["bound"] = stats["rtwu"]
        self.tallied = np.ones(self.tree.size, bool)
        """Its figures are known."""
        self.waiting = np.zeros(self.tree.size, bool)
        """Not opened, though something below it may qualify."""
        self.waiting[whole.first_items.start : whole.first_items.stop] = True
        self._due = np.zeros(self.tree.size, bool)
        """Whether it qualifies is for the next pass to say."""
        self._unchecked = np.zeros(self.tree.size, bool)
        """Opened, but the next pass may find that it has more children."""
        self._found: list[Found] = []
        self._best = Best(task.top_k) if task.top_k else None
        self.judged = self.passes = 0
        """The itemsets that were counted here, whether they qualified or not; and the passes that it took."""

    @property
    def remainder(self) -> Remainder:
        return Remainder(self.tree, self.waiting, self._partners)

    @property
    def is_settled(self) -> bool:
        return bool(self.tallied.all() and not self._due.any() and not self._unchecked.any())

    @property
    def found(self) -> list[Found]:
        return [batch for batch in ([self._best.ranked()] if self._best else self._found) if batch.size]

    def candidates(self) -> NDArray[np.int64]:
        return self.tree.candidates(self._partners) * (self.tree.lengths < self.goal.max_length)

    def grow(self, nodes: Nodes) -> None:
        """Open waiting nodes, with all their candidates as children. The next `count` tallies those."""
        self._due[nodes] |= self.tree.lengths[nodes] == 1
        self.waiting[nodes] = False
        tree = self.tree.grown(nodes[self.candidates()[nodes] > 0], self._partners)
        tree.opened[nodes] = True
        self._extend(tree)

    def propose(self, nodes: Nodes, parents: Nodes, uncles: Nodes) -> None:
        """Open waiting nodes, but no first items, with the children that they seem to have. The next `count` checks."""
        self.waiting[nodes], self._unchecked[nodes] = False, True
        self._extend(self.tree.with_children(nodes, parents, uncles))

    def count(self, opening: Nodes, summing: Summing) -> None:
        """One pass: judge the nodes that are due, check proposals, and find the children of some waiting nodes."""
        self._due[opening] |= self.tree.lengths[opening] == 1
        direct = ((self.tree.lengths[opening] == 1) & self._paired) | (self.candidates()[opening] == 0)
        self.grow(opening[direct])
        counting = self.counting(np.union1d(opening[~direct], np.flatnonzero(self._unchecked)))
        sums = summing(counting) if len(counting.tallied) else counting.zeros()
        if not self._task.totals.uncertain:  # transactions may have been merged
            sums = sums._replace(support=sums.expected.astype(np.int64), weighted=sums.utility.astype(np.float64))
        self.passes += 1
        self.tallied[:] = True
        for name in _FIGURES.names or ():
            if len(column := getattr(sums, name)):
                self.figures[name][counting.tallied] = column
        self.figures["bound"][counting.tallied[counting.bounded == UNBOUNDED]] = np.inf
        alive, least = self._alive()
        self._judge(alive, least, summing)
        self._adopt(counting, sums, alive, least)

    def counting(self, weighed: Nodes) -> Counting:
        """The pass that tallies the families of the nodes that are new, or are to be weighed."""
        tallied, goal = self._families(np.append(np.flatnonzero(~self.tallied), weighed)), self.goal
        parents, bounded = self.tree.parents[tallied], np.full(len(tallied), CLOSELY, np.int8)
        bounded[self._only_chance_prunes(self.figures["bound"])[parents]] = LOOSELY
        bounded[self._only_chance_prunes(2.0 * self.figures["weighted" if goal.weighted else "utility"])[parents]] = (
            UNBOUNDED
        )
        bounded[self.tree.lengths[tallied] >= goal.max_length] = UNBOUNDED
        traced_from = LOWEST if goal.weighted else min(int(goal.min_utility), 0)
        rules = Rules(
            goal.max_length, traced_from, goal.weighted and self._task.totals.uncertain, self.amounts.by_support
        )
        return Counting(self.tree, tallied, bounded, weighed, rules, self._tuning)

    def sizing(self) -> Counting:
        """The pass that says how many entries the search below each waiting node needs, but for first items."""
        tallied = self._families(np.flatnonzero(self.waiting & (self.tree.lengths > 1)))
        return Counting(self.tree, tallied, np.zeros(len(tallied), np.int8), tallied[:0], Rules(), self._tuning, True)

    def _families(self, nodes: Nodes) -> Nodes:
        active = np.zeros(self.tree.size + 1, bool)
        active[self.tree.parents[nodes]] = True
        return np.flatnonzero(active[self.tree.parents])

    def _only_chance_prunes(self, figure: NDArray[np.float64]) -> Mask:
        """As the search's step of that name, for each node and then for the root. A new node takes after its parent."""
        least, figures = self.goal.min_expected, self.figures
        if not least:
            return np.zeros(self.tree.size + 1, bool)
        only = figure * least >= float(self.goal.min_utility) * figures["expected"]
        for level in self.tree.levels():
            only[level] = np.where(self.tallied[level], only[level], only[self.tree.parents[level]])
        return np.append(only, True)

    def _extend(self, tree: Tree, whole: bool = True) -> None:
        """If the new families are not `whole`, it is not yet known which of their nodes have candidates."""
        added, self.tree = slice(self.tree.size, None), tree
        lengths = tree.lengths[added]
        in_scope = self._in_scope()[added]
        self.figures = np.append(self.figures, np.zeros(len(lengths), _FIGURES))
        self.tallied = np.append(self.tallied, np.zeros(len(lengths), bool))
        self.waiting = np.append(self.waiting, in_scope & (self.candidates()[added] > 0 if whole else True))
        self._due = np.append(self._due, in_scope)
        self._unchecked = np.append(self._unchecked, np.zeros(len(lengths), bool))

    def _in_scope(self) -> Mask:
        """The required items come first in every itemset."""
        return (self.tree.lengths > len(self._task.scope.required)) | (self.tree.items == self.tree.lengths - 1)  # type: ignore[no-any-return]

    def _needed(self, lengths: NDArray[Any]) -> NDArray[Any]:
        """The score that itemsets of these lengths must reach."""
        return np.array([self.goal.least_score(length) for length in range(lengths.max(initial=0) + 1)])[lengths]

    def within_reach(self, bounds: NDArray[np.float64], lengths: NDArray[Any]) -> Mask:
        return (bounds > 0) & (bounds >= lowered(self._needed(lengths)))

    def _alive(self) -> tuple[Mask, NDArray[np.int64]]:
        """The nodes that can be part of a result, and the support that each needs. Every test is anti-monotone."""
        tree, figures = self.tree, self.figures
        alive = figures["expected"] >= self.goal.safe_expected
        alive[: len(self._least_of_rank)] = True
        least = self._least_of_rank[tree.items]
        for level in tree.levels():
            parents = tree.parents[level]
            least[level] = np.maximum(least[level], least[parents])
            alive[level] &= alive[parents] & alive[tree.uncles[level]] & (figures["support"][level] >= least[level])
        return alive, least

    def _judge(self, alive: Mask, least: NDArray[np.int64], summing: Summing) -> None:
        """Note the due nodes that qualify, and stop waiting for those with nothing below them."""
        figures, lengths, goal = self.figures, self.tree.lengths, self.goal
        scores = figures["weighted" if goal.weighted else "utility"]
        highest = scores + NOISE * figures["swing"] if goal.weighted else scores
        wanted = self._due & alive & (highest >= self._needed(lengths)) & (figures["expected"] >= goal.min_expected)
        wanted &= (figures["support"] >= least) & (lengths >= max(goal.min_length, len(self._task.scope.required)))
        self.waiting &= alive & ((lengths == 1) | self.within_reach(figures["bound"], lengths + 1))
        if goal.closed:
            self._drop_covered(wanted, scores, least, summing)
        self.judged += int(np.count_nonzero(self._due))
        self._due[:] = False
        self._keep(self._as_found(np.flatnonzero(wanted)))

    def _drop_covered(self, wanted: Mask, scores: NDArray[Any], least: NDArray[np.int64], summing: Summing) -> None:
        tree, goal = self.tree, self.goal
        nodes = np.flatnonzero(self._due & (wanted | self.waiting) & (tree.lengths < goal.max_length))
        if not len(nodes):
            return
        covers = summing(Covering(*tree.paths(nodes), len(self._least_of_rank)))
        covers = covers[covers["support"] == self.figures["support"][nodes[covers["itemset"]]]]
        nodes, least_of_cover = nodes[covers["itemset"]], self._least_of_rank[covers["item"]]
        if goal.weighted:
            noise = NOISE * (covers["swing"] + self.figures["swing"][nodes])
            no_worse = covers["weighted"] + noise >= scores[nodes] - TIE_TOLERANCE * np.abs(scores[nodes])
        else:
            no_worse = covers["utility"] >= scores[nodes]
        wanted[nodes[no_worse & (covers["expected"] >= goal.min_expected) & (covers["support"] >= least_of_cover)]] = 0
        if goal.max_length >= len(self._least_of_rank):  # an earlier item that never does harm covers all below too
            harmless = (covers["losing"] == 0) & (least_of_cover <= least[nodes]) & (covers["item"] < tree.items[nodes])
            harmless &= (covers["uncertain"] == 0) | (not goal.weighted and not goal.min_expected)
            self.waiting[nodes[harmless]] = False

    def _as_found(self, nodes: Nodes) -> Found:
        offsets, ranks = self.tree.paths(nodes)
        labels, figures = self._task.order.labels[ranks], self.figures[nodes]
        labels = labels[np.lexsort((labels, np.repeat(np.arange(len(nodes)), np.diff(offsets))))]
        weighted = settled(figures["weighted"], figures["swing"]) if self.goal.weighted else np.empty(0)
        columns = (figures["utility"], figures["expected"], figures["support"], weighted)
        return Found._make([offsets, labels, *map(np.ascontiguousarray, columns)])

    def _keep(self, found: Found) -> None:
        if self._best:
            self._best.add(found)
            self._best.ranked()
            self.goal = self._best.raised(self.goal)
        else:
            self._found.append(found)
            if sum(batch.size for batch in self._found) > self._task.max_itemsets:
                raise too_many(self._task.max_itemsets)

    def _adopt(self, counting: Counting, sums: Sums, alive: Mask, least: NDArray[np.int64]) -> None:
        """Make nodes of the candidates that weigh enough, and forget the nodes that are not alive."""
        cells, tree = np.flatnonzero(sums.amounts >= self.amounts.least.min()), self.tree
        which, parents, uncles = counting.candidates(cells)
        open_to_more = self.waiting | (
            self._unchecked & alive & self.within_reach(self.figures["bound"], tree.lengths + 1)
        )
        hopeful = open_to_more[parents] & alive[uncles]
        if len(sums.reaches):
            hopeful &= ~counting.closely()[which] | self.within_reach(sums.reaches[cells], tree.lengths[parents] + 1)
        if counting.rules.by_support:
            hopeful &= sums.amounts[cells] >= np.maximum(least[parents], least[uncles])
        if self._unchecked.any():
            hopeful &= ~np.isin(parents << 32 | uncles, tree.parents.astype(np.int64) << 32 | tree.uncles)
        parents, uncles, opened = parents[hopeful], uncles[hopeful], counting.weighed[self.waiting[counting.weighed]]
        last_missed = np.full(tree.size + 1, -1)
        np.maximum.at(last_missed, parents, tree.items[uncles])
        self.waiting[opened], self._unchecked[:] = False, False
        self._extend(tree.with_children(opened, parents, uncles), whole=False)
        self._doubt(np.flatnonzero(tree.items < last_missed[tree.parents]))
        self._rearrange(np.append(alive, np.ones(self.tree.size - len(alive), bool)))

    def _doubt(self, nodes: Nodes) -> None:
        """These have gained a later sibling, which their bounds and their candidates did not allow for."""
        self.tallied[nodes], self._unchecked[nodes] = False, self.tree.opened[nodes]
        self.waiting[nodes] = ~self.tree.opened[nodes] & self._in_scope()[nodes]

    def _rearrange(self, keep: Mask) -> None:
        kept = np.flatnonzero(keep)
        kept = kept[np.argsort(self.tree.parents[kept].astype(np.int64) << 32 | self.tree.items[kept], kind="stable")]
        self.tree = self.tree.taken(kept)
        self.figures, self.tallied, self.waiting, self._due, self._unchecked = (
            column[kept] for column in (self.figures, self.tallied, self.waiting, self._due, self._unchecked)
        )
        lengths, candidates = self.tree.lengths, self.candidates()
        self.waiting &= (lengths == 1) | ((candidates > 0) & (lengths + candidates >= self.goal.min_length))
