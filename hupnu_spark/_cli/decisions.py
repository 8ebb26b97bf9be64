"""`hupnu items`, `hupnu evaluate` and `hupnu rules`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from hupnu_spark._cli.flags import command
from hupnu_spark._options.decisions import Items, Listed, TableOutput
from hupnu_spark._options.declaring import call_of, options_of
from hupnu_spark._options.values import whole
from hupnu_spark._ui import tables

if TYPE_CHECKING:
    from hupnu_spark._commands.findings import Findings


@command(Items, Listed, examples=["hupnu items sales.csv", "hupnu items sales.csv --losing --output losers.csv"])
def items(keywords: dict[str, Any]) -> None:
    """List what each item earns, and what comes with it."""
    from hupnu_spark._commands.items import items

    listed, call = _listed(keywords), call_of(Items, keywords)
    with items(call) as found:
        _show(found, listed, call, call.progress)


def _listed(keywords: dict[str, Any]) -> Listed:
    """Takes its options out of the keywords."""
    names = [option.keyword for option in options_of(Listed)]
    listed = Listed(**{name: keywords.pop(name) for name in names if name in keywords})
    whole("--limit", listed.limit)
    return listed


def _show(found: Findings, listed: Listed, call: TableOutput, progress: bool) -> None:
    shown = found._top(listed)
    order = listed.by and f"{'lowest' if listed.ascending else 'highest'} {listed.by.replace('_', ' ')} first"
    tables.show(found._described(shown, order))
    if progress and call.output:
        click.echo(f"Wrote {call.output}.", err=True)
    elif progress and len(found) > len(shown):
        click.echo("Add --output FILE.csv or --output DIR to keep them all, or --limit N to list more.", err=True)
