"""A numba type that holds one number for each of `LANES` replicates, and computes on them all at once.

Left to itself the compiler vectorises only innermost loops, which keeps every running sum in memory. With
this type a kernel is written as if for one replicate, each operation is a vector instruction on any
processor, and no lane can affect another. These functions work only inside kernels.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_jitable, register_model

LANES = 8
Lanes = Any  # in annotations
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_BYTES = ir.IntType(8).as_pointer()


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _spread(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """A vector as it is, or a plain number in every lane."""
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float64)
    vector = ir.Constant(_VECTOR, None)
    for lane in range(LANES):
        vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
    return vector


def _address(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return builder.bitcast(context.make_array(kind)(context, builder, array).data, _VECTOR.as_pointer())


def _is_row(kind: Any) -> bool:
    return isinstance(kind, types.Array) and (kind.dtype, kind.ndim, kind.layout) == (types.float64, 1, "C")


@intrinsic
def get(_typing: Any, row: Any) -> Any:
    """The numbers in a contiguous row of length `LANES`."""

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, row, values[0]), align=8)

    return (_LANES(row), emit) if _is_row(row) else None


@intrinsic
def put(_typing: Any, row: Any, value: Any) -> Any:
    """Fill a contiguous row of length `LANES`."""

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        vector = _spread(context, builder, value, values[1])
        builder.store(vector, _address(context, builder, row, values[0]), align=8)
        return context.get_dummy_value()

    return (types.none(row, value), emit) if _is_row(row) else None


@intrinsic
def prefetch(_typing: Any, row: Any) -> Any:
    """Ask the processor to start loading a row that will be needed soon. It changes no result."""

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        address = builder.bitcast(_address(context, builder, row, values[0]), _BYTES)
        flag = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [_BYTES, flag, flag, flag])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, flag(0), flag(2), flag(1)])  # to read, into the second cache, as data
        return context.get_dummy_value()

    return (types.none(row), emit) if _is_row(row) else None


@intrinsic
def same(_typing: Any, number: Any) -> Any:
    """One number in every lane."""
    return _LANES(number), lambda context, builder, _, values: _spread(context, builder, number, values[0])


def _binary(instructions: Callable[[Any, Any, Any], Any], result: Any = _LANES) -> Any:
    def typed(_typing: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(signature.args, values, strict=True)
            return instructions(builder, *(_spread(context, builder, *pair) for pair in pairs))

        return result(left, right), emit

    return intrinsic(typed)


def _any_above(builder: Any, left: Any, right: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(">", left, right), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


larger = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
smaller = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
# 1 in the lanes where the first is above the second, and 0 elsewhere
above = _binary(lambda builder, a, b: builder.uitofp(builder.fcmp_ordered(">", a, b), _VECTOR))
any_above = _binary(_any_above, types.boolean)


def _define(name: str, instruction: str) -> None:
    # "contract" lets a multiplication and an addition fuse, which rounds alike in every lane.
    apply = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba wants the lambda's very signature
        return (lambda left, right: apply(left, right)) if _LANES in (left, right) else None

    for function in (getattr(operator, name), getattr(operator, f"i{name}")):
        overload(function)(choose)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(_name, _instruction)


@register_jitable(forceinline=True)
def add_to(row: Any, value: Lanes) -> None:
    """As `row += value`."""
    put(row, get(row) + value)


@register_jitable(forceinline=True)
def multiply(row: Any, value: Lanes) -> None:
    """As `row *= value`."""
    put(row, get(row) * value)


@register_jitable(forceinline=True)
def exp(power: Lanes) -> Lanes:
    """The series of exp(power / 64), squared six times: to 13 digits within ±3, and to 10⁻¹⁴ down to -40."""
    x = power * (1 / 64)
    square = x * x
    low = 1 / 2 + x * (1 / 6) + square * (1 / 24)
    high = 1 / 120 + x * (1 / 720) + square * (1 / 5040)
    value = 1 + x + square * (low + square * x * high)
    for _ in range(6):
        value *= value
    return value
