"""Several numbers that compiled code treats as one, so that a processor works on all at once.

A recursion in time keeps a processor waiting for each result. With a parameter set in each lane,
one wait serves them all. From Python `Lanes` are NumPy arrays, and each function's body here says
what it means. In compiled code they are LLVM's vectors, which suit any processor.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from fitcap._types import Array, Mask

#: Sixteen were slower, for want of registers; four are slower on all but the smallest batches.
WIDTH = 8

Lanes: TypeAlias = Array
#: In a function that serves `Lanes` and single numbers alike.
Numbers: TypeAlias = Any
_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, element: ir.Type) -> None:
        super().__init__(name)
        self.llvm = ir.VectorType(element, WIDTH)

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if self == _LANES and isinstance(other, types.Number) else None


_LANES, _MASK = _Vector("Lanes", ir.DoubleType()), _Vector("LaneMask", ir.IntType(1))
_ONE = types.float64
_BITS, _SHORT = ir.VectorType(ir.IntType(64), WIDTH), ir.VectorType(ir.IntType(32), WIDTH)
_FRACTION, _BIAS = 52, 1023  # Of a double: the bits below its exponent, and that exponent at 1.


@register_model(_Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, kind.llvm)


def _broadcast(context: Any, builder: Any, source: Any, target: Any, number: Any) -> Any:
    number, blank = context.cast(builder, number, source, types.float64), _LANES.llvm(None)
    first = builder.insert_element(blank, number, cgutils.int32_t(0))
    return builder.shuffle_vector(first, blank, _SHORT(None))


lower_cast(types.Number, _Vector)(_broadcast)


def _compiled_as(emit: Any, result: Any, *kinds: Any) -> Callable[[_Function], _Function]:
    """Have `emit(builder, *arguments)` write the function's code. A number may fill every lane."""

    def define(function: _Function) -> _Function:
        class Typing(AbstractTemplate):  # type: ignore[misc]
            key = function

            def generic(self, given: tuple[Any, ...], keywords: Any) -> Any:
                fits = len(given) == len(kinds) and all(map(self.context.can_convert, given, kinds))
                is_meant = (_LANES in kinds) == any(isinstance(each, _Vector) for each in given)
                return result(*kinds) if fits and is_meant else None

        infer_global(function, types.Function(Typing))
        lower_builtin(function, *kinds)(lambda _, builder, __, values: emit(builder, *values))
        return function

    return define


def _instruction(name: str, *first: str, **options: Any) -> Callable[..., Any]:
    return lambda builder, *values: getattr(builder, name)(*first, *values, **options)


def _intrinsic(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(_LANES.llvm, [_LANES.llvm] * len(values))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, values)

    return emit


def _arithmetic(name: str) -> tuple[Any, ...]:
    return _instruction(name, flags=("contract",)), _LANES, _LANES, _LANES


def _comparison(sign: str) -> tuple[Any, ...]:
    return _instruction("fcmp_ordered", sign), _MASK, _LANES, _LANES


_OPERATORS: dict[Any, tuple[Any, ...]] = {
    operator.add: _arithmetic("fadd"),
    operator.sub: _arithmetic("fsub"),
    operator.mul: _arithmetic("fmul"),
    operator.truediv: _arithmetic("fdiv"),
    operator.lt: _comparison("<"),
    operator.gt: _comparison(">"),
    operator.ge: _comparison(">="),
    operator.neg: (_instruction("fneg"), _LANES, _LANES),
    operator.getitem: (_instruction("extract_element"), _ONE, _LANES, types.intp),
    abs: (_intrinsic("fabs"), _LANES, _LANES),
}
for _operator, _definition in _OPERATORS.items():
    _compiled_as(*_definition)(_operator)


@_compiled_as(_instruction("select"), _LANES, _MASK, _LANES, _LANES)
@_compiled_as(_instruction("select"), _ONE, types.boolean, _ONE, _ONE)
def where(condition: Mask | bool, yes: Numbers, no: Numbers) -> Numbers:
    return np.where(condition, yes, no)


@_compiled_as(_intrinsic("sqrt"), _LANES, _LANES)
def sqrt(x: Lanes) -> Lanes:
    return np.sqrt(x)


@_compiled_as(_intrinsic("copysign"), _LANES, _LANES, _LANES)
def copysign(size: Lanes, sign: Lanes) -> Lanes:
    return np.copysign(size, sign)


def _emit_at_least(builder: Any, x: Any, floor: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", x, floor), floor, x)


@_compiled_as(_emit_at_least, _LANES, _LANES, _LANES)
@_compiled_as(_emit_at_least, _ONE, _ONE, _ONE)
def at_least(x: Numbers, floor: float) -> Numbers:
    return np.where(x < floor, floor, x)


def _emit_power_of_two(builder: Any, k: Any) -> Any:
    # Adding 2^52 leaves a whole number in the lowest bits.
    biased = builder.bitcast(builder.fadd(k, _LANES.llvm(2.0**_FRACTION + _BIAS)), _BITS)
    return builder.bitcast(builder.shl(biased, _BITS(_FRACTION)), _LANES.llvm)


@_compiled_as(_emit_power_of_two, _LANES, _LANES)
def power_of_two(k: Lanes) -> Lanes:
    """For whole k from -1022 to 1023."""
    return np.exp2(k)


def _emit_exponent(builder: Any, x: Any) -> Any:
    biased = builder.trunc(builder.lshr(builder.bitcast(x, _BITS), _BITS(_FRACTION)), _SHORT)
    return builder.fsub(builder.sitofp(biased, _LANES.llvm), _LANES.llvm(float(_BIAS)))


@_compiled_as(_emit_exponent, _LANES, _LANES)
def exponent(x: Lanes) -> Lanes:
    """The whole part of the logarithm to base 2, for positive x."""
    return np.asarray(np.frexp(x)[1] - 1.0)


# Between a tuple of lanes and the numbers of one lane.


def filled(numbers: tuple[float, ...]) -> Any:
    """Each of the numbers in every lane."""
    return tuple(np.full(WIDTH, number) for number in numbers)


def with_lane(group: tuple[Lanes, ...], lane: int, numbers: tuple[float, ...] | Array) -> Any:
    """The group with the numbers in that lane."""
    is_replaced = np.arange(WIDTH) == lane
    return tuple(np.where(is_replaced, numbers[i], each) for i, each in enumerate(group))


def of_lane(group: tuple[Lanes, ...], lane: int) -> Any:
    """The numbers in that lane."""
    return tuple(each[lane] for each in group)


def write_lane(group: tuple[Lanes, ...], lane: int, row: Array) -> None:
    """Begin the row with the numbers in that lane."""
    row[: len(group)] = of_lane(group, lane)


def _emit_filled(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.cast(builder, arguments[0], signature.args[0], signature.return_type)


def _emit_with_lane(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    group, lane, numbers = arguments
    read = context.get_function(operator.getitem, types.float64(signature.args[2], types.intp))
    for i in range(len(signature.args[0])):
        number = read(builder, (numbers, cgutils.intp_t(i)))
        lanes = builder.insert_element(builder.extract_value(group, i), number, lane)
        group = builder.insert_value(group, lanes, i)
    return group


def _emit_of_lane(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    group, lane = cgutils.unpack_tuple(builder, arguments[0]), arguments[1]
    return cgutils.pack_array(builder, [builder.extract_element(each, lane) for each in group])


def _emit_write_lane(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    group, lane, row = arguments
    kinds = signature.args[2], types.intp, types.float64
    write = context.get_function(operator.setitem, types.none(*kinds))
    for i, lanes in enumerate(cgutils.unpack_tuple(builder, group)):
        write(builder, (row, cgutils.intp_t(i), builder.extract_element(lanes, lane)))
    return context.get_dummy_value()


type_callable(filled)(lambda _: lambda numbers: types.UniTuple(_LANES, len(numbers)))
type_callable(with_lane)(lambda _: lambda group, lane, numbers: group)
type_callable(of_lane)(lambda _: lambda group, lane: types.UniTuple(_ONE, len(group)))
type_callable(write_lane)(lambda _: lambda group, lane, row: types.none)
lower_builtin(filled, types.UniTuple)(_emit_filled)
lower_builtin(with_lane, types.UniTuple, types.Integer, types.Any)(_emit_with_lane)
lower_builtin(of_lane, types.UniTuple, types.Integer)(_emit_of_lane)
lower_builtin(write_lane, types.UniTuple, types.Integer, types.Array)(_emit_write_lane)
