"""How far a count lies above what chance gives, and how far it must."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

FALSE_ALARMS = 0.05
MARGIN = 1.1
"""No model is exact, and in enough transactions its least error would pass for a finding."""


def with_margin(rate: Any, margin: float = MARGIN) -> NDArray[np.float64]:
    """The rate with `margin` times as many tries. Unlike a multiple of it, that stays below 1."""
    return -np.expm1(margin * np.log1p(-np.clip(rate, 0, 1 - 1e-15)))


def surprise(total: Any, trials: Any, rate: Any) -> NDArray[np.float64]:
    """Minus the log of Hoeffding's bound on the probability that independent values reach this total.

    Each value lies between 0 and 1, and their mean is `rate`. So it holds for products of probabilities too.
    """
    seen, rate = np.clip(total / np.maximum(trials, 1), 1e-300, 1 - 1e-15), np.clip(rate, 1e-300, 1 - 1e-15)
    divergence = seen * np.log(seen / rate) + (1 - seen) * (np.log1p(-seen) - np.log1p(-rate))
    return np.where(seen > rate, trials * divergence, 0)


def least_surprise(items: int, length: int) -> float:
    """Half of the false alarms are shared among all possible pairs, a quarter among the triples, and so on.

    So the verdict on an itemset does not depend on which others are asked about.
    """
    if length > items:
        return math.inf
    itemsets = math.lgamma(items + 1) - math.lgamma(length + 1) - math.lgamma(items - length + 1)
    return itemsets + (length - 1) * math.log(2) - math.log(FALSE_ALARMS)
