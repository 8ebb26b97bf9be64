"""What the rest of a transaction can still add to an itemset. Every pass builds its bounds from these steps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, step

NO_LIMIT = 2**31 - 1

MOST_PLACES = 128
"""Room for more items than this counts as unlimited, since each gain that is admitted moves all the others."""

TRACE = 1e-200
"""Added to a bound to show that it is in use, whatever the gains."""

_UNBEATEN = 2**63 - 1
_ROUNDING = 1 + 1e-9


class Limits(NamedTuple):
    """The part of a question that shapes the passes over the data. The default is valid for all but `whole_rows`."""

    longest: int = NO_LIMIT
    """The most items in an itemset."""
    weighted: bool = False
    """Utilities count by their probability."""
    whole_rows: bool = False
    """The search also looks at the items before an itemset's first."""


def new_places() -> NDArray[np.int64]:
    """Scratch space for `make_places` and `admit`."""
    return np.zeros(MOST_PLACES + 1, np.int64)


@step
def gain(utility: int) -> int:
    return utility if utility > 0 else 0


@step
def make_places(largest: NDArray[np.int64], room: int, entries: int) -> int:
    """Prepare to keep the `room` largest gains of a row. Returns the places for `admit`: -1 if all have one."""
    if room >= entries or room > MOST_PLACES:
        return -1
    for place in range(room):
        largest[at(place)] = 0
    largest[at(room)] = _UNBEATEN
    return room


@step
def admit(largest: NDArray[np.int64], places: int, utility: int) -> int:
    """Offer a utility to the largest gains, which ascend, and return how much their sum grows.

    An itemset with room for d more items gains at most the d largest utilities that are left in a row.
    """
    if places < 0:
        return gain(utility)
    least = largest[0]
    if utility <= least:
        return 0
    place = 0
    while largest[at(place + 1)] < utility:
        largest[at(place)] = largest[at(place + 1)]
        place += 1
    largest[at(place)] = utility
    return utility - least


@step
def weighted_reach(reach: float, utility: int, pro: float) -> float:
    """Given a bound on utility × probability for some itemsets in a row, one for the same with one more item.

    Such an itemset has (U + u) × P × p = (U × P + u × P) × p, and P is at most 1. Taking the larger of the bounds
    with and without each item in turn covers all subsets of a row in one pass. It stays small in a long row, where
    every further item costs probability.
    """
    return (reach + gain(utility)) * pro


@step
def capped(bound: int, other: float) -> int:
    """The lower of two bounds that are not negative, as a whole number."""
    return int(np.ceil(other * _ROUNDING)) if other * _ROUNDING < bound - 1 else bound
