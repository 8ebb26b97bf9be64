"""One pass over the transactions, which takes a tree one level deeper.

Most candidates fail, and the proof of that is cheap. So a node's candidates are first only *weighed*, with two sums.
Those that pass become nodes, and the next pass *tallies* all their figures while it weighs the level below them.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, kernel, signed, step
from hupnu_spark._core.data.database import Database
from hupnu_spark._core.data.reach import NO_LIMIT, admit, gain, make_places, new_places
from hupnu_spark._core.in_place.tree import Mask, Nodes, Tree
from hupnu_spark._core.in_place.walking import Walk, advance, begin, leads_to, set_slots
from hupnu_spark._core.pairs.eucs import TRACE, WEIGHT
from hupnu_spark._core.search.goal import LOWEST, Goal
from hupnu_spark._core.search.state import Record

FIGURES = np.dtype(
    [
        ("support", "i8"),
        ("utility", "i8"),
        ("expected", "f8"),
        ("weighted", "f8"),
        ("swing", "f8"),
        ("bound", "f8"),  # no itemset below it in the tree scores more
        ("entries", "i8"),  # what the search below it needs of the transactions
    ]
)
_NOWHERE = -(2**62)
_PLACES = np.dtype([("figures", "i8"), ("weights", "i8")])
"""Where a node's figures go; and the weights of its candidates, less the number of their uncle."""
_HELD = np.dtype([("node", "i8"), ("pro", "f8")])


class Counts(NamedTuple):
    figures: Annotated[NDArray[Any], FIGURES]
    weights: Annotated[NDArray[Any], WEIGHT]
    """Of the candidates. A bound holds for all itemsets that have the candidate and are below the weighed node."""


class _Rules(NamedTuple):
    max_length: int
    traced_from: int
    """The least that a row must reach to meet the threshold by itself, if that is not positive."""
    weighted: bool
    by_support: bool


class _Scratch(NamedTuple):
    held: Annotated[NDArray[Any], _HELD]
    """The children that the transaction at hand holds."""
    largest: NDArray[np.int64]


@dataclass(frozen=True)
class Counting:
    tree: Tree
    tallied: Nodes
    """Whole families, in ascending order."""
    weighed: Nodes
    """Some of the tallied, in ascending order."""
    goal: Goal
    by_support: bool = False
    """Weigh by support, rather than by expected support."""

    @property
    def size(self) -> int:
        """Of its counts, in bytes."""
        return len(self.tallied) * FIGURES.itemsize + int(self.cells()[-1]) * WEIGHT.itemsize

    def cells(self) -> NDArray[np.int64]:
        """Where the weights of each weighed node's candidates begin, and where all end."""
        return np.concatenate([[0], np.cumsum(self.tree.later_siblings()[self.weighed])])

    def wanted_ranks(self) -> Mask:
        return self._walk().wanted_ranks(self.tree)

    def over(self, databases: Iterable[Database]) -> Counts:
        walk, cells, goal = self._walk(), self.cells(), self.goal
        places = np.zeros(self.tree.size, _PLACES)
        places["figures"] = places["weights"] = _NOWHERE
        places["figures"][self.tallied] = np.arange(len(self.tallied))
        places["weights"][self.weighed] = cells[:-1] - self.weighed - 1
        counts = Counts(np.zeros(len(self.tallied), FIGURES), np.zeros(cells[-1], WEIGHT))
        traced_from = LOWEST if goal.weighted else min(int(goal.min_utility), 0)
        rules = _Rules(int(goal.max_length), traced_from, goal.weighted, self.by_support)
        scratch = _Scratch(np.zeros(len(walk.links), _HELD), new_places())
        for db in databases:
            _count(db, walk, places, rules, scratch, counts)
            del db  # before the next is made
        return counts

    @staticmethod
    def add(total: Counts, part: Counts) -> Counts:
        for sums, more in zip(total, part, strict=True):
            for name in sums.dtype.names or ():
                sums[name] += more[name]
        return total

    def _walk(self) -> Walk:
        targets = np.zeros(self.tree.size, bool)
        targets[self.tree.parents[self.tallied]] = True
        return Walk.to(self.tree, targets)


@step
def _worth(rules: _Rules, best: int, pro: float) -> float:
    """What a row adds to a bound. More items never make it likelier, so its weighted gain is at most pro × best.

    A row that meets the threshold adds a trace at least. Where none does and none gains, all miss a threshold that is
    not positive, and so does any sum of them. So a bound of 0 always prunes.
    """
    worth = (pro if rules.weighted else 1.0) * gain(best)
    return worth + TRACE if best >= rules.traced_from else worth


@step
def _weigh(held: NDArray[Any], count: int, weights: NDArray[Any], base: int, amount: float, worth: float) -> None:
    for later in range(at(count)):
        weight = weights[at(base + held[later]["node"])]
        weight["amount"] += amount * held[later]["pro"]
        weight["bound"] += worth


@step
def _tally(
    db: Database,
    walk: Walk,
    frame: Record,
    length: int,
    places: NDArray[Any],
    rules: _Rules,
    scratch: _Scratch,
    counts: Counts,
) -> None:
    """Add one transaction to the frame's children, which have `length` items."""
    _, utilities, probabilities = db.entries
    first, end, own, own_pro, rest = frame["first"], frame["end"], frame["utility"], frame["pro"], 0
    kept = make_places(scratch.largest, rules.max_length - length, end - first - 1)
    for later in range(end - first):
        link = walk.links[at(end - 1 - later)]
        node, entry = signed(link["node"]), link["entry"]
        where, utility = places[at(node)], utilities[entry]
        likelihood = probabilities[entry] if len(probabilities) else 1.0
        child, pro, base = counts.figures[at(where["figures"])], own_pro * likelihood, where["weights"]
        worth = _worth(rules, own + utility + rest, pro) if later else 0.0
        child["support"] += 1
        child["utility"] += own + utility
        child["expected"] += pro
        child["weighted"] += pro * (own + utility)
        child["swing"] += pro * abs(own + utility)
        child["bound"] += worth
        child["entries"] += (length + later) * (later > 0)
        if base != _NOWHERE:
            _weigh(scratch.held, later, counts.weights, base, 1.0 if rules.by_support else pro, worth)
        held = scratch.held[at(later)]
        held["node"], held["pro"] = node, 1.0 if rules.by_support else likelihood
        rest += admit(scratch.largest, kept, utility)


@kernel
def _count(
    db: Database, walk: Walk, places: Annotated[NDArray[Any], _PLACES], rules: _Rules, scratch: _Scratch, counts: Counts
) -> None:
    for rank in range(len(walk.slots)):
        if leads_to(walk, rank, 0, NO_LIMIT):
            set_slots(walk, rank, True)
            for number in range(db.firsts[rank], db.firsts[rank + 1]):
                depth = begin(db, walk, rank, number)
                while depth >= 0:
                    frame = walk.frames[at(depth)]
                    if places[at(walk.links[at(frame["first"])]["node"])]["figures"] != _NOWHERE:
                        _tally(db, walk, frame, depth + 2, places, rules, scratch, counts)
                    depth = advance(db, walk, depth, 0, NO_LIMIT)
            set_slots(walk, rank, False)
