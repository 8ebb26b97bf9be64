"""The `hupnu` command: a thin shell over the API. Nothing heavy is imported until a command runs."""

from __future__ import annotations

import atexit
import gc
import os

import click

from hupnu_spark._cli.analyse import explain, inspect, show
from hupnu_spark._cli.decisions import evaluate, items, recommend, rules
from hupnu_spark._cli.generate import generate
from hupnu_spark._cli.mine import mine
from hupnu_spark._cli.running import run
from hupnu_spark._version import __version__

__all__ = ["main", "run"]


@click.group(commands=[mine, recommend, rules, items, evaluate, inspect, explain, show, generate])
@click.version_option(__version__, message="hupnu-spark %(version)s")
def hupnu() -> None:
    """Find the sets of items that are both valuable and likely, in data with losses and uncertain readings.

    A good start is `hupnu mine FILE`.
    """


def main() -> None:
    gc.set_threshold(200_000)  # importing makes many objects and no garbage
    atexit.register(gc.freeze)  # nor need any be looked for on the way out
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")  # its idle threads would spin on our cores
    run(hupnu, name="hupnu")
