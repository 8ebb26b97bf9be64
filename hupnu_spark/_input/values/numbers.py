"""A column of any numeric or text type, as numbers."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import from_numpy, to_numpy
from hupnu_spark._core.data.vectors import Mask, cast_or_none, filled, from_mask, text_bytes, texts, trimmed
from hupnu_spark._input.values import spelling


@dataclass(frozen=True)
class Numbers:
    values: NDArray[Any]
    """Integers, or the nearest doubles, with NaN for what is missing or not a number."""
    exact: pa.Array
    """The same, of a type whose cast to text gives every digit."""
    currencies: set[str] = field(default_factory=set)

    def take(self, positions: NDArray[Any]) -> Numbers:
        return Numbers(self.values[positions], self.exact.take(from_numpy(positions)), self.currencies)

    def replaced(self, which: Mask, written: str) -> Numbers:
        """With one number in place of some."""
        other = constant(written, len(which))
        exact = pc.if_else(from_mask(which), other.exact.cast(pa.string()), self.exact.cast(pa.string()))
        return Numbers(np.where(which, other.values, self.values), exact, self.currencies)


def constant(written: str, count: int) -> Numbers:
    return read_numbers(texts([written])).take(np.zeros(count, np.int32))


def holds_numbers(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))


def read_numbers(column: pa.Array, mark: str = ".", *, percent: bool = False) -> Numbers:
    """`mark` is the decimal mark of text, and `percent` allows `85%` in it."""
    if pa.types.is_string(column.type):
        return _from_text(column, mark, percent)
    if pa.types.is_decimal(column.type):
        values = filled(column.cast(pa.float64()), np.nan)
        return Numbers(values.round(column.type.scale) if column.type.precision <= 15 else values, column)
    if pa.types.is_floating(column.type) and column.type != pa.float64():
        # A float32 0.1 stands for 0.1, its shortest decimal form, not for 0.100000001490116.
        encoded = column.cast(pa.float32()).dictionary_encode()
        column = encoded.dictionary.cast(pa.string()).cast(pa.float64()).take(encoded.indices)
    return Numbers(filled(column, np.nan), column)


def _from_text(column: pa.Array, mark: str, percent: bool) -> Numbers:
    column = trimmed(column)
    raw = text_bytes(column)
    if raw.max(initial=0) <= ord("9") and (whole := cast_or_none(column, pa.int64())) is not None:
        return Numbers(filled(whole, np.nan), whole)
    if mark == "." or not np.any(raw == ord(".")):
        pointed = column if mark == "." else pc.replace_substring(column, ",", ".")
        if (doubles := cast_or_none(pointed, pa.float64())) is not None:
            return Numbers(filled(doubles, np.nan), pointed)
    encoded = column.dictionary_encode(null_encoding="encode")
    standard = spelling.standard(encoded.dictionary, mark, percent=percent)
    signs = spelling.currencies(encoded.dictionary.filter(standard.is_valid()))
    return Numbers(filled(standard.cast(pa.float64()), np.nan), standard, signs).take(to_numpy(encoded.indices))
