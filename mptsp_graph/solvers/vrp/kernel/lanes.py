"""SIMD arithmetic for compiled code: one instruction works on several scenarios, or *lanes*.

A float32 array is read 16 scenarios at a time, and a float64 array one at a time. One source thus
gives both the search's fast simulation and the proof's exact one. The vectors are explicit, because
the compiler does not vectorise a loop over as few scenarios as the days of a month.

The public functions are Numba intrinsics. Each receives the types of its arguments, after a typing
context that callers do not pass, and returns its signature and a function that emits its LLVM code.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import ConcreteTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model

LANES = 16

Lanes = Any
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)
_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


class _LanesType(types.Type):
    def __init__(self) -> None:
        cast(Any, super()).__init__("Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        cast(Any, super()).__init__(manager, numba_type, _VECTOR)


def _define_operator(operation: Any, instruction: str) -> None:
    """Let an arithmetic operator work on lanes, by an LLVM instruction that may be fused."""
    template = {"key": operation, "cases": [signature(_lanes, _lanes, _lanes)]}
    infer_global(operation)(type("LanesOperation", (ConcreteTemplate,), template))
    lower_builtin(operation, _LanesType, _LanesType)(
        lambda _, builder, __, values: getattr(builder, instruction)(*values, flags=("contract",))
    )


_define_operator(operator.add, "fadd")
_define_operator(operator.iadd, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")


def _loaded_type(array: Any) -> Any:
    """The type that `load` returns for an array of this type."""
    return _lanes if array.dtype == types.float32 else types.float64


def _operand_type(value: Any) -> Any:
    return _lanes if value == _lanes else types.float64


def _address(context: Any, builder: Any, numba_type: Any, array: Any, row: Any, column: Any) -> Any:
    """Emit a pointer to `array[row, column]`, without a bounds check."""
    fields = context.make_array(numba_type)(context, builder, array)
    offset = builder.add(builder.mul(row, builder.extract_value(fields.shape, 1)), column)
    pointer = context.get_value_type(_loaded_type(numba_type)).as_pointer()
    return builder.bitcast(builder.gep(fields.data, [offset], inbounds=True), pointer)


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, LANES), order))


def _select(builder: Any, comparison: str, a: Any, b: Any) -> Any:
    """Emit code that picks `a` where the comparison with `b` holds, and otherwise `b`."""
    return builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


@_intrinsic
def lane_count(_: Any, array: Any) -> Any:
    """The number of scenarios that one `load` of this array reads."""
    count = LANES if _loaded_type(array) == _lanes else 1
    return types.intp(array), lambda *_: cgutils.intp_t(count)


@_intrinsic
def load(_: Any, array: Any, row: Any, column: Any) -> Any:
    """The scenarios from `column` on, in a row of a contiguous table."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return _loaded_type(array)(array, types.intp, types.intp), emit


@_intrinsic
def store(_: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """Write what `load` reads."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[3], _address(context, builder, array, *values[:3]), align=4)

    return types.void(array, types.intp, types.intp, _loaded_type(array)), emit


@_intrinsic
def broadcast(_: Any, array: Any, number: Any) -> Any:
    """Repeat a number in every lane that a `load` of this array has."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        if _loaded_type(array) != _lanes:
            return values[1]
        single = builder.fptrunc(values[1], ir.FloatType())
        vector = builder.insert_element(_VECTOR(ir.Undefined), single, _INDEX(0))
        return _shuffled(builder, vector, [0] * LANES)

    return _loaded_type(array)(array, types.float64), emit


@_intrinsic
def where_greater(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the scenarios where `a > b`, and `otherwise` in the others."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *values[:2]), *values[2:])

    return _operand_type(a)(*[_operand_type(a)] * 4), emit


def _elementwise(comparison: str) -> Callable[..., Any]:
    """Make an intrinsic that picks one of two values in each lane."""

    def choose(_: Any, a: Any, b: Any) -> Any:
        numba_type = _operand_type(a)
        return numba_type(numba_type, numba_type), lambda _, builder, __, both: _select(
            builder, comparison, *both
        )

    return _intrinsic(choose)


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    """Make an intrinsic that combines all lanes into one float64, by repeated halving."""

    def reduce(_: Any, value: Any) -> Any:
        def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
            if value != _lanes:
                return values[0]
            vector, half = values[0], LANES
            while half > 1:
                half //= 2
                order = [lane ^ half for lane in range(LANES)]
                vector = combine(builder, vector, _shuffled(builder, vector, order))
            return builder.fpext(builder.extract_element(vector, _INDEX(0)), ir.DoubleType())

        return types.float64(_operand_type(value)), emit

    return _intrinsic(reduce)


# Lane by lane. On plain numbers too they are faster than `min` and `max`, which handle NaN.
minimum, maximum = _elementwise("<"), _elementwise(">")
# Over the scenarios, giving one number.
horizontal_sum = _reduction(lambda builder, a, b: builder.fadd(a, b))
horizontal_min = _reduction(lambda builder, a, b: _select(builder, "<", a, b))
horizontal_max = _reduction(lambda builder, a, b: _select(builder, ">", a, b))
