"""How an option is declared: as a field of a dataclass, with a `Flag` in its annotation.

    top_k: Annotated[int | None, Flag("Only the K best.", "K")] = None

That gives the keyword `top_k=`, the flag `--top-k K`, and their help. A `bool` is a switch, and a `Literal` lists
the choices. Annotations are read at run time, so modules that declare options do not postpone them.
"""

from collections.abc import Iterator
from dataclasses import Field, dataclass, field, fields
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, get_args, get_origin

Group = TypeVar("Group")


@dataclass(frozen=True)
class Flag:
    help: str
    metavar: str | None = None
    short: str | None = None
    repeats: bool = False
    """The flag may be given several times, and the keyword then gets a tuple."""
    pairs: bool = False
    """The flag takes KEY=VALUE, and the keyword a dict."""
    name: str | None = None
    """Where the flag is not the keyword with dashes."""
    default: Any = None
    """Where the command line has a default of its own."""
    title: str | None = None
    """The heading in `--help`, where it is not the `TITLE` of the option's class."""


class Option(NamedTuple):
    keyword: str
    flag: Flag
    types: tuple[Any, ...]
    """What the keyword takes, apart from None."""
    default: Any
    title: str

    @property
    def name(self) -> str:
        return self.flag.name or f"--{self.keyword.replace('_', '-')}"

    @property
    def choices(self) -> tuple[str, ...]:
        return tuple(choice for kind in self.types if get_origin(kind) is Literal for choice in get_args(kind))

    @property
    def is_switch(self) -> bool:
        return self.types == (bool,)


def _option(declared: Field[Any], title: str) -> Option:
    kind, flag = get_args(declared.type)
    members = [kind] if get_origin(kind) in (None, Literal) else get_args(kind)
    types = tuple(member for member in members if member is not type(None))
    return Option(declared.name, flag, types, declared.default, flag.title or title)


def options_of(kind: Any) -> Iterator[Option]:
    """The options of a class: its own, and then those of its bases in the order in which it lists them."""
    declared = {one.name: one for one in fields(kind) if get_origin(one.type) is Annotated}
    for base in kind.__mro__:
        for name in getattr(base, "__annotations__", ()):
            if name in declared:
                yield _option(declared.pop(name), getattr(base, "TITLE", "Options"))


@dataclass(frozen=True)
class Call:
    """All the arguments of one command. A subclass lists this first, and then the groups of options that it takes."""

    given: frozenset[str] = field(default=frozenset(), init=False, repr=False)
    """The keywords that the caller wrote."""

    def __post_init__(self) -> None:
        """Each group checks itself in `part`."""

    def part(self, group: type[Group]) -> Group:
        """One group of options, checked, and without the rest: a group may be sent to executors."""
        return group(**{one.name: getattr(self, one.name) for one in fields(group)})  # type: ignore[arg-type]


Made = TypeVar("Made", bound=Call)


def call_of(kind: type[Made], arguments: dict[str, Any]) -> Made:
    call = kind(**arguments)
    object.__setattr__(call, "given", frozenset(arguments))
    return call
