"""`hupnu generate`."""

from __future__ import annotations

from typing import Any

import click

from hupnu_spark._cli.flags import command
from hupnu_spark._options.declaring import call_of
from hupnu_spark._options.generating import Generate


@command(
    Generate,
    arguments=[click.Argument(["fimi_file"], required=False)],
    examples=[
        "hupnu generate kosarak.dat --output kosarak.parquet",
        "hupnu generate --transactions 1000000 --output synthetic.parquet",
    ],
)
def generate(keywords: dict[str, Any]) -> None:
    """Add the paper's random values to a FIMI file, or to made-up transactions.

    Each item gets a log-normal unit utility in [-1000, 1000]. Each line gets a quantity from 1 to 5 and a
    probability between 0 and 1. A transaction's id is its line number in the file.
    """
    from hupnu_spark._generate.command import generate

    call = call_of(Generate, keywords)
    written = generate(call)
    if written.repeats:
        click.echo(f"Items left out because their transaction already had them: {written.repeats:,}.", err=True)
    click.echo(f"Wrote {written.lines:,} lines of {written.transactions:,} transactions to {call.output}.", err=True)
