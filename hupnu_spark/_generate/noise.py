"""Random numbers that are a hash of what they are for, so that no order or partitioning of the work changes them."""

from __future__ import annotations

import hashlib

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]


def uniform(seed: int, purpose: str, *keys: Integers) -> NDArray[np.float64]:
    """One number in [0, 1) for each row of the key columns."""
    digest = hashlib.blake2b(f"{seed} {purpose}".encode(), digest_size=8).digest()
    state = np.frombuffer(digest, "<u8")
    for key in keys:
        state = _mix(state + key.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15))
    return (state >> np.uint64(11)).astype(np.float64) / 2**53


def below(limit: int, fractions: NDArray[np.float64]) -> Integers:
    """Spread numbers in [0, 1) over the integers from 0 to `limit` - 1."""
    return (fractions * limit).astype(np.int64)


def _mix(x: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The finaliser of SplitMix64: each bit of the input flips about half the bits of the output."""
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))
