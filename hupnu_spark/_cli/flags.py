"""Build a command's flags and its grouped help from the declared options."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import click

from hupnu_spark._options.calls import Read, Sql
from hupnu_spark._options.declaring import Option, options_of
from hupnu_spark._ui.terminal import write_prose

_TITLES = ("What to find", "What to list", "Which items", "Output", "Columns", "Shaping", "Reading", "Engine")
"""The order of the groups in `--help`. Any other title comes first."""


class _Flag(click.Option):
    def __init__(self, option: Option) -> None:
        self.declared, flag = option, option.flag
        text = flag.help + " Repeatable." * flag.repeats + (f" Default {flag.default}." if flag.default else "")
        if option.choices and flag.metavar:
            text += f" One of: {' '.join(option.choices)}"
        names = [option.keyword, option.name, *filter(None, [flag.short])]
        if option.is_switch:
            super().__init__(names, is_flag=True, help=text)
        else:  # every value is collected, so that none is dropped without a word
            super().__init__(names, type=_click_type(option), metavar=flag.metavar, multiple=True, help=text)

    def keyword_value(self, given: Any) -> Any:
        """What the keyword gets, or None if the flag was left out."""
        option = self.declared
        if not given:
            return option.flag.default
        if option.is_switch:
            return not option.default
        if option.flag.pairs:
            return _pairs(given, self)
        if option.flag.repeats:
            return given
        if len(set(given)) > 1:
            write_prose(f"Notice: {option.name} takes one value. Of {len(given)}, the last is used: {given[-1]!r}.")
        return given[-1]


def _click_type(option: Option) -> Any:
    if option.choices:
        return click.Choice(option.choices, case_sensitive=False)
    return option.types[0] if option.types in ((int,), (float,)) else str


def _pairs(given: Sequence[str], flag: click.Option) -> dict[str, str]:
    if malformed := [pair for pair in given if "=" not in pair[1:]]:
        raise click.BadParameter(f"{malformed[0]!r} is not of the form KEY=VALUE.", param=flag)
    return dict(pair.split("=", 1) for pair in given)


class Command(click.Command):
    """Its function gets the arguments and the flags that were given, as the Python API's keywords."""

    def invoke(self, ctx: click.Context) -> Any:
        keywords = dict(ctx.params)
        for flag in self.params:
            if isinstance(flag, _Flag):
                keyword = flag.declared.keyword
                if (value := flag.keyword_value(keywords.pop(keyword))) is not None:
                    keywords[keyword] = value
        if any(flag.name == "data" for flag in self.params):
            self._place_input(keywords, ctx)
        assert self.callback
        return ctx.invoke(self.callback, keywords)

    def _place_input(self, keywords: dict[str, Any], ctx: click.Context) -> None:
        """With --sql there is no INPUT, so what was taken for it belongs to the next argument."""
        query, first = keywords.pop("sql", None), keywords["data"]
        if query is None:
            if first is None:
                raise click.UsageError("Missing argument 'INPUT'. Give a path, or a query with --sql.", ctx)
            return
        keywords["data"] = Sql(query)
        if first is not None:
            following = next((one for one in self.params[1:] if isinstance(one, click.Argument)), None)
            name = str(following and following.name)
            if following is None or (following.nargs == 1 and keywords[name] is not None):
                raise click.UsageError(f"Give either INPUT or --sql, not both. INPUT is {first!r}.", ctx)
            keywords[name] = first if following.nargs == 1 else (first, *keywords[name])

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for flag in self.params:
            if isinstance(flag, _Flag) and (record := flag.get_help_record(ctx)):
                groups.setdefault(flag.declared.title, []).append(record)
        for title in sorted(groups, key=lambda title: _TITLES.index(title) if title in _TITLES else -1):
            with formatter.section(title):
                formatter.write_dl(groups[title], col_max=26)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        examples = (self.epilog or "").splitlines()
        with formatter.section("Examples" if len(examples) > 1 else "Example"):
            for example in examples:
                formatter.write(f"  {example}\n")


def command(
    *kinds: type, arguments: Sequence[click.Argument] | None = None, examples: Sequence[str]
) -> Callable[[Callable[[dict[str, Any]], None]], Command]:
    """A command with the options of these classes. By default its one argument is INPUT, the keyword `data`."""

    def build(function: Callable[[dict[str, Any]], None]) -> Command:
        reads = any(issubclass(kind, Read) for kind in kinds)
        flags = [_Flag(option) for kind in (*kinds, *[Sql] * reads) for option in options_of(kind)]
        params = [*([input_argument()] if arguments is None else arguments), *flags]
        text, epilog = inspect.getdoc(function), "\n".join(examples)
        return Command(function.__name__, callback=function, params=params, help=text, epilog=epilog)

    return build


def input_argument() -> click.Argument:
    return click.Argument(["data"], metavar="INPUT", required=False)
