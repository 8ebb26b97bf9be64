"""Tally a family in a tile eight rows at a time, whether they hold a child or not. For where many do.

A candidate's amount is a dot product of two siblings' columns.
"""

from __future__ import annotations

from typing import Any

from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, bit_count, step
from hupnu_spark._core.compiling.lanes import as_reals, at_least, filled, larger, load, only, store, total
from hupnu_spark._core.counting.sums import AMOUNTS, BEST, CLOSELY, PRODUCT, WORTHS, Job, cells_of, factors_of
from hupnu_spark._core.counting.tiles import WORDS, Tile, both, column_for
from hupnu_spark._core.data.reach import TRACE


@step
def _write_reals(tile: Tile, job: Job, depth: int, column: int) -> None:
    reals, last = cells_of(tile, job.reals + depth - 1), cells_of(tile, column)
    for row in range(0, 64 * tile.state[0]["words"], 8):
        store(tile.probabilities, reals + row, as_reals(load(tile.utilities, last + row)))


@step
def descend(tile: Tile, job: Job, depth: int) -> None:
    """Give the node at this depth its own cells."""
    frame, utilities, probabilities = tile.frames[at(depth)], tile.utilities, tile.probabilities
    own, above, last = cells_of(tile, depth), cells_of(tile, depth - 1), cells_of(tile, frame["column"])
    factors = factors_of(tile, job, frame["node"], True)
    for word in range(tile.state[0]["words"]):
        held = tile.bits[at(WORDS * depth + word)]
        for lane in range(0, 64, 8):
            row = 64 * word + lane
            store(utilities, own + row, load(utilities, above + row) + load(utilities, last + row))
            pro = load(probabilities, above + row) * load(probabilities, factors + row)
            store(probabilities, own + row, only(held >> lane, pro))
    if len(job.sums.shares):
        _write_reals(tile, job, depth, frame["column"])


@step
def _sum(tile: Tile, job: Job, depth: int, child: int, product: int) -> None:
    """Add up a child's figures, and leave its probabilities in the cells from `product`."""
    utilities, probabilities, sums, column = tile.utilities, tile.probabilities, job.sums, column_for(tile, child)
    own, last, factors = cells_of(tile, depth), cells_of(tile, column), factors_of(tile, job, child, True)
    place, support, utility, expected = (
        at(job.places[at(child)]["figures"]),
        0,
        filled(utilities, 0),
        filled(probabilities, 0),
    )
    for word in range(tile.state[0]["words"]):
        held = both(tile, depth, column, word)
        support += bit_count(held)
        for lane in range(0, 64, 8):
            row = 64 * word + lane
            pro = only(held >> lane, load(probabilities, own + row) * load(probabilities, factors + row))
            store(probabilities, product + row, pro)
            expected += pro
            utility += only(held >> lane, load(utilities, own + row) + load(utilities, last + row))
    sums.support[place] += support
    sums.expected[place] += total(expected)
    if len(sums.utility):
        sums.utility[place] += total(utility)
    if len(sums.weighted):
        weighted = swing = zero = filled(probabilities, 0)
        for row in range(0, 64 * tile.state[0]["words"], 8):
            whole = as_reals(load(utilities, own + row) + load(utilities, last + row))
            term = load(probabilities, product + row) * whole
            weighted, swing = weighted + term, swing + larger(term, zero - term)
        sums.weighted[place] += total(weighted)
        sums.swing[place] += total(swing)


@step
def _bound(tile: Tile, job: Job, depth: int, child: int, product: int, worths: int) -> None:
    """Column `BEST` has the node's utility with the later children's gains, and the bits of the rows that hold one."""
    utilities, probabilities, column = tile.utilities, tile.probabilities, column_for(tile, child)
    best, last, zero = cells_of(tile, job.scratch + BEST), cells_of(tile, column), filled(utilities, 0)
    bound, traced_from = filled(probabilities, 0), filled(utilities, job.rules.traced_from)
    for word in range(tile.state[0]["words"]):
        held, later = both(tile, depth, column, word), at(WORDS * (job.scratch + BEST) + word)
        extended = held & tile.bits[later]
        tile.bits[later] |= held
        for lane in range(0, 64, 8):
            row = 64 * word + lane
            before, utility = load(utilities, best + row), load(utilities, last + row)
            store(utilities, best + row, before + only(held >> lane, larger(utility, zero)))
            worth = as_reals(larger(before + utility, zero))
            if job.rules.weighted:
                worth *= load(probabilities, product + row)
            worth += only(at_least(before + utility, traced_from), filled(probabilities, TRACE))
            worth = only(extended >> lane, worth)
            store(probabilities, worths + row, worth)
            bound += worth
    job.sums.bound[at(job.places[at(child)]["figures"])] += total(bound)


@step
def _dots(tile: Tile, four: int, cells: int, column: int, dots: NDArray[Any]) -> None:
    """Of four columns from `four` with some cells, in the rows that `column` has."""
    values, stride, left = tile.probabilities, tile.state[0]["stride"], cells_of(tile, four)
    first = second = third = fourth = filled(values, 0)
    for word in range(tile.state[0]["words"]):
        held = tile.bits[at(WORDS * column + word)]
        for lane in range(0, 64, 8):
            row = 64 * word + lane
            right = only(held >> lane, load(values, cells + row))
            first += right * load(values, left + row)
            second += right * load(values, left + stride + row)
            third += right * load(values, left + 2 * stride + row)
            fourth += right * load(values, left + 3 * stride + row)
    dots[0], dots[1], dots[2], dots[3] = total(first), total(second), total(third), total(fourth)


@step
def _weigh(tile: Tile, job: Job, waiting: int, end: int, four: int, by_probability: bool, out: NDArray[Any]) -> None:
    """The candidates of up to four children, which are in `later_nodes`, the last first."""
    for sibling in range(job.later_nodes[at(waiting - 1)] + 1, end):
        _dots(tile, four, factors_of(tile, job, sibling, by_probability), column_for(tile, sibling), job.later_factors)
        for number in range(4):
            child = job.later_nodes[number]
            if number < waiting and child < sibling:
                out[at(job.places[at(child)]["cells"] + sibling - child - 1)] += job.later_factors[number]


@step
def _share(tile: Tile, job: Job, depth: int, child: int, product: int) -> None:
    _write_reals(tile, job, depth + 1, column_for(tile, child))
    for item in range(0, depth + 1, 4):
        _dots(tile, job.reals + item, product, depth, job.later_factors)
        for number in range(4):
            if item + number <= depth:
                job.sums.shares[at(job.places[at(child)]["shares"] + item + number)] += job.later_factors[number]


@step
def tally(tile: Tile, job: Job, depth: int, first: int, end: int) -> None:
    """Of the children from `first` to `end`."""
    bounded, by_support, words = job.places[at(first)]["bounded"], job.rules.by_support, tile.state[0]["words"]
    if bounded:
        for word in range(words):
            tile.bits[at(WORDS * (job.scratch + BEST) + word)] = 0
        for row in range(0, 64 * words, 8):
            own = load(tile.utilities, cells_of(tile, depth) + row)
            store(tile.utilities, cells_of(tile, job.scratch + BEST) + row, own)
    waiting = 0
    for child in range(end - 1, first - 1, -1):
        where, amounts = job.places[at(child)], cells_of(tile, job.scratch + AMOUNTS + waiting)
        product = cells_of(tile, job.scratch + PRODUCT) if by_support else amounts
        _sum(tile, job, depth, child, product)
        if bounded:
            _bound(tile, job, depth, child, product, cells_of(tile, job.scratch + WORTHS + waiting))
        if where["shares"] >= 0:
            _share(tile, job, depth, child, product)
        if where["cells"] >= 0:
            for row in range(0, 64 * words * by_support, 8):
                held = both(tile, depth, column_for(tile, child), row >> 6) >> (row & 63)
                store(tile.probabilities, amounts + row, only(held, load(tile.probabilities, row)))
            job.later_nodes[at(waiting)], waiting = child, waiting + 1
        if waiting == 4 or (waiting and child == first):
            for bounds in range(1 + (bounded == CLOSELY)):
                four, out = (WORTHS, job.sums.reaches) if bounds else (AMOUNTS, job.sums.amounts)
                _weigh(tile, job, waiting, end, job.scratch + four, not (bounds or by_support), out)
            waiting = 0
