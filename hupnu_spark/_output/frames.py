"""Results as pandas frames."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pyarrow as pa

from hupnu_spark._core.data.vectors import is_list
from hupnu_spark._errors import InputError

if TYPE_CHECKING:
    import pandas as pd

ItemsAs = type[list[Any]] | type[tuple[Any, ...]] | type[frozenset[Any]]


def to_pandas(table: pa.Table, items_as: ItemsAs = list) -> pd.DataFrame:
    """Every column of lists holds `items_as`. Tuples and frozensets can be joined and grouped on."""
    import pandas as pd

    if items_as not in (list, tuple, frozenset):
        raise InputError(f"items_as must be list, tuple or frozenset; got {items_as!r}.")
    lists = {field.name: place for place, field in enumerate(table.schema) if is_list(field.type)}
    frame = table.drop_columns(list(lists)).to_pandas()
    for name, place in lists.items():
        frame.insert(place, name, pd.Series([*map(items_as, table[name].to_pylist())], dtype=object))
    return frame
