"""`hupnu mine`."""

from __future__ import annotations

from dataclasses import fields
from typing import Any, NoReturn

import click

from hupnu_spark._api import run_query
from hupnu_spark._cli import options
from hupnu_spark._cli.running import run
from hupnu_spark._core.query import DEFAULT_MAX_ITEMSETS, Query
from hupnu_spark._display import show
from hupnu_spark._errors import InputError
from hupnu_spark._io.output_formats import FORMATS


@click.command()
@click.argument("data", metavar="INPUT")
@click.option("--min-util", metavar="U", help="The least utility: a number, or a share of all gains such as 2%.")
@click.option(
    "--min-pro", metavar="P", help="The least expected support, as a share of the transactions: 0.005 or 0.5%."
)
@click.option("--top-k", type=int, metavar="K", help="Only the K itemsets of highest utility. Needs no --min-util.")
@options.shape
@click.option("--max-itemsets", type=int, metavar="N", help=f"Stop past N itemsets. Default {DEFAULT_MAX_ITEMSETS:,}.")
@click.option(
    "--output", "-o", metavar="PATH", help="Store the result: a Parquet folder, or a .csv or .txt (SPMF) file."
)
@click.option("--output-format", type=click.Choice(FORMATS), help="Default: by the name of the output.")
@click.option("--overwrite", is_flag=True, help="Replace an earlier result, once the new one is whole.")
@options.reading
@options.running
def mine(data: str, output: str | None, output_format: str | None, overwrite: bool, quiet: bool, **rest: Any) -> None:
    """Find the itemsets that are valuable and likely.

    INPUT is a file, a folder or a quoted glob. Its format is detected from its content.
    """
    rest = options.given(rest)
    query = Query.of(**{field.name: rest.pop(field.name) for field in fields(Query) if field.name in rest})
    with run_query(data, query, output, output_format, overwrite, not quiet, rest, keep=False) as result:
        sections, seconds = result._sections(), result.summary["seconds"]["total"]
        show(sections)
        if not quiet and output:
            click.echo(f"Wrote {output} in {seconds:.1f} s.", err=True)
        elif not quiet and result._preview and len(result) > len(result._preview):
            click.echo("Add --output DIR or --output FILE.csv to keep them all.", err=True)


def submitted() -> NoReturn:
    """The same command for spark-submit, where the engine is always Spark."""

    def on_spark(engine: str | None, **rest: Any) -> None:
        if engine == "local":
            raise InputError("jobs/mine.py always runs on Spark. For the local engine, use `hupnu mine`.")
        click.get_current_context().invoke(mine, engine="spark", **rest)

    run(click.Command("mine", params=mine.params, help=mine.help, callback=on_spark))
