"""`hupnu items`, `hupnu evaluate`, `hupnu rules` and `hupnu recommend`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from hupnu_spark._cli.flags import command, input_argument
from hupnu_spark._errors import InputError
from hupnu_spark._options.decisions import (
    Basket,
    Evaluate,
    FindRules,
    Items,
    Listed,
    NamedBaskets,
    NamedItemsets,
    Recommend,
    TableOutput,
)
from hupnu_spark._options.declaring import call_of, options_of
from hupnu_spark._options.values import whole
from hupnu_spark._ui import tables

if TYPE_CHECKING:
    from hupnu_spark._commands.answers.table_result import TableResult


@command(Items, Listed, examples=["hupnu items sales.csv", "hupnu items sales.csv --losing --output losers.csv"])
def items(keywords: dict[str, Any]) -> None:
    """List what each item earns, and what comes with it."""
    from hupnu_spark._commands.items import ItemTable, items

    listed, call = _listed(keywords, ItemTable), call_of(Items, keywords)
    with items(call) as found:
        _show(found, listed, call, call.progress)


@command(
    NamedItemsets,
    Evaluate,
    Listed,
    arguments=[input_argument(), click.Argument(["itemsets"], required=False)],
    examples=[
        "hupnu evaluate this-year.csv last-years-result",
        "hupnu evaluate sales.csv --itemset 'milk, cereal' --itemset bread",
    ],
)
def evaluate(keywords: dict[str, Any]) -> None:
    """Measure given itemsets in an input.

    ITEMSETS is what `hupnu mine` stored, in any of its forms, or a text file with an itemset on each line and commas
    between the items.
    """
    from hupnu_spark._commands.evaluate import Evaluation, evaluate
    from hupnu_spark._output.itemset_text import parse_itemset

    named = keywords.pop("itemset", ())
    if bool(named) == (keywords["itemsets"] is not None):
        raise InputError("Give either ITEMSETS, such as a stored result, or --itemset 'milk, eggs' for each itemset.")
    if named:
        keywords["itemsets"] = [parse_itemset(text) for text in named]
    listed, call = _listed(keywords, Evaluation), call_of(Evaluate, keywords)
    with evaluate(call) as found:
        _show(found, listed, call, call.progress)


@command(
    FindRules,
    Basket,
    Listed,
    examples=[
        "hupnu rules sales.csv",
        "hupnu rules sales.csv --consequent milk",
        "hupnu rules sales.csv --min-support 20 --min-confidence 0.5 --output rules.csv",
    ],
)
def rules(keywords: dict[str, Any]) -> None:
    """Find what comes with what, and what it earns.

    Itemsets are found as by `hupnu mine`. Each gives a rule for each of its items: with the others comes this one.
    """
    from hupnu_spark._commands.rules import Rules, rules

    basket, listed = keywords.pop("basket", ()), _listed(keywords, Rules)
    if basket and listed.ascending:
        raise InputError("--basket lists the best offers, so it cannot go with --ascending.")
    call = call_of(FindRules, keywords)
    with rules(call, for_a_basket=bool(basket)) as found:
        if basket:
            tables.show(found._recommend(basket, listed.limit, listed.by or "expected_gain")._sections())
        else:
            _show(found, listed, call, call.progress)


@command(
    NamedBaskets,
    Recommend,
    examples=[
        "hupnu recommend sales.csv --basket milk --basket cereal",
        "hupnu recommend sales.csv --baskets carts.txt -n 3 --output offers.csv",
    ],
)
def recommend(keywords: dict[str, Any]) -> None:
    """Say what to offer to one basket, or to many.

    It learns from INPUT which items make each other likely, and favours those that earn. No threshold is needed.
    """
    from hupnu_spark._commands.recommend import recommend

    basket = keywords.pop("basket", ())
    if bool(basket) == ("baskets" in keywords):
        raise InputError("Give either --basket ITEM for each item of one basket, or --baskets FILE for many.")
    call = call_of(Recommend, {"baskets": [basket]} | keywords)
    with recommend(call) as found:
        _show(found, Listed(), call, call.progress, can_list_more=False)


def _listed(keywords: dict[str, Any], kind: type[TableResult]) -> Listed:
    """Takes its options out of the keywords, and checks them before any work is done."""
    names = [option.keyword for option in options_of(Listed)]
    listed = Listed(**{name: keywords.pop(name) for name in names if name in keywords})
    whole("--limit", listed.limit)
    if listed.by is not None:
        kind._figure(listed.by)
    elif listed.ascending:
        raise InputError("--ascending needs a column to sort by. Name it with --by.")
    return listed


def _show(found: TableResult, listed: Listed, call: TableOutput, progress: bool, can_list_more: bool = True) -> None:
    shown, order = found._listing(listed)
    tables.show(found._described(shown, order))
    if progress and call.output:
        click.echo(f"Wrote {call.output}.", err=True)
    elif progress and len(found) > len(shown):
        more = ", or --limit N to list more" * can_list_more
        click.echo(f"Add --output FILE.csv or --output DIR to keep them all{more}.", err=True)
