"""How a kernel's arguments cross into machine code: as one row of 64-bit words, which its results then overwrite.

A number takes a word, an array takes its address and its length, and a named tuple takes those of its fields.
"""

from __future__ import annotations

import ctypes
import struct
from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Any, NamedTuple, get_args, get_origin, get_type_hints

import numpy as np

from hupnu_spark._core.compiling.machine_code import address_of

_Entry = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_char_p)
"""It gets the row twice, to read it as integers and as floats."""


class Group(NamedTuple):
    kind: Any
    fields: list[Shape]


Shape = type | np.dtype[Any] | Group
"""int, float or bool; the elements of an array; or a tuple."""


def shape_of(annotation: Any) -> Shape:
    """An array of records is annotated `Annotated[NDArray[Any], its dtype]`."""
    if annotation in (int, float, bool):
        return annotation  # type: ignore[no-any-return]
    if get_origin(annotation) is Annotated:
        return np.dtype(get_args(annotation)[1])
    if get_origin(annotation) is tuple:
        return Group(tuple, [*map(shape_of, get_args(annotation))])
    if hasattr(annotation, "_fields"):
        return Group(annotation, [*map(shape_of, get_type_hints(annotation, include_extras=True).values())])
    element = get_args(annotation)[-1]  # NumPy 2.5 leaves the alias as it was written
    return np.dtype(get_args(element)[0] if get_args(element) else element)


def signature_of(function: Callable[..., Any]) -> tuple[Group, Shape | None]:
    hints = get_type_hints(function, include_extras=True)
    result = hints.pop("return")
    return Group(tuple, [*map(shape_of, hints.values())]), None if result is type(None) else shape_of(result)


def layout_of(shape: Shape | None) -> str:
    """In the letters of `struct`."""
    if isinstance(shape, Group):
        return "".join(map(layout_of, shape.fields))
    return "" if shape is None else "Qq" if isinstance(shape, np.dtype) else "d" if shape is float else "q"


def _address(array: Any) -> int:
    """The first way takes a quarter of the time."""
    if len(array) and array.flags.writeable:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))
    return array.ctypes.data  # type: ignore[no-any-return]


def _flatten(group: Group, values: Any, words: list[Any]) -> None:
    for shape, value in zip(group.fields, values, strict=True):
        if type(shape) is Group:
            _flatten(shape, value, words)
        elif type(shape) is type:
            words.append(shape(value))
        elif (value.dtype is shape or value.dtype == shape) and value.flags.c_contiguous and value.ndim == 1:
            words += _address(value), len(value)
        else:
            raise TypeError(f"A kernel wants a flat, contiguous array of {shape}, not {value.dtype} {value.strides}.")


class Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @cached_property
    def _ready(self) -> tuple[Any, ...]:
        given, result = signature_of(self._function)
        entry = _Entry(address_of(self._function.__module__, self._function.__name__))
        return entry, given, struct.Struct(f"={layout_of(given)}"), struct.Struct(f"={layout_of(result)}")

    def __call__(self, *arguments: Any) -> Any:
        (entry, given, packing, unpacking), words = self._ready, list[Any]()
        _flatten(given, arguments, words)
        row = ctypes.create_string_buffer(packing.pack(*words), packing.size + unpacking.size + 1)
        entry(row, row)
        results = unpacking.unpack_from(row)
        return results if len(results) > 1 else results[0] if results else None
