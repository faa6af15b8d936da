"""Arithmetic on several scenarios in one instruction, for compiled loops only.

A float32 array is read 16 scenarios at a time, and a float64 array one at a time. So one source
gives both the search's quick driving and the proof's exact driving. The vectors are explicit,
because the compiler does not vectorise a loop as short as a month of days.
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
    def __init__(self, manager: Any, kind: Any) -> None:
        cast(Any, super()).__init__(manager, kind, _VECTOR)


def _define(operation: Any, instruction: str) -> None:
    template = {"key": operation, "cases": [signature(_lanes, _lanes, _lanes)]}
    infer_global(operation)(type("LanesOperation", (ConcreteTemplate,), template))
    lower_builtin(operation, _LanesType, _LanesType)(
        lambda _, builder, __, values: getattr(builder, instruction)(*values, flags=("contract",))
    )


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


def _kind_of(array: Any) -> Any:
    return _lanes if array.dtype == types.float32 else types.float64


def _widened(value: Any) -> Any:
    return _lanes if value == _lanes else types.float64


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any, column: Any) -> Any:
    fields = context.make_array(kind)(context, builder, array)
    offset = builder.add(builder.mul(row, builder.extract_value(fields.shape, 1)), column)
    pointer = context.get_value_type(_kind_of(kind)).as_pointer()
    return builder.bitcast(builder.gep(fields.data, [offset], inbounds=True), pointer)


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, LANES), order))


def _chosen(builder: Any, comparison: str, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


@_intrinsic
def width(_: Any, array: Any) -> Any:
    """How many scenarios one `load` of this array reads."""
    count = LANES if _kind_of(array) == _lanes else 1
    return types.intp(array), lambda *_: cgutils.intp_t(count)


@_intrinsic
def load(_: Any, array: Any, row: Any, column: Any) -> Any:
    """The scenarios from `column` on, in a row of a contiguous table."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return _kind_of(array)(array, types.intp, types.intp), emit


@_intrinsic
def store(_: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """Write what `load` reads."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[3], _address(context, builder, array, *values[:3]), align=4)

    return types.void(array, types.intp, types.intp, _kind_of(array)), emit


@_intrinsic
def repeated(_: Any, array: Any, number: Any) -> Any:
    """One number for each scenario that a `load` of this array reads."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        if _kind_of(array) != _lanes:
            return values[1]
        single = builder.fptrunc(values[1], ir.FloatType())
        vector = builder.insert_element(_VECTOR(ir.Undefined), single, _INDEX(0))
        return _shuffled(builder, vector, [0] * LANES)

    return _kind_of(array)(array, types.float64), emit


@_intrinsic
def if_above(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the scenarios where `a > b`, and `otherwise` in the others."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *values[:2]), *values[2:])

    return _widened(a)(*[_widened(a)] * 4), emit


def _pairwise(comparison: str) -> Callable[..., Any]:
    def choose(_: Any, a: Any, b: Any) -> Any:
        kind = _widened(a)
        return kind(kind, kind), lambda _, builder, __, both: _chosen(builder, comparison, *both)

    return _intrinsic(choose)


def _across(combine: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    def reduce(_: Any, value: Any) -> Any:
        def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
            if value != _lanes:
                return values[0]
            vector, half = values[0], LANES
            while half := half // 2:
                order = [lane ^ half for lane in range(LANES)]
                vector = combine(builder, vector, _shuffled(builder, vector, order))
            return builder.fpext(builder.extract_element(vector, _INDEX(0)), ir.DoubleType())

        return types.float64(_widened(value)), emit

    return _intrinsic(reduce)


# Scenario by scenario. On plain numbers they are quicker than `min` and `max`, which mind NaN.
least, most = _pairwise("<"), _pairwise(">")
# Over the scenarios, giving one number.
total = _across(lambda builder, a, b: builder.fadd(a, b))
lowest = _across(lambda builder, a, b: _chosen(builder, "<", a, b))
highest = _across(lambda builder, a, b: _chosen(builder, ">", a, b))
