"""Run a command, and turn its failures into short messages and exit statuses."""

from __future__ import annotations

import io
import logging
import os
import shlex
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from hupnu_spark._errors import TRY, HupnuError, InputError
from hupnu_spark._ui.terminal import write_prose
from hupnu_spark._ui.wording import printable


def run(command: click.Command, args: Sequence[str] | None = None, name: str | None = None) -> NoReturn:
    """Exit with 0 when done, 2 for bad input or options, 130 when interrupted, and 1 for anything else."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that partial output is removed then, too
    logging.getLogger().addHandler(logging.NullHandler())  # py4j logs a stack trace when it is interrupted
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        command.main(args, name, standalone_mode=False, help_option_names=["-h", "--help"], max_content_width=120)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        _fail("Interrupted.", 130)
    except Exception as error:
        if os.environ.get("HUPNU_DEBUG"):
            error.__suppress_context__ = False
            raise
        said, _, options = _explained(error).partition(TRY)
        to_try = _whole_command(name, sys.argv[1:] if args is None else args, options) if options else ""
        _fail(f"Error: {said}", 2 if isinstance(error, InputError) else 1, to_try)
    sys.exit(0)


def _explained(error: Exception) -> str:
    if isinstance(error, HupnuError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Raise the thresholds, or use --engine spark, which holds only a part at a time."
    return f"{type(error).__name__}: {error}\nThis is a fault in hupnu. HUPNU_DEBUG=1 shows where it happened."


def _whole_command(name: str | None, args: Sequence[str], options: str) -> str:
    """Only the options where the command is not known, or its settings may hold a password."""
    if name is None or any(arg.startswith("--conf") or arg == "--" or not arg.isprintable() for arg in args):
        return TRY.lstrip() + options
    return f"Try: {shlex.join([name, *args])} {options}"


def _fail(message: str, status: int, to_try: str = "") -> NoReturn:
    for line in message.split("\n"):
        write_prose(line)
    if to_try:
        print(printable(to_try), file=sys.stderr)  # on one line, to be copied
    sys.exit(status)
