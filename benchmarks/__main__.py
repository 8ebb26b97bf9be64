"""The command that runs the suites."""

from __future__ import annotations

import importlib
import pkgutil
import signal
import sys
import tempfile
import time
from pathlib import Path

import click

from benchmarks import suites
from benchmarks.bench import Bench, Skip
from benchmarks.report import Report
from benchmarks.workloads import read_manifest
from hupnu_spark import HupnuError

SUITES = [module.name for module in pkgutil.iter_modules(suites.__path__)]
FOLDER = click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path)


@click.command(context_settings={"show_default": True})
@click.argument("data_folder", type=FOLDER)
@click.argument("names", nargs=-1, type=click.Choice(SUITES))
@click.option("--also", type=FOLDER, multiple=True, help="Another folder to look for files in. Repeatable.")
@click.option(
    "--manifest",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    default=Path(__file__).with_name("workloads.csv"),
    show_default="benchmarks/workloads.csv",
    help="The workloads and their thresholds.",
)
@click.option("--only", metavar="WORKLOAD", multiple=True, help="Leave out the other workloads. Repeatable.")
@click.option("--output", type=click.Path(file_okay=False, path_type=Path), default="build/benchmarks")
@click.option("--threads", type=click.IntRange(1), default=2)
@click.option("--repeats", type=click.IntRange(1), default=3, help="Times are the median of this many runs.")
@click.option("--time-limit", type=click.FloatRange(0, min_open=True), default=60, help="Seconds for a peer's run.")
@click.option("--slow", is_flag=True, help="Also run the release on the scale models, at many minutes each.")
def main(
    data_folder: Path,
    names: tuple[str, ...],
    also: tuple[Path, ...],
    manifest: Path,
    only: tuple[str, ...],
    output: Path,
    threads: int,
    repeats: int,
    time_limit: float,
    slow: bool,
) -> None:
    """Run the named suites, or all of them, on the files in DATA_FOLDER.

    The exit status is 1 if two answers differ or a run of ours fails.
    """
    try:
        workloads = read_manifest(manifest)
    except HupnuError as error:
        raise click.UsageError(str(error)) from None
    if unknown := set(only) - {workload.name for workload in workloads}:
        raise click.UsageError(f"{manifest} has no workload {min(unknown)}.")
    workloads = [workload for workload in workloads if not only or workload.name in only]
    output = output.resolve()
    output.mkdir(parents=True, exist_ok=True)

    failed = False
    for name in names or SUITES:
        with tempfile.TemporaryDirectory(prefix="scratch-", dir=output) as scratch:
            folders = [data_folder, *also]
            bench = Bench(folders, workloads, output, Path(scratch), threads, repeats, time_limit, slow)
            run_suite(name, bench)
            failed |= bool(bench.failures)
    click.echo(f"The results are in {output}.", err=True)
    sys.exit(int(failed))


def run_suite(name: str, bench: Bench) -> None:
    start = time.perf_counter()
    report = Report(name, bench.skipped, bench.failures)
    try:
        for table in importlib.import_module(f"{suites.__name__}.{name}").run(bench):
            if table.rows:
                if not any(table is known for known in report.tables):  # it is given again as it grows
                    report.tables.append(table)
                report.save(bench.output, time.perf_counter() - start)  # an interrupted suite keeps what it has
    except Skip as reason:
        bench.skipped.append(str(reason))
    except HupnuError as error:
        bench.failures.append(str(error))
    report.save(bench.output, time.perf_counter() - start)
    click.echo(report.markdown())


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a cluster is stopped then, too
    main()
