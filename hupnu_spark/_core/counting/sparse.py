"""Tally a family in a tile by going through the rows that hold each child. For where those are few."""

from __future__ import annotations

from hupnu_spark._core.compiling.jit import at, bit_count, lowest_bit, signed, step
from hupnu_spark._core.counting.sums import BEST, CLOSELY, Job, cells_of, factors_of
from hupnu_spark._core.counting.tiles import WORDS, Tile, both, column_for
from hupnu_spark._core.data.reach import TRACE, admit, gain, make_places


@step
def descend(tile: Tile, job: Job, depth: int) -> None:
    """Give the node at this depth its own cells."""
    frame, utilities, probabilities = tile.frames[at(depth)], tile.utilities, tile.probabilities
    own, above, last = cells_of(tile, depth), cells_of(tile, depth - 1), cells_of(tile, frame["column"])
    factors, reals = factors_of(tile, job, frame["node"], True), cells_of(tile, job.reals + depth - 1)
    for word in range(tile.state[0]["words"]):
        held = tile.bits[at(WORDS * depth + word)]
        while held:
            row, held = 64 * word + lowest_bit(held), held & (held - 1)
            utilities[at(own + row)] = utilities[at(above + row)] + utilities[at(last + row)]
            probabilities[at(own + row)] = probabilities[at(above + row)] * probabilities[at(factors + row)]
            probabilities[at(reals + row)] = utilities[at(last + row)]


@step
def _clear_rows(tile: Tile, job: Job, depth: int, room: int, children: int) -> int:
    """Returns the places for `admit`."""
    own, best, places = cells_of(tile, depth), cells_of(tile, job.scratch + BEST), -1
    for word in range(tile.state[0]["words"]):
        held = tile.bits[at(WORDS * depth + word)]
        while held:
            row, held = 64 * word + lowest_bit(held), held & (held - 1)
            tile.utilities[at(best + row)], job.later_ends[at(row)] = tile.utilities[at(own + row)], tile.tops[at(row)]
            places = make_places(job.largest[at(row * (room + 1)) :], room, children - 1) if room >= 0 else -1
    return places


@step
def _relate(tile: Tile, job: Job, depth: int, child: int, row: int, pro: float, utility: int, places: int) -> None:
    """Add what depends on the child's later siblings in one row, and then make it one of them."""
    sums, rules, where = job.sums, job.rules, job.places[at(child)]
    begin, end = signed(tile.tops[at(row)]), signed(job.later_ends[at(row)])
    base, worth = where["cells"] - child - 1, 0.0
    if where["bounded"]:
        cell = at(cells_of(tile, job.scratch + BEST) + row)
        best = tile.utilities[cell] + utility
        worth = (pro if rules.weighted else 1.0) * gain(best) + (TRACE if best >= rules.traced_from else 0.0)
        sums.bound[at(where["figures"])] += worth if end > begin else 0.0
        tile.utilities[cell] += admit(job.largest[at(row * (places + 1)) :], places, utility)
    if len(sums.entries):
        sums.entries[at(where["figures"])] += (depth + 1 + end - begin) * (end > begin)
    if where["cells"] >= 0:
        amount = tile.probabilities[at(row)] if rules.by_support else pro
        for later in range(at(begin), at(end)):
            cell = at(base + job.later_nodes[later])
            sums.amounts[cell] += amount * job.later_factors[later]
            if where["bounded"] == CLOSELY:
                sums.reaches[cell] += worth
    job.later_nodes[at(end)], job.later_ends[at(row)] = child, end + 1
    job.later_factors[at(end)] = tile.probabilities[at(factors_of(tile, job, child, not rules.by_support) + row)]


@step
def tally(tile: Tile, job: Job, depth: int, first: int, end: int, related: bool, room: int) -> None:
    """Of the children from `first` to `end`. Bounds allow for `room` more items, or for any number if that is -1."""
    utilities, probabilities, sums, own = tile.utilities, tile.probabilities, job.sums, cells_of(tile, depth)
    places = _clear_rows(tile, job, depth, room, end - first) if related else -1
    for child in range(end - 1, first - 1, -1):
        column, where = column_for(tile, child), job.places[at(child)]
        last, factors = cells_of(tile, column), factors_of(tile, job, child, True)
        support = total = 0
        expected = weighted = swing = 0.0
        for word in range(tile.state[0]["words"]):
            held = both(tile, depth, column, word)
            support += bit_count(held)
            while held:
                row, held = 64 * word + lowest_bit(held), held & (held - 1)
                pro, utility = (
                    probabilities[at(own + row)] * probabilities[at(factors + row)],
                    utilities[at(last + row)],
                )
                whole = utilities[at(own + row)] + utility
                total, expected = total + whole, expected + pro
                weighted, swing = weighted + pro * whole, swing + pro * abs(whole)
                if related:
                    _relate(tile, job, depth, child, row, pro, utility, places)
                if where["shares"] >= 0:
                    for item in range(depth):
                        real = probabilities[at(cells_of(tile, job.reals + item) + row)]
                        sums.shares[at(where["shares"] + item)] += pro * real
                    sums.shares[at(where["shares"] + depth)] += pro * utility
        if support:
            place = at(where["figures"])
            sums.support[place] += support
            sums.expected[place] += expected
            if len(sums.utility):
                sums.utility[place] += total
            if len(sums.weighted):
                sums.weighted[place] += weighted
                sums.swing[place] += swing
