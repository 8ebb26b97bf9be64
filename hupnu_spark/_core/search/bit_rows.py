"""Open a node from bit rows. For certain data, once at most 64 candidates are left and all sums fit 32 bits.

Each candidate has a *lane*, and the last has the highest. A row is a mask of the lanes that it holds, and two vectors
of cells: the lanes' utilities, 0 where absent, and the `best` of the row that each lane heads. So 16 candidates are
weighed or tallied in a few instructions, and rows are merged by one word.

The lanes that all of a node's transactions hold go last, out of their order. Extensions by those alone are left to
`subsets`.
"""

from __future__ import annotations

import math
from typing import Any

from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, bit_count, highest_bit, lowest_bit, signed, step
from hupnu_spark._core.compiling.lanes import at_least, filled, first, from_each_on, larger, load, only, store, total
from hupnu_spark._core.search.state import (
    BIT_ROWS,
    LANES,
    MOST_LANES,
    Record,
    Workspace,
    has_cells,
    has_room,
    needed_utility,
)
from hupnu_spark._core.search.subsets import begin_subsets, cells_for_subsets

_LARGEST = 2**31 - 2
_SUPPORTS, _UTILITIES, _BOUNDS, _ROWS, _LEAST_SUPPORTS = range(0, 5 * MOST_LANES, MOST_LANES)
"""Where each figure of the lanes begins, in `lane_sums`."""
LANE_SUMS = 5 * MOST_LANES


@step
def _lowest_vector(lanes: int) -> int:
    """The first lane for which a frame's rows have cells."""
    return lowest_bit(lanes) & -LANES


@step
def _above(lane: int) -> int:
    return signed(-2) << lane


@step
def _narrowed(threshold: int) -> int:
    """Sums compare with it as with the whole one."""
    return min(max(threshold, -_LARGEST - 1), _LARGEST + 1)


@step
def _lay_out(frame: Record, lanes: int, rows: int) -> None:
    frame["form"], frame["lanes"], frame["height"], frame["column"] = BIT_ROWS, lanes, rows, frame["cells_top"]
    frame["cells_top"] += rows * 2 * (MOST_LANES - _lowest_vector(lanes))
    frame["bit_rows_top"] += rows


@step
def _own(frame: Record) -> slice:
    """Its bit rows."""
    return slice(frame["bit_rows_top"] - frame["height"], frame["bit_rows_top"])


@step
def suits_bit_rows(work: Workspace, rows: NDArray[Any], children: int) -> bool:
    """For projected rows. No sum below the node passes that of all their sizes."""
    entries, size, support = 0, 0.0, 0.0
    for number in range(len(rows) if children <= MOST_LANES else 0):
        entries += signed(rows[number]["end"]) - signed(rows[number]["begin"])
    if not entries or entries < work.control[0]["min_fill"] * len(rows) * ((children + LANES - 1) // LANES):
        return False
    for number in range(len(rows)):
        row = rows[number]
        size, support = size + abs(row["utility"]), support + row["pro"]
        for entry in range(at(row["begin"]), at(row["end"])):
            size += abs(work.entries.utilities[entry])
    return max(size, support) <= _LARGEST


@step
def into_bit_rows(work: Workspace, rows: NDArray[Any], node: Record, frame: Record, length: int) -> bool:
    """From a frame's projected rows and tallied children. False if a stack must grow."""
    cells, children = work.cells, work.children[frame["first"] : frame["end"]]
    shift = MOST_LANES - len(children)
    low = shift & -LANES
    width = MOST_LANES - low
    most = frame["cells_top"] + len(rows) * (2 * width + 2) + cells_for_subsets(length)
    if not has_cells(work, most, frame["bit_rows_top"] + len(rows)):
        return False
    for number in range(len(children)):
        child, lane = children[number], at(shift + number)
        work.lane_ranks[lane], work.lane_sums[at(_SUPPORTS) + lane] = child["item"], child["support"]
        work.lane_sums[at(_LEAST_SUPPORTS) + lane] = _narrowed(work.min_supports[at(child["item"])])
    _lay_out(frame, signed(-1) << shift, len(rows))
    own = work.bit_rows[_own(frame)]
    for number in range(len(rows)):
        row, place, mask = rows[number], frame["column"] + number * 2 * width - low, signed(0)
        for vector in range(low, MOST_LANES, LANES):
            store(cells, place + vector, filled(cells, 0))
        for entry in range(at(row["begin"]), at(row["end"])):
            lane = shift + signed(work.entries.items[entry])
            cells[at(place + lane)] = work.entries.utilities[entry]
            mask |= signed(1) << lane
        own[number]["mask"], own[number]["utility"], own[number]["count"] = mask, row["utility"], row["pro"]
    _make_children(work, node, frame, length)
    return True


@step
def _select(work: Workspace, parent: Record, lane: int, candidates: int, chosen: int) -> int:
    """List, from the cell `chosen` on, the parent's rows that hold the lane and a candidate. Returns how many do."""
    rows, count = work.bit_rows[_own(parent)], 0
    for number in range(len(rows)):
        mask = rows[number]["mask"]
        work.cells[at(chosen + count)] = number
        count += (mask >> lane) & (mask & candidates != 0)
    return count


@step
def _weigh(
    work: Workspace, parent: Record, lane: int, candidates: int, chosen: int, count: int, need: int, least: int
) -> int:
    """As `weighing.weigh`. Returns the candidates that have the bound and the support that they need."""
    cells, sums, rows, low = work.cells, work.lane_sums, work.bit_rows[_own(parent)], _lowest_vector(parent["lanes"])
    width, hopeful, reachable = MOST_LANES - low, signed(0), need > 0
    bests = parent["column"] + width + lane - low
    for vector in range(_lowest_vector(candidates), MOST_LANES, LANES):
        bounds = supports = filled(cells, 0)
        for place in range(chosen, chosen + count):
            number = signed(cells[at(place)])
            held, best = rows[at(number)]["mask"] >> vector, cells[at(bests + number * 2 * width)]
            bounds += only(held, filled(cells, max(best, 0)))
            supports += only(held, filled(cells, rows[at(number)]["count"]))
            reachable |= best >= need
        store(sums, _SUPPORTS + vector, supports)
        frequent = at_least(supports, larger(load(sums, _LEAST_SUPPORTS + vector), filled(cells, least)))
        hopeful |= (at_least(bounds, filled(cells, need)) & frequent) << vector
    return hopeful & candidates if reachable else 0


@step
def _project(work: Workspace, parent: Record, lane: int, hopeful: int, chosen: int, count: int, frame: Record) -> None:
    """Give the frame the chosen rows, with the hopeful lanes only, and with those merged that hold the same."""
    cells, source, rows = work.cells, work.bit_rows[_own(parent)], work.bit_rows[at(frame["bit_rows_top"]) :]
    source_low, low = _lowest_vector(parent["lanes"]), _lowest_vector(hopeful)
    table, bits, made = chosen + count, highest_bit(count) + 2, 0
    for place in range(table, table + (1 << bits), LANES):
        store(cells, place, filled(cells, -1))
    for place in range(chosen, chosen + count):
        number = signed(cells[at(place)])
        row, origin = source[at(number)], parent["column"] + number * 2 * (MOST_LANES - source_low) - source_low
        mask = row["mask"] & hopeful
        if not mask:
            continue
        slot = signed(at(mask) * at(0x9E3779B97F4A7C15) >> at(64 - bits))
        twin = signed(cells[at(table + slot)])
        while twin >= 0 and rows[at(twin)]["mask"] != mask:
            slot = (slot + 1) & ((1 << bits) - 1)
            twin = signed(cells[at(table + slot)])
        old = ~(twin >> 63)  # all bits if the row has a twin
        twin = twin if old else made
        cells[at(table + slot)], made, merged = twin, made + 1 + old, rows[at(twin)]
        merged["mask"], merged["count"] = mask, (merged["count"] & old) + row["count"]
        merged["utility"] = (merged["utility"] & old) + row["utility"] + cells[at(origin + lane)]
        target = frame["cells_top"] + twin * 2 * (MOST_LANES - low) - low
        for vector in range(low, MOST_LANES, LANES):
            added = only(mask >> vector, load(cells, origin + vector))
            store(cells, target + vector, only(old, load(cells, target + vector)) + added)
    _lay_out(frame, hopeful, made)


@step
def _tally(work: Workspace, frame: Record) -> None:
    """Add up each lane's utility and bound, and write the `best` of every row that a lane heads."""
    cells, sums, rows, low = work.cells, work.lane_sums, work.bit_rows[_own(frame)], _lowest_vector(frame["lanes"])
    width, everywhere, zero, reaches = MOST_LANES - low, frame["everywhere"], filled(cells, 0), frame["cells_top"]
    for number in range(len(rows)):
        reach, place = signed(rows[number]["utility"]), frame["column"] + number * 2 * width - low
        if everywhere:
            gains = zero
            for vector in range(low, MOST_LANES, LANES):
                gains += only(everywhere >> vector, larger(load(cells, place + vector), zero))
            reach += total(gains)
        cells[at(reaches + number)] = reach
    for vector in range(MOST_LANES - LANES, low - 1, -LANES):
        utilities = bounds = extendable = zero
        for number in range(len(rows)):
            mask, place = rows[number]["mask"], frame["column"] + number * 2 * width - low + vector
            own, reach = load(cells, place), cells[at(reaches + number)]
            gains = only(~everywhere >> vector, larger(own, zero))
            later = from_each_on(gains)
            bests = filled(cells, reach) + own + later - gains
            store(cells, place + width, bests)
            cells[at(reaches + number)] = reach + first(later)
            heads = (mask if everywhere else mask ^ (signed(1) << highest_bit(mask))) >> vector
            utilities += only(mask >> vector, filled(cells, rows[number]["utility"]) + own)
            bounds += only(heads, larger(bests, zero))
            extendable += only(heads, filled(cells, 1))
        store(sums, _UTILITIES + vector, utilities)
        store(sums, _BOUNDS + vector, bounds)
        store(sums, _ROWS + vector, extendable)


@step
def _make_children(work: Workspace, node: Record, frame: Record, length: int) -> None:
    """Of the lanes that are results or may lead to some. The lanes' supports are known."""
    control, sums, lanes = work.control[0], work.lane_sums, frame["lanes"]
    in_order = length <= control["ordered"] or frame["on_start"] or frame["on_stop"] or node["support"] > _LARGEST
    for vector in range(MOST_LANES if in_order else _lowest_vector(lanes), MOST_LANES, LANES):
        everywhere = at_least(load(sums, _SUPPORTS + vector), filled(sums, node["support"]))
        frame["everywhere"] |= (everywhere << vector) & lanes
    _tally(work, frame)
    need, need_longer = _narrowed(needed_utility(control, length)), _narrowed(needed_utility(control, length + 1))
    wanted = growing = signed(0)
    for vector in range(_lowest_vector(lanes), MOST_LANES, LANES):
        wanted |= at_least(load(sums, _UTILITIES + vector), filled(sums, need)) << vector
        extendable = at_least(load(sums, _ROWS + vector), filled(sums, 1))
        growing |= (at_least(load(sums, _BOUNDS + vector), filled(sums, need_longer)) & extendable) << vector
    end, left = frame["first"], (wanted | growing) & lanes & ~frame["everywhere"]
    while left:
        lane, child = lowest_bit(left), work.children[at(end)]
        later = bit_count(lanes & _above(lane) | frame["everywhere"])
        child["item"], child["begin"], child["utility"] = work.lane_ranks[at(lane)], lane, sums[at(_UTILITIES + lane)]
        child["support"], child["rows"] = sums[at(_SUPPORTS + lane)], sums[at(_ROWS + lane)]
        child["bound"], child["entries"] = sums[at(_BOUNDS + lane)], child["rows"] * later
        child["pro"], child["expand"] = child["support"], (growing >> lane) & (length + later >= frame["min_length"])
        end, left = end + 1, left & (left - 1)
    frame["end"] = end
    control["work"] += 3 * frame["height"] * (MOST_LANES + LANES - _lowest_vector(lanes)) // LANES
    if frame["everywhere"]:
        begin_subsets(work, node, frame, length - 1, _UTILITIES)


@step
def open_from_bit_rows(work: Workspace, parent: Record, node: Record, frame: Record, length: int) -> bool:
    """Find the children, of `length` items, of the parent's next child. False if the stacks must grow first."""
    control, lane = work.control[0], node["begin"]
    candidates = parent["lanes"] & _above(lane) | parent["everywhere"]
    chosen = frame["cells_top"] + node["rows"] * 2 * (MOST_LANES - _lowest_vector(candidates))
    most = chosen + 5 * node["rows"] + cells_for_subsets(length)  # with room for a hash table
    if not has_cells(work, most, frame["bit_rows_top"] + node["rows"]) or not has_room(
        work, 0, 0, frame["first"] + MOST_LANES
    ):
        return False
    count = _select(work, parent, lane, candidates, chosen)
    need = _narrowed(needed_utility(control, length))
    least = _narrowed(max(frame["min_support"], math.ceil(control["min_expected"])))
    control["work"] += parent["height"] // 2 + 4 * count
    hopeful = _weigh(work, parent, lane, candidates, chosen, count, need, least)
    if hopeful:
        _project(work, parent, lane, hopeful, chosen, count, frame)
        _make_children(work, node, frame, length)
    return True
