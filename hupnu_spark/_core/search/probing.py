"""Estimate the size of the search tree by walking a random part of it (Knuth's method, with splitting).

A node shares its probes among its children, by a guess at their sizes. A child whose share is below one is opened
with that probability, and then stands for the siblings that were not: its weight is the number of nodes it
represents. Any guess gives an unbiased estimate; a good one gives a steady estimate.
"""

from __future__ import annotations

import math

import numpy as np

from hupnu_spark._core.compiling.jit import step
from hupnu_spark._core.search.state import Record, Workspace

_EVEN_SHARE = 0.3
"""This share of the probes ignores the guess, so that a wrong guess cannot hide a large subtree."""


@step
def _guess(control: Record, child: Record, later: int, room: int) -> float:
    """Roughly the work below a child: its entries, times the ways to choose items within the room left.

    One row with n later items that can spare a share s of its utility has about e ** (n × entropy(s)) ways. Many
    rows have far fewer, since each added item loses some of them. Probabilities limit the depth in their own way.
    """
    spare = 0.5
    if control["min_score"] > 0:
        own = (child["weighted"] if control["weighted"] else child["utility"]) * (child["rows"] / child["support"])
        spare = min(max((child["bound"] - control["min_score"] + 0.5) / max(child["bound"] - own, 1.0), 1e-9), 0.5)
    entropy = -spare * math.log(spare) - (1 - spare) * math.log(1 - spare)
    growth = later * entropy / child["support"] ** 0.25
    if control["min_expected"] > 0:
        growth = 2 * math.log(child["pro"] / control["min_expected"]) * spare * 2
    growth = min(growth, (room - 1) * math.log(later + 1))
    return (child["entries"] + 10) * math.exp(min(growth, 500.0))


@step
def share_probes(work: Workspace, frame: Record, probes: float, length: int) -> None:
    """Decide which of a new frame's children, of `length` items, are opened, and with how many probes."""
    control, total, count = work.control[0], 0.0, 0
    room = control["max_length"] - length
    low = work.start[length - 1] if frame["on_start"] else -1
    high = work.stop[length - 1] if frame["on_stop"] else len(work.labels)
    for number in range(frame["next"], frame["end"]):
        child = work.children[number]
        child["expand"] &= low <= child["item"] <= high
        child["probes"] = _guess(control, child, frame["end"] - 1 - number, room) if child["expand"] else 0.0
        total += child["probes"]
        count += child["expand"]
    even = _EVEN_SHARE if probes > 1 else _EVEN_SHARE / 4
    control["random"] = control["random"] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    due = (control["random"] >> np.uint64(11)) / 2.0**53  # systematic sampling: one draw for all children
    for number in range(frame["next"], frame["end"]):
        child = work.children[number]
        if child["expand"]:
            child["probes"] = probes * ((1 - even) * child["probes"] / total + even / count)
            if child["probes"] < 1:
                due += child["probes"]
                child["expand"] = due >= 1
                due -= child["expand"]
