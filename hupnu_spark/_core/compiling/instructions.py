"""The steps of `jit` and `lanes` that Numba cannot write, in LLVM's portable instructions."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_INT32, _INT64 = ir.IntType(32), ir.IntType(64)
_ANY_ORDER = ("reassoc", "contract")


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype, self.count, self.is_real = dtype, 512 // dtype.bitwidth, isinstance(dtype, types.Float)
        super().__init__(name=f"Lanes({dtype})")

    @property
    def scalar(self) -> Any:
        return types.float64 if self.is_real else types.int64


@register_model(_Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.count))


def _instruction(signature_of: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """The decorated function gets Numba's context, a builder, the signature, and the arguments' values."""

    def declare(generate: Callable[..., Any]) -> Any:
        def typed(*kinds: Any) -> Any:
            return signature_of(*kinds), lambda context, builder, own, values: generate(context, builder, own, *values)

        by_arity: list[Callable[..., Any]] = [
            lambda _, a: typed(a),
            lambda _, a, b: typed(a, b),
            lambda _, a, b, c: typed(a, b, c),
        ]
        return intrinsic(by_arity[signature_of.__code__.co_argcount - 1])

    return declare


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, of: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), of.as_pointer())


def _shuffled(builder: Any, lanes: Any, sources: list[int]) -> Any:
    """A source past the last lane gives 0."""
    order = ir.Constant(ir.VectorType(_INT32, len(sources)), sources)
    return builder.shuffle_vector(lanes, ir.Constant(lanes.type, None), order)


def _flags(builder: Any, bits: Any, count: int) -> Any:
    return builder.bitcast(builder.trunc(bits, ir.IntType(count)), ir.VectorType(ir.IntType(1), count))


def _compared(builder: Any, kind: _Lanes, sign: str, one: Any, other: Any) -> Any:
    return (builder.fcmp_ordered if kind.is_real else builder.icmp_signed)(sign, one, other)


def _combined(builder: Any, kind: _Lanes, name: str, one: Any, other: Any) -> Any:
    if kind.is_real:
        return getattr(builder, f"f{name}")(one, other, flags=_ANY_ORDER)
    return getattr(builder, name)(one, other)


def _define_operator(name: str, function: Any) -> None:
    @type_callable(function)  # type: ignore[untyped-decorator]
    def typed(_: Any) -> Any:
        return lambda one, other: one if isinstance(one, _Lanes) and one == other else None

    @lower_builtin(function, _Lanes, _Lanes)  # type: ignore[untyped-decorator]
    def lowered(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _combined(builder, signature.return_type, name, *values)


for _name in ("add", "sub", "mul"):
    for _form in (_name, f"i{_name}"):
        _define_operator(_name, getattr(operator, _form))


@_instruction(lambda address, length, kind: types.Array(kind.dtype, 1, "C")(types.int64, types.int64, kind))
def array_at(context: Any, builder: Any, signature: Any, address: Any, length: Any, _: Any) -> Any:
    """As `numba.carray`, which cannot be had without reference counts."""
    kind = signature.return_type
    array, size = context.make_array(kind)(context, builder), context.get_abi_sizeof(context.get_data_type(kind.dtype))
    data = builder.inttoptr(address, array.data.type)
    context.populate_array(array, data=data, shape=[length], strides=[_INT64(size)], itemsize=size, meminfo=None)
    return array._getvalue()


@_instruction(lambda array, index: types.void(array, types.int64))
def prefetch(context: Any, builder: Any, signature: Any, array: Any, index: Any) -> Any:
    address = _address(context, builder, signature.args[0], array, index, ir.IntType(8))
    kind = ir.FunctionType(ir.VoidType(), [address.type, _INT32, _INT32, _INT32])
    for_reading, keep_close, is_data = _INT32(0), _INT32(3), _INT32(1)
    function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
    builder.call(function, [address, for_reading, keep_close, is_data])
    return context.get_dummy_value()


@_instruction(lambda word: types.int64(types.int64))
def lowest_bit(_: Any, builder: Any, signature: Any, word: Any) -> Any:
    return builder.cttz(word, ir.IntType(1)(1))


@_instruction(lambda word: types.int64(types.int64))
def highest_bit(_: Any, builder: Any, signature: Any, word: Any) -> Any:
    return builder.sub(_INT64(63), builder.ctlz(word, ir.IntType(1)(1)))


@_instruction(lambda word: types.int64(types.int64))
def bit_count(_: Any, builder: Any, signature: Any, word: Any) -> Any:
    return builder.ctpop(word)


@_instruction(lambda cells, place: _Lanes(cells.dtype)(cells, types.int64))
def load(context: Any, builder: Any, signature: Any, cells: Any, place: Any) -> Any:
    kind = context.get_value_type(signature.return_type)
    return builder.load(_address(context, builder, signature.args[0], cells, place, kind), align=1)


@_instruction(lambda cells, place, lanes: types.void(cells, types.int64, _Lanes(cells.dtype)))
def store(context: Any, builder: Any, signature: Any, cells: Any, place: Any, lanes: Any) -> Any:
    builder.store(lanes, _address(context, builder, signature.args[0], cells, place, lanes.type), align=1)
    return context.get_dummy_value()


@_instruction(lambda like, value: _Lanes(like.dtype)(like, value))
def filled(context: Any, builder: Any, signature: Any, _: Any, value: Any) -> Any:
    kind = signature.return_type
    value = context.cast(builder, value, signature.args[1], kind.dtype)
    lanes = builder.insert_element(ir.Constant(context.get_value_type(kind), None), value, _INT32(0))
    return _shuffled(builder, lanes, [0] * kind.count)


@_instruction(lambda bits, lanes: lanes(types.int64, lanes))
def only(_: Any, builder: Any, signature: Any, bits: Any, lanes: Any) -> Any:
    return builder.select(_flags(builder, bits, lanes.type.count), lanes, ir.Constant(lanes.type, None))


@_instruction(lambda bits, chosen, other: chosen(types.int64, chosen, chosen))
def either(_: Any, builder: Any, signature: Any, bits: Any, chosen: Any, other: Any) -> Any:
    return builder.select(_flags(builder, bits, chosen.type.count), chosen, other)


@_instruction(lambda one, other: one(one, one))
def larger(_: Any, builder: Any, signature: Any, one: Any, other: Any) -> Any:
    return builder.select(_compared(builder, signature.return_type, ">", one, other), one, other)


@_instruction(lambda one, other: one(one, one))
def smaller(_: Any, builder: Any, signature: Any, one: Any, other: Any) -> Any:
    return builder.select(_compared(builder, signature.return_type, "<", one, other), one, other)


@_instruction(lambda one, other: types.int64(one, one))
def at_least(_: Any, builder: Any, signature: Any, one: Any, other: Any) -> Any:
    flags = _compared(builder, signature.args[0], ">=", one, other)
    return builder.zext(builder.bitcast(flags, ir.IntType(one.type.count)), _INT64)


def _summed_from_each(builder: Any, kind: _Lanes, lanes: Any) -> Any:
    for distance in (1 << power for power in range(kind.count.bit_length() - 1)):
        later = _shuffled(builder, lanes, [lane + distance for lane in range(kind.count)])
        lanes = _combined(builder, kind, "add", lanes, later)
    return lanes


@_instruction(lambda lanes: lanes(lanes))
def from_each_on(_: Any, builder: Any, signature: Any, lanes: Any) -> Any:
    return _summed_from_each(builder, signature.return_type, lanes)


@_instruction(lambda lanes: lanes.scalar(lanes))
def first(context: Any, builder: Any, signature: Any, lanes: Any) -> Any:
    value = builder.extract_element(lanes, _INT32(0))
    return context.cast(builder, value, signature.args[0].dtype, signature.return_type)


@_instruction(lambda lanes: lanes.scalar(lanes))
def total(context: Any, builder: Any, signature: Any, lanes: Any) -> Any:
    kind = signature.args[0]
    while (half := lanes.type.count // 2) > 0:
        low, high = (_shuffled(builder, lanes, [*range(start, start + half)]) for start in (0, half))
        lanes = _combined(builder, kind, "add", low, high)
    return context.cast(builder, builder.extract_element(lanes, _INT32(0)), kind.dtype, signature.return_type)


@_instruction(lambda lanes: _Lanes(types.float64)(_Lanes(types.int64)))
def as_reals(context: Any, builder: Any, signature: Any, lanes: Any) -> Any:
    return builder.sitofp(lanes, context.get_value_type(signature.return_type))
