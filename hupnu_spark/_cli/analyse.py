"""`hupnu inspect`, `hupnu explain` and `hupnu show`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from hupnu_spark._cli.flags import command, input_argument
from hupnu_spark._errors import InputError
from hupnu_spark._options.calls import Explain, Inspect, Load, Top
from hupnu_spark._options.decisions import Listed
from hupnu_spark._options.declaring import call_of
from hupnu_spark._ui import tables
from hupnu_spark._ui.wording import count

if TYPE_CHECKING:
    from hupnu_spark._commands.answers.table_result import TableResult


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
    """Sort and filter a stored result or table."""
    from hupnu_spark._commands.answers.result import Result
    from hupnu_spark._commands.answers.summary import describe
    from hupnu_spark._commands.load import load

    with load(keywords.pop("path"), None, keywords.pop("master", None)) as result:
        listing = call_of(Top, keywords)
        if not isinstance(result, Result):
            tables.show(_of_a_table(result, listing))
            return
        table = result._top(listing)
        by = (listing.by or result._rank).replace("_", " ")
        order = f"{'lowest' if listing.ascending else 'highest'} {by} first"
        shown: list[tables.Section] = [tables.itemset_table(table), f"Showing {count(len(table), 'itemset')}, {order}."]
        if not len(table):
            shown = ["No itemset passes the filters."] if len(result) else []
        stored, *more = describe(result.summary, shown=0)
        tables.show([*shown, *result._unknown(listing), f"Stored: {stored}", *more, *result.summary.get("advice", [])])


def _of_a_table(found: TableResult, listing: Top) -> list[tables.Section]:
    if others := sorted(listing.given - {"n", "by", "ascending", "contains", "exclude"}):
        flag = f"--{others[0].replace('_', '-')}"
        raise InputError(f"{flag} filters itemsets, and this is a table. It takes --contains and --exclude.")
    listed = Listed(limit=listing.n, by=listing.by, ascending=listing.ascending)
    if not (listing.contains or listing.exclude):
        return found._described(*found._listing(listed))
    among = found._only(listing.contains, listing.exclude)
    if not among.count:
        return [f"None of the {count(len(found), 'row')} passes the filters."]
    return found._described(found._top(listed, among), f"of the {among.count:,} that pass the filters")
