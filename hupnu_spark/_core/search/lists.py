"""Open a node from its PU±-list.

The paper joins two lists for each child. We scan the node's rows once for all children: weigh the candidates, keep
the hopeful ones, project the rows onto those, and deliver each row to the children that it holds.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, prefetch, signed, step
from hupnu_spark._core.data.database import Database, Entries
from hupnu_spark._core.search.state import Record, Workspace, gain

_AHEAD = 6
"""Rows are scattered in memory, so each is requested this many rows before its turn."""


@step
def list_first_item(db: Database, rank: int, rows: NDArray[Any], child: Record) -> None:
    """Build the PU±-list of a single item at the bottom of `rows`, and describe it in `child`."""
    utilities, probabilities = db.entries.utilities, db.entries.probabilities
    total = bound = entries = count = 0
    expected = 0.0
    for number in range(db.firsts[rank], db.firsts[rank + 1]):
        occurrence = db.occurrences[at(number)]
        entry = signed(occurrence["entry"])
        utility = utilities[at(entry)]
        pro = probabilities[at(entry)] if len(probabilities) else 1.0
        row, later = rows[at(count)], occurrence["end"] - entry - 1
        row["begin"], row["end"], row["pro"] = entry + 1, occurrence["end"], pro
        row["utility"], row["best"] = utility, utility + occurrence["rest"]
        total += utility
        expected += pro
        bound += gain(row["best"]) * (later > 0)
        entries += later
        count += later > 0
    child["item"], child["utility"], child["pro"] = rank, total, expected
    child["support"] = db.firsts[rank + 1] - db.firsts[rank]
    child["bound"], child["rows"], child["entries"], child["begin"], child["end"] = bound, count, entries, 0, count


@step
def _request(source: Entries, rows: NDArray[Any], number: int) -> None:
    """Prefetch both ends of a row."""
    row = rows[at(number if number < len(rows) else 0)]
    begin, last = signed(row["begin"]), signed(row["end"]) - 1
    prefetch(source.items, begin)
    prefetch(source.items, last)
    if len(source.probabilities):
        prefetch(source.probabilities, begin)
        prefetch(source.probabilities, (begin + last) >> 1)
        prefetch(source.probabilities, last)


@step
def weigh(source: Entries, rows: NDArray[Any], weights: NDArray[Any], need: int) -> bool:
    """Add up each candidate's expected support, and the best utility of the rows that hold it.

    No itemset with the node and that candidate has more of either. This is PU-Prune and the EUCS test for all
    candidates at once. Where `need` is not positive the sum of gains cannot prune, so the rows are counted instead.
    Returns False if no row can reach such a `need`: each is then negative, and more rows only lose more.
    """
    reachable = need > 0
    for number in range(len(rows)):
        row = rows[number]
        _request(source, rows, number + _AHEAD)
        pro, best = row["pro"], gain(row["best"]) if need > 0 else 1
        reachable |= row["best"] >= need
        for entry in range(at(row["begin"]), at(row["end"])):
            weight = weights[source.items[entry]]
            weight["pro"] += pro * source.probabilities[entry] if len(source.probabilities) else pro
            weight["bound"] += best
    return reachable


@step
def _consider(work: Workspace, candidate: int, need: int, min_expected: float, end: int) -> int:
    """Make the candidate a child if its weight allows, and clear the weight. Returns the new end of the children."""
    weight, child = work.weights[at(candidate)], work.children[at(end)]
    child["begin"], child["pro"] = candidate, weight["pro"]
    end += (weight["bound"] >= need) & (weight["pro"] >= min_expected)
    weight["bound"], weight["pro"] = 0, 0.0
    return end


@step
def choose(work: Workspace, source: Entries, node: Record, candidates: Any, need: int, frame: Record) -> None:
    """Give the frame the hopeful candidates as children, each with its candidate number in `begin`."""
    (low, high), first, min_expected = candidates, frame["first"], work.control[0]["min_expected"]
    children, end = work.children, first
    if node["entries"] * 2 >= high - low:
        for candidate in range(low, high):
            end = _consider(work, candidate, need, min_expected, end)
    else:  # few of the candidates occur: find them in the rows, then sort them
        for number in range(node["begin"], node["end"]):
            for entry in range(at(work.rows[number]["begin"]), at(work.rows[number]["end"])):
                end = _consider(work, signed(source.items[entry]), need, min_expected, end)
        for one in range(first + 1, end):
            candidate, pro, place = children[one]["begin"], children[one]["pro"], one
            while place > first and children[place - 1]["begin"] > candidate:
                before = children[place - 1]
                children[place]["begin"], children[place]["pro"] = before["begin"], before["pro"]
                place -= 1
            children[place]["begin"], children[place]["pro"] = candidate, pro
    frame["end"] = end


@step
def project(work: Workspace, source: Entries, rows: NDArray[Any], shortest: int, frame: Record) -> None:
    """Copy the rows, with the children's entries only, to the tops of the stacks. Shorter rows are of no use."""
    entries, slots = work.entries, work.slots
    bottom = top = frame["entries_top"]
    count = frame["rows_top"]
    for number in range(len(rows)):  # first note where the entries are, with no branch on which are kept
        row, begin = rows[number], top
        _request(source, rows, number + _AHEAD)
        for entry in range(at(row["begin"]), at(row["end"])):
            entries.items[at(top)] = entry
            top += slots[source.items[entry]] >= 0
        copy = work.rows[at(count)]
        copy["begin"], copy["end"], copy["utility"], copy["pro"] = begin, top, row["utility"], row["pro"]
        useful = top - begin >= shortest
        count += useful
        top = top if useful else begin
    for place in range(at(bottom), at(top)):
        origin = entries.items[place]
        entries.items[place] = slots[source.items[origin]]
        entries.utilities[place] = source.utilities[origin]
        if len(source.probabilities):
            entries.probabilities[place] = source.probabilities[origin]
    frame["entries_top"], frame["rows_top"] = top, count


@step
def merge_equal_rows(entries: Entries, rows: NDArray[Any], table: NDArray[np.uint32]) -> int:
    """Add up rows that hold the same items, and return how many are left. For certain data only.

    Every itemset is in all such rows or in none, so they act as one. `table` is scratch space for a hash table, a
    power of two long and longer than `rows`.
    """
    items, utilities = entries.items, entries.utilities
    for place in range(len(table)):
        table[place] = 0
    count, mask = 0, len(table) - 1
    for number in range(len(rows)):
        row = rows[number]
        begin, length, key = signed(row["begin"]), signed(row["end"]) - signed(row["begin"]), 0
        for offset in range(length):
            key = (key + items[at(begin + offset)] + 1) * 0x2545F4914F6CDD1D
        place = (key >> 32) & mask
        while table[at(place)]:
            twin = rows[at(table[at(place)] - 1)]
            other = signed(twin["begin"])
            if twin["best"] == key and twin["end"] - other == length:
                differ = False
                for offset in range(length):
                    differ |= items[at(other + offset)] != items[at(begin + offset)]
                if not differ:
                    for offset in range(length):
                        utilities[at(other + offset)] += utilities[at(begin + offset)]
                    twin["utility"] += row["utility"]
                    twin["pro"] += row["pro"]
                    break
            place = (place + 1) & mask
        else:
            kept = rows[at(count)]
            kept["begin"], kept["end"], kept["utility"], kept["pro"] = begin, row["end"], row["utility"], row["pro"]
            kept["best"] = key  # not needed as a bound until the row is delivered
            count += 1
            table[at(place)] = count
    return count


@step
def tally(entries: Entries, rows: NDArray[Any], children: NDArray[Any]) -> None:
    """Add up each child's utility and support, and what its extensions can reach."""
    for number in range(len(rows)):
        row = rows[number]
        support = 1 if len(entries.probabilities) else signed(row["pro"])
        last, best = signed(row["end"]) - 1, row["utility"]
        child, utility = children[entries.items[at(last)]], entries.utilities[at(last)]
        child["utility"] += best + utility
        child["support"] += support
        for later in range(1, last - row["begin"] + 1):
            best += gain(utility)
            child, utility = children[entries.items[at(last - later)]], entries.utilities[at(last - later)]
            child["utility"] += row["utility"] + utility
            child["support"] += support
            child["bound"] += gain(best + utility)
            child["rows"] += 1
            child["entries"] += later


@step
def deliver(work: Workspace, rows: NDArray[Any], children: NDArray[Any]) -> None:
    """Write the PU±-lists of the children that will be expanded. Each starts empty, at its `begin`."""
    entries = work.entries
    for number in range(len(rows)):
        row = rows[number]
        end, best = signed(row["end"]), row["utility"]
        for entry in range(end - 2, signed(row["begin"]) - 1, -1):
            best += gain(entries.utilities[at(entry + 1)])
            child, utility = children[entries.items[at(entry)]], entries.utilities[at(entry)]
            element = work.rows[at(child["end"])]  # the other children share one spare row, which spares a branch
            child["end"] += child["expand"]
            element["begin"], element["end"] = entry + 1, end
            element["utility"], element["best"] = row["utility"] + utility, best + utility
            element["pro"] = row["pro"] * entries.probabilities[at(entry)] if len(entries.probabilities) else row["pro"]
