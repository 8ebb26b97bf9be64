"""Extend a node by the items that are in all of its transactions.

Each adds the same to every such extension, so these need no rows. The best has all the items that gain. Every other
comes from it by toggling some items, each at a cost. With the cheapest toggles first, nearly every step is a result.
"""

from __future__ import annotations

from hupnu_spark._core.compiling.jit import at, lowest_bit, signed, step
from hupnu_spark._core.search.labels import keep_changed, room_for, write_changed
from hupnu_spark._core.search.state import MOST_LANES, Found, Record, Workspace, is_full, needed_utility

_STEP_WORK = 4


@step
def cells_for_subsets(length: int) -> int:
    """The room that the walk takes, above a node of this length."""
    return (MOST_LANES + 2) * room_for(length + MOST_LANES)


@step
def _enter(work: Workspace, count: int, cost: int, label: int, change: int) -> None:
    """Keep the toggles in the order of their costs."""
    place = count
    while place and work.toggles[at(place - 1)]["cost"] > cost:
        later, earlier = work.toggles[at(place)], work.toggles[at(place - 1)]
        later["cost"], later["label"], later["change"] = earlier["cost"], earlier["label"], earlier["change"]
        place -= 1
    toggle = work.toggles[at(place)]
    toggle["cost"], toggle["label"], toggle["change"] = cost, label, change


@step
def begin_subsets(work: Workspace, node: Record, frame: Record, length: int, utilities: int) -> None:
    """Stand at the best extension of a node of `length` items. At `utilities` are the node's with each lane."""
    control, cells, own = work.control[0], work.cells, node["utility"]
    best, lanes = own, frame["everywhere"]
    while lanes:
        best += max(work.lane_sums[at(utilities + lowest_bit(lanes))] - own, 0)
        lanes &= lanes - 1
    spare = best - control["min_utility"] if control["min_utility"] > -(2**62) else 2**62
    if spare < 0:
        return
    origin, place, stride = frame["labels"], frame["cells_top"], room_for(length + MOST_LANES)
    count, longest, lanes = 0, length, frame["everywhere"]
    while lanes:
        lane = lowest_bit(lanes)
        added, label = work.lane_sums[at(utilities + lane)] - own, work.labels[at(work.lane_ranks[at(lane)])]
        if added > 0 and not control["counting"]:
            keep_changed(cells, origin, longest + 1, label, 1, place)
            origin, place = place, 2 * frame["cells_top"] + stride - place
        longest += added > 0
        if abs(added) <= spare:
            _enter(work, count, abs(added), label, -1 if added > 0 else 1)
            count += 1
        lanes &= lanes - 1
    for offset in range(longest + 2 if origin != frame["cells_top"] else 0):
        cells[at(frame["cells_top"] + offset)] = cells[at(origin + offset)]
    room = 0
    for number in range(count - 1, -1, -1):
        work.toggles[at(number)]["room"] = room
        room += work.toggles[at(number)]["change"] > 0
    control["toggles"], control["next_toggle"], control["toggled"] = count, -1, 0
    control["subset_utility"], control["subset_length"], control["subset_support"] = best, longest, node["support"]


@step
def _note(control: Record, found: Found, utility: int, length: int) -> int:
    """Write a result's figures. Returns where its labels go."""
    number, support = at(control["found"]), control["subset_support"]
    place = signed(found.offsets[number])
    found.offsets[number + at(1)] = place + length
    found.utilities[number], found.expected[number], found.supports[number] = utility, support, support
    if len(found.weighted):
        found.weighted[number] = utility
    return place


@step
def walk_subsets(work: Workspace, frame: Record, found: Found) -> bool:
    """Go on until the subsets are done or a pause is due. False if `found` is full."""
    control, cells, toggles = work.control[0], work.cells, work.toggles
    count, number, depth = control["toggles"], control["next_toggle"], control["toggled"]
    utility, length, floor = control["subset_utility"], control["subset_length"], control["min_utility"]
    shortest, stride = max(frame["min_length"], control["depth"] + 1), room_for(control["depth"] + MOST_LANES)
    writing, steps, most_steps = not control["counting"], 0, (control["pause_at"] - control["work"]) // _STEP_WORK
    full = False
    while steps <= most_steps:
        origin, full = frame["cells_top"] + depth * stride, is_full(control, found, length + 1)
        if full:
            break
        if number < 0:  # the best itself
            if length >= shortest and utility >= needed_utility(control, length):
                if writing:
                    place = _note(control, found, utility, length)
                    for offset in range(length):
                        found.labels[at(place + offset)] = cells[at(origin + offset + 1)]
                control["found"] += 1
        elif number < count and utility - toggles[at(number)]["cost"] >= floor:
            toggle = toggles[at(number)]
            label, change = signed(toggle["label"]), signed(toggle["change"])
            changed, size = utility - toggle["cost"], length + change
            enough = changed >= needed_utility(control, size)
            if enough and size >= shortest:
                if writing:
                    write_changed(
                        cells, origin, size, label, change, found.labels, _note(control, found, changed, size)
                    )
                control["found"] += 1
            goes_on = number + 1 < count and changed - toggles[at(number + 1)]["cost"] >= floor
            # One that loses a tie at the floor leads only to longer ones, which lose it too.
            if goes_on and size + toggle["room"] >= shortest and (enough or changed > floor):
                if writing:
                    keep_changed(cells, origin, size, label, change, origin + stride)
                toggles[at(depth)]["taken"] = number
                utility, length, depth = changed, size, depth + 1
        elif depth:
            depth -= 1
            number = toggles[at(depth)]["taken"]
            utility, length = utility + toggles[at(number)]["cost"], length - toggles[at(number)]["change"]
        else:
            count = -1
            break
        number += 1
        steps += 1
    control["toggles"], control["next_toggle"], control["toggled"] = count, number, depth
    control["subset_utility"], control["subset_length"] = utility, length
    control["work"] += _STEP_WORK * steps
    return not full
