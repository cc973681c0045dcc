"""Instructions that Numba has no words for: adding or comparing a short row at once, and prefetching.

LLVM turns them into whatever the processor has. Arrays must be contiguous, and nothing is checked.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from wearsim.sim.compiled.jit import inlined, unsigned
from wearsim.support.arrays import Floats

VECTOR_WIDTH = 8  # an array that is searched has this many places to spare at its end
_INT = ir.IntType(64)


def _vector_at(context: Any, builder: Any, kind: Any, array: Any, indices: Any, length: int) -> Any:
    first = cgutils.get_item_pointer(
        context, builder, kind, context.make_array(kind)(context, builder, array), indices
    )
    return builder.bitcast(first, ir.VectorType(ir.DoubleType(), length).as_pointer())


def _vector_of(builder: Any, numbers: list[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(ir.DoubleType(), len(numbers)), ir.Undefined)
    for place, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, _INT(place))
    return vector


@intrinsic  # type: ignore[untyped-decorator]
def add_at(_: Any, array: Any, row: Any, column: Any, amounts: Any) -> Any:
    """`array[row, column : column + len(amounts)] += amounts`, for a tuple of floats."""

    def write(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        place = _vector_at(context, builder, array, arguments[0], arguments[1:3], len(amounts))
        added = _vector_of(builder, [builder.extract_value(arguments[3], at) for at in range(len(amounts))])
        builder.store(builder.fadd(builder.load(place, align=8), added), place, align=8)

    return types.void(array, types.int64, types.int64, types.UniTuple(types.float64, len(amounts))), write


@intrinsic  # type: ignore[untyped-decorator]
def fetch_early(_: Any, array: Any, row: Any, column: Any) -> Any:
    """Has the processor bring `array[row, column]` into its cache meanwhile."""

    def write(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        place = _vector_at(context, builder, array, arguments[0], arguments[1:], 1)
        hints = [ir.IntType(32)(hint) for hint in (1, 3, 1)]  # to be written, soon, and data
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *(hint.type for hint in hints)])
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(prefetch, [builder.bitcast(place, cgutils.voidptr_t), *hints])

    return types.void(array, types.int64, types.int64), write


@intrinsic  # type: ignore[untyped-decorator]
def _first_above(_: Any, array: Any, start: Any, value: Any) -> Any:
    """Among the `VECTOR_WIDTH` numbers from `start`, counted from there."""

    def write(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        numbers = builder.load(
            _vector_at(context, builder, array, arguments[0], arguments[1:2], VECTOR_WIDTH), align=8
        )
        above = builder.fcmp_ordered(">", numbers, _vector_of(builder, [arguments[2]] * VECTOR_WIDTH))
        bits = builder.zext(builder.bitcast(above, ir.IntType(VECTOR_WIDTH)), _INT)
        return builder.cttz(bits, ir.IntType(1)(0))

    return types.int64(array, types.int64, types.float64), write


@inlined
def first_above(sums: Floats, start: int, length: int, value: float) -> int:
    """Which of `length` running sums, from `start`, is the first above a value. The last one must be.

    No branch depends on the value, so the processor never guesses wrong.
    """
    place = start
    while length > VECTOR_WIDTH:
        half = length >> 1
        place, length = place + half * (sums[unsigned(place + half - 1)] <= value), length - half
    return int(place - start + _first_above(sums, place, value))
