"""Items, evaluate, rules and recommend."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hupnu_spark._options.decisions import Evaluate, FindRules, Items, Recommend
from hupnu_spark._ui.signatures import taking

if TYPE_CHECKING:
    from hupnu_spark._commands.evaluate import Evaluation
    from hupnu_spark._commands.items import ItemTable
    from hupnu_spark._commands.recommend import Offers
    from hupnu_spark._commands.rules import Rules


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


@taking(Evaluate)
def evaluate(call: Evaluate) -> Evaluation:
    """The figures of given itemsets in this data, such as last year's bundles. One that never occurs gets zeros.

    `itemsets` is lists of items, a result, a table with a column `items`, or the path of a stored result or of a text
    file with an itemset on each line. `data` is as for `mine`.

    >>> import pyarrow as pa
    >>> lines = pa.table({"transaction": [1, 1, 2], "item": ["milk", "eggs", "milk"], "utility": [-1, 5, -1]})
    >>> evaluate(lines, [["milk", "eggs"], ["milk"]], progress=False).table["utility"].to_pylist()
    [4.0, -2.0]
    """
    from hupnu_spark._commands.evaluate import evaluate

    return evaluate(call)


@taking(FindRules)
def rules(call: FindRules) -> Rules:
    """Mine, and give the rule A → y for each item y of each itemset X that has more, where A is the rest of X.

    Beside confidence and lift, a rule has its expected gain: what y brings to a transaction that holds A, after losses
    and uncertainty. The options that say which itemsets are mined are those of `mine`, and so is `data`. With
    `min_support` and `min_confidence`, and no threshold on utility, it gives every such rule.

    >>> import pyarrow as pa
    >>> lines = pa.table({"transaction": [1, 1, 2], "item": ["milk", "eggs", "milk"], "utility": [-1, 5, -1]})
    >>> rules(lines, min_util=1, progress=False).recommend(["milk"]).table["expected_gain"].to_pylist()
    [2.5]
    """
    from hupnu_spark._commands.rules import rules
    from hupnu_spark._ui.progress import in_notebook

    return rules(call, say_advice=not in_notebook())


@taking(Recommend)
def recommend(call: Recommend) -> Offers:
    """Up to n items to offer to each basket: likely with its items, and worth much. `data` is as for `mine`.

    `baskets` is a list of items, lists of items, a table with a column `items`, or the path of a text file with a
    basket on each line. Those of a Spark DataFrame stay on the executors. `id_col` names a column of the table, which
    each offer then carries as `id`. No item is offered that is expected to lose, or that the buyers of one of the
    basket's items avoid.

    >>> import pyarrow as pa
    >>> items = ["milk", "eggs", "tea", "jam"] * 30
    >>> lines = pa.table({"transaction": [line // 2 for line in range(120)], "item": items, "utility": [2] * 120})
    >>> recommend(lines, ["milk"], progress=False).items
    ['eggs']
    """
    from hupnu_spark._commands.recommend import recommend

    return recommend(call)
