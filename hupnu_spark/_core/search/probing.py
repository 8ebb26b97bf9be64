"""Estimate the size of the search tree by walking a random part of it (Knuth's method, with splitting).

A node shares its probes among its children, by a guess at their sizes. A child whose share is below one is opened
with that probability, and then stands for the siblings that were not: its weight is the number of nodes it
represents. Any guess gives an unbiased estimate; a good one gives a steady estimate.
"""

from __future__ import annotations

import numpy as np

from hupnu_spark._core.jit import step
from hupnu_spark._core.search.state import Record, Workspace


@step
def _guess(control: Record, child: Record, later: int) -> float:
    """Subtrees grow steeply with the room left above the nearer threshold, until they run out of items."""
    room = float(later)
    if control["min_utility"] > 0:
        by_utility = (child["bound"] - control["min_utility"]) / child["bound"] * later
        room = by_utility if by_utility < room else room
    if control["min_expected"] > 0:
        by_probability = child["pro"] / control["min_expected"] - 1
        room = by_probability if by_probability < room else room
    return child["entries"] * (1 + room) * (1 + room)


@step
def share_probes(work: Workspace, frame: Record, probes: float, length: int) -> None:
    """Decide which of a new frame's children, of `length` items, are opened, and with how many probes."""
    control, total = work.control[0], 0.0
    low = work.start[length - 1] if frame["on_start"] else -1
    high = work.stop[length - 1] if frame["on_stop"] else len(work.labels)
    for number in range(frame["first"], frame["end"]):
        child = work.children[number]
        child["expand"] &= low <= child["item"] <= high
        child["probes"] = _guess(control, child, frame["end"] - 1 - number) if child["expand"] else 0.0
        total += child["probes"]
    control["random"] = control["random"] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    due = (control["random"] >> np.uint64(11)) / 2.0**53  # systematic sampling: one draw for all children
    for number in range(frame["first"], frame["end"]):
        child = work.children[number]
        if child["expand"]:
            child["probes"] *= probes / total
            if child["probes"] < 1:
                due += child["probes"]
                child["expand"] = due >= 1
                due -= child["expand"]
