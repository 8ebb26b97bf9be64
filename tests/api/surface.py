"""The public surface of whichever hupnu_spark is imported, a promise on each line.

To pin a release, run this file on it and keep the output as `released/VERSION.txt`.
"""

import dataclasses
import inspect
import json
import sys
from pathlib import Path

import click

import hupnu_spark
from hupnu_spark import ml, plots, reference
from hupnu_spark._cli import hupnu

EXAMPLE = Path(__file__).parents[2] / "examples/paper.csv"


def parameters(function):
    """Each parameter's position, or None for a keyword, and its default."""
    listed = inspect.signature(function).parameters.values()
    return {
        one.name: [
            None if one.kind is one.KEYWORD_ONLY else place,
            "required" if one.default is one.empty else repr(one.default),
        ]
        for place, one in enumerate(listed)
        if one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL)
    }


def members(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    built_in = {name for base in kind.__mro__ if not base.__module__.startswith("hupnu") for name in dir(base)}
    names = [name for name in [*dir(kind), *fields] if not name.startswith("_") and name not in built_in]
    found = {name: getattr(kind, name, None) for name in names}
    described = {name: parameters(one) if inspect.isfunction(one) else {} for name, one in found.items()}
    return described | {"<bases>": {base.__name__: True for base in kind.__mro__ if issubclass(base, Exception)}}


def module(owner):
    found = {name: getattr(owner, name) for name in owner.__all__}
    return {
        name: members(one) if inspect.isclass(one) else parameters(one) if callable(one) else {}
        for name, one in found.items()
    }


def flags(command):
    options = [one for one in command.params if isinstance(one, click.Option)]
    return {
        name: {"takes a value": not one.is_flag, **dict.fromkeys(getattr(one.type, "choices", ()), True)}
        for one in options
        for name in one.opts
    }


def keys(summary):
    return {key: keys(value) if isinstance(value, dict) and key != "seconds" else {} for key, value in summary.items()}


def columns(table):
    return {field.name: [place, str(field.type)] for place, field in enumerate(table.schema)}


def surface():
    result = hupnu_spark.mine(EXAMPLE, min_util=20, engine="local", progress=False)
    tables = {
        "items": hupnu_spark.items(EXAMPLE, progress=False),
        "evaluate": hupnu_spark.evaluate(EXAMPLE, result, progress=False),
        "rules": (rules := hupnu_spark.rules(EXAMPLE, min_util=20, progress=False)),
        "recommendations": rules.recommend(["d"]),
    }
    return {
        "python": {one.__name__: module(one) for one in (hupnu_spark, ml, plots, reference)},
        "commands": {name: flags(command) for name, command in hupnu.commands.items()},
        "columns": columns(result.itemsets),
        "tables": {name: {"columns": columns(one.table), "summary": keys(one.summary)} for name, one in tables.items()},
        "summary": keys(result.summary),
        "inspection": keys(hupnu_spark.inspect(EXAMPLE, engine="local", progress=False).summary),
    }


def lines(tree, path=""):
    """One line for each promise."""
    for name, value in tree.items():
        if isinstance(value, dict) and value:
            yield from lines(value, f"{path}{name} ")
        else:
            yield f"{path}{name}" + ("" if value == {} else f" {json.dumps(value)}")


if __name__ == "__main__":
    sys.stdout.write("".join(f"{line}\n" for line in lines(surface())))
