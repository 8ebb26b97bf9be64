"""Fit many points into one picture."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_MOST_POINTS = 100_000
_GRID = 300  # cells along each axis, each smaller than a point


def is_wide(values: Floats) -> bool:
    """Whether the values need a logarithmic axis."""
    return bool(0 < 20 * values.min() < values.max())


def on_unit_square(points: Floats) -> Floats:
    """Where the points fall in a picture that just holds them."""
    scaled = np.column_stack([np.log(values) if is_wide(values) else values for values in points.T])
    extent = np.ptp(scaled, axis=0)
    return (scaled - scaled.min(axis=0)) / np.where(extent > 0, extent, 1)


def thin(points: Floats) -> Floats:
    """Keep one point in each cell of a grid. Unlike a sample, this loses no outlier."""
    if len(points) <= _MOST_POINTS:
        return points
    columns, rows = (on_unit_square(points) * _GRID).astype(np.int64).T
    return points[np.unique(columns * (_GRID + 1) + rows, return_index=True)[1]]


def spread(points: Floats, count: int) -> list[int]:
    """Choose the first point, then each time the one farthest from those chosen, while their numbers have room."""
    chosen: list[int] = []
    distances = np.full(len(points), np.inf)
    while len(chosen) < count and distances.max() > 0.03:
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return sorted(chosen)
