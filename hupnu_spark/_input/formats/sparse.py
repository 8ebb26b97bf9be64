"""Sparse matrices and the sparse columns of a pandas frame, as each row's filled cells. Empty ones cost nothing."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import from_numpy
from hupnu_spark._core.data.vectors import lists_of, texts
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns.sample import PACKED

Columns = tuple[list[pa.Field], list[pa.Array]]


def is_matrix(data: Any) -> bool:
    return type(data).__module__.startswith("scipy.sparse") and hasattr(data, "tocsr")


def of_matrix(matrix: Any) -> pa.Table:
    """A row is a transaction, and an item is the number of a column, from 0."""
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise InputError("A sparse matrix must have two dimensions, and hold true and false, counts or probabilities.")
    rows = matrix.tocsr()
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    names = from_numpy(np.arange(rows.shape[1])).cast(pa.string())
    fields, columns = _packed(np.diff(rows.indptr), rows.indices[: rows.nnz], rows.data[: rows.nnz], names)
    return pa.Table.from_arrays(columns, schema=pa.schema(fields))


def can_pack(dtype: Any) -> bool:
    """Whether it is a pandas type in which what is left out is absent."""
    if not hasattr(dtype, "fill_value") or dtype.subtype.kind not in "biuf":
        return False
    fill = dtype.fill_value
    return type(fill).__name__ == "NAType" or fill != fill or not fill


def of_columns(names: Sequence[str], arrays: Sequence[Any], length: int) -> Columns:
    rows = np.concatenate([array.sp_index.indices for array in arrays])
    values = [array.sp_values for array in arrays]
    if len({each.dtype for each in values}) > 1:  # each float stands for its own shortest decimal
        values = [
            each.astype(str).astype(float) if each.dtype.kind == "f" and each.itemsize < 8 else each for each in values
        ]
    order = np.argsort(rows, kind="stable")
    places = np.repeat(np.arange(len(arrays), dtype=np.int32), [*map(len, values)])
    return _packed(np.bincount(rows, minlength=length), places[order], np.concatenate(values)[order], texts(names))


def _packed(lengths: NDArray[Any], places: NDArray[Any], values: NDArray[Any], names: pa.Array) -> Columns:
    if len(values) >= 2**31:
        raise InputError("A sparse table may have at most 2,147,483,647 filled cells. Save its lines as Parquet.")
    items = pa.DictionaryArray.from_arrays(from_numpy(places.astype(np.int32, copy=False)), names)
    cells = from_numpy(values.view(np.int8) if values.dtype.kind == "b" else values)
    columns, mark = [lists_of(items, lengths), lists_of(cells, lengths)], {PACKED: str(len(names))}
    return [
        pa.field(name, each.type, metadata=mark)
        for name, each in zip(("sparse columns", "their cells"), columns, strict=True)
    ], columns
