"""Items, evaluate and rules."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hupnu_spark._options.decisions import Items
from hupnu_spark._ui.signatures import taking

if TYPE_CHECKING:
    from hupnu_spark._commands.items import ItemTable


@taking(Items)
def items(call: Items) -> ItemTable:
    """Each item's gains and losses, and what the rest of its transactions brings. `data` is as for `mine`.

    >>> import pyarrow as pa
    >>> lines = pa.table({"transaction": [1, 1, 2], "item": ["milk", "eggs", "milk"], "utility": [-1, 5, -1]})
    >>> items(lines, losing=True, progress=False).table.select(["item", "utility", "other_utility"]).to_pylist()
    [{'item': 'milk', 'utility': -2.0, 'other_utility': 5.0}]
    """
    from hupnu_spark._commands.items import items

    return items(call)
