"""`hupnu inspect`, `hupnu explain` and `hupnu show`."""

from __future__ import annotations

from typing import Any

import click

from hupnu_spark._cli.flags import command, input_argument
from hupnu_spark._options.calls import Explain, Inspect, Load, Top
from hupnu_spark._options.declaring import call_of
from hupnu_spark._ui import tables
from hupnu_spark._ui.wording import count


@command(Inspect, examples=["hupnu inspect sales.csv"])
def inspect(keywords: dict[str, Any]) -> None:
    """Describe an input, and suggest thresholds."""
    from hupnu_spark._commands.inspect import inspect

    tables.show(inspect(call_of(Inspect, keywords))._sections())


@command(
    Explain,
    arguments=[input_argument(), click.Argument(["items"], metavar="ITEM...", nargs=-1)],
    examples=["hupnu explain sales.csv milk cereal"],
)
def explain(keywords: dict[str, Any]) -> None:
    """Show where one itemset's utility comes from."""
    from hupnu_spark._commands.explain import explain

    tables.show(explain(call_of(Explain, keywords))._sections(keywords["limit"]))


@command(
    Top,
    Load,
    arguments=[click.Argument(["path"], metavar="RESULT")],
    examples=["hupnu show result --contains milk --by support"],
)
def show(keywords: dict[str, Any]) -> None:
    """Sort and filter a stored result."""
    from hupnu_spark._commands.answers.stored import open_result
    from hupnu_spark._commands.answers.summary import describe

    with open_result(keywords.pop("path"), None, keywords.pop("master", None)) as result:
        listing = call_of(Top, keywords)
        table = result._top(listing)
        by = (listing.by or result._score).replace("_", " ")
        order = f"{'lowest' if listing.ascending else 'highest'} {by} first"
        shown: list[tables.Section] = [tables.itemset_table(table), f"Showing {count(len(table), 'itemset')}, {order}."]
        if not len(table):
            shown = ["No itemset passes the filters."] if len(result) else []
        stored, *more = describe(result.summary, shown=0)
        tables.show([*shown, *result._unknown(listing), f"Stored: {stored}", *more, *result.summary.get("advice", [])])
