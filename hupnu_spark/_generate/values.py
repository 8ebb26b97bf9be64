"""The paper's random values: a unit utility for each item, and a quantity and a probability for each line."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pyarrow as pa

from hupnu_spark._generate.baskets import Baskets
from hupnu_spark._generate.noise import Integers, below, uniform

SCHEMA = pa.schema(
    [
        ("transaction", pa.int64()),
        ("item", pa.int64()),
        ("quantity", pa.int32()),
        ("unit_utility", pa.int32()),
        ("probability", pa.float64()),
    ]
)

# The paper gives the range of its log-normal distribution, but not its parameters.
_LOG_OF_SIZE = NormalDist(math.log(50), 1.0)
_SIZE_CDF = np.array([_LOG_OF_SIZE.cdf(math.log(size + 0.5)) for size in range(1, 1001)])


@dataclass(frozen=True)
class Values:
    seed: int
    loss_share: float
    """The chance that an item's unit utility is negative."""

    def lines(self, baskets: Baskets) -> pa.RecordBatch:
        line = baskets.transactions, baskets.items
        quantities = 1 + below(5, uniform(self.seed, "quantity", *line))
        probabilities = (1 + below(9_999, uniform(self.seed, "probability", *line))) / 10_000
        return pa.record_batch([*line, quantities, self._unit_utilities(baskets.items), probabilities], schema=SCHEMA)

    def _unit_utilities(self, items: Integers) -> Integers:
        """Whole numbers whose size is log-normal, cut off at 1,000."""
        sizes = 1 + np.searchsorted(_SIZE_CDF, uniform(self.seed, "size", items) * _SIZE_CDF[-1])
        return np.where(uniform(self.seed, "sign", items) < self.loss_share, -sizes, sizes)
