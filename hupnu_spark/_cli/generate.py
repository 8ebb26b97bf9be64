"""`hupnu generate`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from hupnu_spark._errors import InputError

if TYPE_CHECKING:
    from hupnu_spark._generate.synthetic import Synthetic


@click.command(context_settings={"show_default": True})
@click.argument("fimi_file", required=False)
@click.option("-o", "--output", required=True, metavar="PATH", help="The Parquet file to write; on Spark, a folder.")
@click.option("--overwrite", is_flag=True, help="Replace the output if it exists.")
@click.option("--seed", default=0, help="The same seed gives the same lines, on either engine.")
@click.option("--loss-share", type=click.FloatRange(0, 1), default=0.1, help="The chance that an item makes a loss.")
@click.option("--transactions", type=click.IntRange(1, 10**13), metavar="N", help="Make up this many transactions.")
@click.option("--items", type=click.IntRange(1, 10**12), metavar="N", default=1000, help="Items to make them of.")
@click.option("--length", type=click.IntRange(1, 10**4), metavar="N", default=10, help="About their mean length.")
@click.option(
    "--engine",
    type=click.Choice(["auto", "spark", "local"]),
    default="auto",
    help="auto is Spark if there is a master, a Spark setting or a URL.",
)
@click.option("--master", metavar="URL", help="A Spark master, or a Spark Connect URL.")
@click.option("--conf", metavar="KEY=VALUE", multiple=True, help="A Spark setting. Repeatable.")
def generate(
    fimi_file: str | None,
    output: str,
    overwrite: bool,
    seed: int,
    loss_share: float,
    transactions: int | None,
    items: int,
    length: int,
    engine: str,
    master: str | None,
    conf: tuple[str, ...],
) -> None:
    """Add the paper's random values to a FIMI file, or to made-up transactions.

    Each item gets a log-normal unit utility in [-1000, 1000]. Each line gets a quantity from 1 to 5 and a
    probability between 0 and 1. A transaction's id is its line number in the file.

    \b
      hupnu generate kosarak.dat --output kosarak.parquet
      hupnu generate --transactions 1000000 --output synthetic.parquet
    """
    from hupnu_spark._generate.values import Values

    if math.isnan(loss_share):
        raise InputError("--loss-share must be between 0 and 1.")
    source, values = _source(fimi_file, transactions, items, length, seed), Values(seed, loss_share)
    needs_spark = bool(master or conf) or any("://" in path for path in (fimi_file or "", output))
    if needs_spark and engine == "local":
        raise InputError("--master, --conf and URLs need Spark. Leave out --engine local.")

    if needs_spark or engine == "spark":
        settings = _settings(conf)
        from hupnu_spark._engines.spark.connection.session import session_for
        from hupnu_spark._generate import spark

        with session_for(master=master, conf=spark.SETTINGS | settings) as session:
            written = spark.generate(session, source, values, output, overwrite=overwrite)
    else:
        from hupnu_spark._generate import local

        written = local.generate(source, values, output, overwrite=overwrite)

    if written.repeats:
        click.echo(f"Items left out because their transaction already had them: {written.repeats:,}.", err=True)
    click.echo(f"Wrote {written.lines:,} lines of {written.transactions:,} transactions to {output}.", err=True)


def _source(fimi_file: str | None, transactions: int | None, items: int, length: int, seed: int) -> str | Synthetic:
    from hupnu_spark._generate.synthetic import Synthetic

    if fimi_file is not None:
        for option in ("transactions", "items", "length"):
            if click.get_current_context().get_parameter_source(option) is not ParameterSource.DEFAULT:
                raise InputError(f"--{option} is for made-up transactions. Give either it or a FIMI file.")
        return fimi_file
    if transactions is None:
        raise InputError("Give a FIMI file, or --transactions to make some up.")
    if length > items:
        raise InputError(f"--length {length} is more than --items {items}.")
    return Synthetic(transactions, items, length, seed)


def _settings(conf: tuple[str, ...]) -> dict[str, str]:
    for setting in conf:
        if "=" not in setting:
            raise InputError(f"--conf {setting} is not of the form KEY=VALUE.")
    return dict(setting.split("=", 1) for setting in conf)
