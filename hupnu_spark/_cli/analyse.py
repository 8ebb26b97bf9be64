"""`hupnu inspect`, `hupnu explain` and `hupnu show`."""

from __future__ import annotations

from typing import Any

import click

from hupnu_spark import _api, _display
from hupnu_spark._cli import options
from hupnu_spark._io.output_formats import SORT_KEYS
from hupnu_spark._text import count


@click.command()
@click.argument("data", metavar="INPUT")
@click.option("--min-pro", metavar="P", help="Suggest values of --min-util to go with this.")
@options.reading
@options.running
def inspect(data: str, quiet: bool, **rest: Any) -> None:
    """Describe an input, and suggest thresholds."""
    _display.show(_api.inspect(data, progress=not quiet, **options.given(rest))._sections())


@click.command()
@click.argument("data", metavar="INPUT")
@click.argument("items", metavar="ITEM...", nargs=-1, required=True)
@click.option("--limit", type=int, default=10, metavar="N", help="List the N best transactions. Default 10.")
@options.reading
@options.running
def explain(data: str, items: tuple[str, ...], limit: int, quiet: bool, **rest: Any) -> None:
    """Show where one itemset's utility comes from."""
    _display.show(_api.explain(data, items, limit=limit, progress=not quiet, **options.given(rest))._sections(limit))


@click.command()
@click.argument("path", metavar="RESULT")
@click.option("--limit", "-n", type=int, default=20, metavar="N", help="Show N itemsets. Default 20.")
@click.option("--by", type=click.Choice(SORT_KEYS), default="utility", help="What to sort by. Default utility.")
@click.option("--ascending", is_flag=True, help="Lowest first.")
@click.option("--min-util", type=float, metavar="U", help="Only itemsets with at least this utility.")
@click.option("--min-expected-support", type=float, metavar="S", help="Only those with at least this expected support.")
@options.shape
@click.option("--master", metavar="URL", help="Read through this Spark master, or sc://HOST.")
def show(path: str, limit: int, master: str | None, **selection: Any) -> None:
    """Sort and filter a stored result."""
    from hupnu_spark._summary import describe

    with _api.load(path, master=master) as result:
        table = result.top(limit, **options.given(selection))
        order = f"{'lowest' if selection['ascending'] else 'highest'} {selection['by'].replace('_', ' ')} first"
        shown: list[_display.Section] = [
            _display.itemset_table(table),
            f"Showing {count(len(table), 'itemset')}, {order}.",
        ]
        if not len(table):
            shown = ["No itemset passes the filters."] if len(result) else []
        stored, *more = describe(result.summary, shown=0)
        _display.show([*shown, f"Stored: {stored}", *more])
