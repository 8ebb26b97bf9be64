"""`hupnu mine`."""

from __future__ import annotations

from typing import Any, NoReturn

from hupnu_spark._cli.flags import Command, command
from hupnu_spark._cli.running import run
from hupnu_spark._errors import InputError
from hupnu_spark._options.calls import Mine
from hupnu_spark._options.declaring import call_of
from hupnu_spark._ui.tables import show
from hupnu_spark._ui.terminal import write_prose


@command(
    Mine,
    examples=[
        "hupnu mine sales.csv",
        'hupnu mine sales.csv --top-k 20 --min-support 10 --transaction-col "Order ID"',
        "hupnu mine sales.parquet --min-util 1% --min-pro 0.5% --output result",
    ],
)
def mine(keywords: dict[str, Any]) -> None:
    """Find the itemsets that are valuable and likely.

    INPUT is a file, a folder or a quoted glob. Its format is detected from its content. With neither --min-util nor
    --top-k, options are chosen for a short list of bundles beyond chance, and printed.
    """
    from hupnu_spark._commands.mine import mine

    call = call_of(Mine, keywords)
    with mine(call, keep=False) as result:
        sections, seconds = result._sections(), result.summary["seconds"]["total"]
        show(sections)
        if call.progress and call.output:
            write_prose(f"Wrote {call.output} in {seconds:.1f} s.")
        elif call.progress and result._preview and len(result) > len(result._preview):
            write_prose("Add --output DIR or --output FILE.csv to keep them all.")


def submitted() -> NoReturn:
    """The same command for spark-submit, where the engine is always Spark."""

    def on_spark(keywords: dict[str, Any]) -> None:
        if keywords.get("engine") == "local":
            raise InputError("jobs/mine.py always runs on Spark. For the local engine, use `hupnu mine`.")
        assert mine.callback
        mine.callback(keywords | {"engine": "spark"})

    run(Command("mine", params=mine.params, help=mine.help, epilog=mine.epilog, callback=on_spark))
