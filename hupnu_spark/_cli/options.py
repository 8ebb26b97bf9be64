"""Options that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import click

from hupnu_spark._engines.options import DEFAULT_WORKER_MEMORY, ENGINES
from hupnu_spark._io.options import ReadOptions

Decorator = Callable[[Any], Any]


def together(*decorators: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def given(options: dict[str, Any]) -> dict[str, Any]:
    """Without those that were left out, so that the API's defaults apply."""
    return {name: value for name, value in options.items() if value is not None and value != ()}


def _settings(_context: click.Context, _option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str] | None:
    if malformed := [pair for pair in pairs if "=" not in pair[1:]]:
        raise click.BadParameter(f"{malformed[0]!r} is not of the form KEY=VALUE.")
    return dict(pair.split("=", 1) for pair in pairs) or None


def _reading_option(field: Any) -> Decorator:
    flag, about = f"--{field.name.replace('_', '-')}", field.metadata
    if isinstance(field.default, bool):
        return click.option(flag, is_flag=True, help=about["help"])
    kind = click.Choice(about["choices"], case_sensitive=False) if about.get("choices") else None
    return click.option(flag, type=kind, metavar=about.get("metavar"), help=about["help"])


reading = together(*map(_reading_option, fields(ReadOptions)))

running = together(
    click.option("--engine", type=click.Choice(ENGINES), help="Default auto: local if the input is local and fits."),
    click.option(
        "--threads", type=int, metavar="N", help="For the local engine or embedded Spark. Default: all cores."
    ),
    click.option("--master", metavar="URL", help="A Spark master, or sc://HOST for Spark Connect."),
    click.option("--conf", multiple=True, metavar="KEY=VALUE", callback=_settings, help="A Spark setting. Repeatable."),
    click.option("--partitions", type=int, metavar="N", help="Spark tasks for the search. Default: three per core."),
    click.option(
        "--worker-memory", metavar="SIZE", help=f"Per Python worker on Spark. Default {DEFAULT_WORKER_MEMORY}."
    ),
    click.option("--scratch", metavar="DIR", help="A shared folder to use in place of Spark's cache."),
    click.option("--quiet", "-q", is_flag=True, help="Show no progress. Notices are still shown."),
)

shape = together(
    click.option("--min-length", type=int, metavar="N", help="Only itemsets of at least N items."),
    click.option("--max-length", type=int, metavar="N", help="Only itemsets of at most N items."),
    click.option("--contains", multiple=True, metavar="ITEM", help="Only itemsets with this item. Repeatable."),
    click.option("--exclude", multiple=True, metavar="ITEM", help="Only itemsets without this item. Repeatable."),
)
