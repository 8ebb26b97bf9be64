"""What a whole input shows of the guesses that were made from its header. Batches' signs add up, and stay small."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hupnu_spark._input.values.times import is_clock

SKETCHED = 128
_FEW, _MANY = 3, 20
_SERIAL_DAYS = 32_874, 54_789
"""The years from 1990 to 2049, as a spreadsheet numbers their days."""


class Seen(NamedTuple):
    key: str
    values: tuple[str, ...]
    """One or two."""


class Sketch(dict[int, Seen]):
    """A column's values for the keys with the smallest hashes. Those are a fair sample, however the input is cut."""

    @classmethod
    def of_all(cls, parts: Sequence[Sketch]) -> Sketch:
        whole = cls()
        for hashed in sorted(set[int]().union(*parts))[:SKETCHED]:
            seen = [part[hashed] for part in parts if hashed in part]
            whole[hashed] = Seen(seen[0].key, tuple(sorted({value for one in seen for value in one.values}))[:2])
        return whole

    @property
    def spanning(self) -> list[Seen]:
        return [seen for seen in self.values() if len(seen.values) > 1]

    @property
    def share(self) -> float:
        """Of the keys that have several values."""
        return len(self.spanning) / max(len(self), 1)


@dataclass
class Signs:
    sketches: dict[tuple[str, str], Sketch] = field(default_factory=dict)
    """By what a column was watched as, or `item` for its values by item; and by its name."""
    counts: Counter[tuple[str, ...]] = field(default_factory=Counter)
    """By the name of a test, and then by what that tells apart."""
    values: dict[str, set[str]] = field(default_factory=dict)
    """Up to two of each slot that seemed constant."""
    returns: list[pa.Table] = field(default_factory=list)

    @classmethod
    def sum(cls, parts: Iterable[Signs]) -> Signs:
        total, sketches = cls(), defaultdict(list)
        for part in parts:
            total.counts.update(part.counts)
            total.returns += part.returns
            for name, sketch in part.sketches.items():
                sketches[name].append(sketch)
            for slot, values in part.values.items():
                total.values[slot] = set(sorted(total.values.get(slot, set()) | values)[:2])
        total.sketches = {name: Sketch.of_all(own) for name, own in sketches.items()}
        return total

    def of(self, *test: str) -> Counter[str]:
        """The counts one level below."""
        return Counter({key[-1]: count for key, count in self.counts.items() if key[:-1] == test and count})

    def note_times(self, seconds: NDArray[Any], numeric: bool, dated: bool) -> None:
        least, most = int(seconds.min()), int(seconds.max())
        kind = "dates" if dated else "seconds" if numeric else "clock"
        if numeric and least >= 10**11:
            kind = "milliseconds"
        elif numeric and 1900_00_00 < least <= most < 2100_00_00 and (seconds % 100 <= 31).all():
            kind = "digits" if (seconds // 100 % 100 <= 12).all() else kind
        elif numeric and _SERIAL_DAYS[0] <= least <= most < _SERIAL_DAYS[1]:
            kind = "days"
        self.counts["times", kind] += 1

    def note_clock(self, numbers: NDArray[np.float64]) -> None:
        """Of numbers that stand beside dates."""
        for digits in (4, 6):
            self.counts["clock", f"not {digits}"] += not is_clock(numbers, digits)
        self.counts["clock", "many"] += numbers.max(initial=0) >= 100 and len(np.unique(numbers)) >= _MANY

    @property
    def clock_digits(self) -> int:
        """Many different numbers of seconds would not all look like times of day."""
        votes = self.of("clock")
        return next((digits for digits in (4, 6) if votes["many"] and not votes[f"not {digits}"]), 0)

    def _mostly(self, role: str, trend: str) -> bool:
        """A few lines must all show the trend exactly. Among many, prices also change for other reasons."""
        votes = self.of("growth", role)
        if votes["all"] >= _MANY:
            return votes[f"about {trend}"] >= 0.6 * votes["all"]
        return votes["all"] >= _FEW and votes[trend] == votes["all"]

    @property
    def price_is_total(self) -> bool:
        return self._mostly("unit_utility", "proportional")

    @property
    def total_is_price(self) -> bool:
        return self._mostly("utility", "flat")
