"""Give a public function the signature of a `Call` class, for type checkers, editors and `help` alike."""

from __future__ import annotations

import functools
import inspect
import textwrap
from collections.abc import Callable
from typing import Annotated, Any, Concatenate, ParamSpec, TypeVar, get_args, get_origin

from hupnu_spark._options.declaring import Call, call_of, options_of
from hupnu_spark._ui.keywords import as_keywords, in_keywords

P = ParamSpec("P")
C = TypeVar("C", bound=Call)
R = TypeVar("R")
Self = TypeVar("Self")


def taking(kind: Callable[P, C]) -> Callable[[Callable[[C], R]], Callable[P, R]]:
    """The decorated function gets its arguments as one `kind`."""
    return lambda function: _public(function, kind, [])  # type: ignore[no-any-return]


def method_taking(kind: Callable[P, C]) -> Callable[[Callable[[Self, C], R]], Callable[Concatenate[Self, P], R]]:
    own = inspect.Parameter("self", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    return lambda method: _public(method, kind, [own])  # type: ignore[no-any-return]


def _public(function: Callable[..., Any], kind: Any, leading: list[inspect.Parameter]) -> Any:
    signature = inspect.Signature(
        [*leading, *_parameters(kind)], return_annotation=function.__annotations__.get("return")
    )

    @functools.wraps(function)
    def public(*args: Any, **keywords: Any) -> Any:
        try:
            arguments = signature.bind(*args, **keywords).arguments
        except TypeError as error:
            raise TypeError(f"{function.__name__}() {error}") from None
        owner = [arguments.pop(parameter.name) for parameter in leading]
        with in_keywords():
            return function(*owner, call_of(kind, arguments))

    del public.__wrapped__  # or editors would show the signature behind it
    public.__signature__ = signature  # type: ignore[attr-defined]
    public.__annotations__ = {name: one.annotation for name, one in signature.parameters.items()}
    public.__doc__ = f"{inspect.cleandoc(function.__doc__ or '')}\n\nOptions:\n{_described(kind)}"
    return public


def _parameters(kind: Any) -> list[inspect.Parameter]:
    return [
        one.replace(annotation=get_args(one.annotation)[0]) if get_origin(one.annotation) is Annotated else one
        for one in inspect.signature(kind).parameters.values()
    ]


def _described(kind: Any) -> str:
    lines = []
    for option in options_of(kind):
        name = f"{option.keyword}=False" if option.default is True else option.keyword
        several = " A dict." if option.flag.pairs else " One, or a list." * option.flag.repeats
        lines.append(f"{name}: {as_keywords(option.flag.help)}{several}")
    return textwrap.indent("\n".join(lines), "    ")
