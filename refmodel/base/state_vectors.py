"""All of a trellis's path metrics as one explicit vector, for numba kernels.

The vector's length must be known when a kernel compiles, so it is given as that of a tuple: one
entry for each bit of the state. Nothing here checks a bound.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from goldcell.refmodel.base.vector_memory import vector_pointer

_INDEX = ir.IntType(32)


class _States(types.Type):
    def __init__(self, number: Any, count: int) -> None:
        self.number, self.count = number, count
        super().__init__(f"{number}x{count} states")


@register_model(_States)
class _StatesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        lane = manager.lookup(kind.number).get_value_type()
        super().__init__(manager, kind, ir.VectorType(lane, kind.count))


def _picked(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(lanes))(lanes))


def _operation(builder: Any, name: str, a: Any, b: Any) -> Any:
    return getattr(builder, name if isinstance(a.type.element, ir.IntType) else f"f{name}")(a, b)


def _last_add(builder: Any, a: Any, b: Any) -> Any:
    """It never saturates, but LLVM would regroup a plain add and lengthen the loop's chain."""
    name, kind = (
        f"llvm.sadd.sat.v{a.type.count}{a.type.element}",
        ir.FunctionType(a.type, [a.type] * 2),
    )
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [a, b])


@intrinsic
def load(typing: Any, matrix: Any, row: Any, column: Any, state_bits: Any) -> Any:
    kind = _States(matrix.dtype, 1 << len(state_bits))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = context.get_value_type(kind)
        pointer = vector_pointer(context, builder, signature, values, lanes)
        return builder.load(pointer, align=1, typ=lanes)

    return kind(matrix, row, column, state_bits), emit


@intrinsic
def store(typing: Any, matrix: Any, row: Any, column: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = vector_pointer(context, builder, signature, values, values[3].type)
        builder.store(values[3], pointer, align=1)

    return types.void(matrix, row, column, vector), emit


@intrinsic
def times(typing: Any, vector: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lane = context.cast(builder, values[1], number, vector.number)
        first = builder.insert_element(values[0].type(None), lane, _INDEX(0))
        return _operation(builder, "mul", values[0], _picked(builder, first, [0] * vector.count))

    return vector(vector, number), emit


@intrinsic
def add(typing: Any, a: Any, b: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _operation(builder, "add", *values)

    return a(a, b), emit


@intrinsic
def less_first(typing: Any, vector: Any) -> Any:
    """Each lane less lane 0."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _picked(builder, values[0], [0] * vector.count)
        return _operation(builder, "sub", values[0], first)

    return vector(vector), emit


@intrinsic
def compare_select(typing: Any, decisions: Any, row: Any, column: Any, old: Any, costs: Any) -> Any:
    """One trellis step. ``costs`` are of the branches that drop a 0 and a 1.

    Stores a bit for each state in the row of ``decisions``, and gives the new metrics.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        count, whole, rivals = old.count, isinstance(old.number, types.Integer), []
        for dropped in range(2):
            before = _picked(builder, values[3], [(dropped * count + s) >> 1 for s in range(count)])
            cost = builder.extract_value(values[4], dropped)
            rivals.append(_last_add(builder, before, cost) if whole else builder.fadd(before, cost))
        less = (builder.icmp_signed if whole else builder.fcmp_ordered)("<", rivals[1], rivals[0])
        packed = builder.bitcast(less, ir.IntType(count))
        packed = builder.zext(packed, ir.IntType(64)) if count < 64 else packed
        pointer = vector_pointer(context, builder, signature, values, packed.type)
        builder.store(packed, pointer, align=1)
        return builder.select(less, rivals[1], rivals[0])

    return old(decisions, row, column, old, costs), emit


@intrinsic
def butterflies(
    typing: Any, decisions: Any, row: Any, column: Any, old: Any, cost: Any, total: Any
) -> Any:
    """:func:`compare_select` for whole numbers, where a butterfly's crossed branches cost alike.

    ``cost`` is that of the straight branches, and ``total`` less it that of the crossed ones.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        half, straight = cost.count, values[4]
        lane = context.cast(builder, values[5], total, old.number)
        both = _picked(builder, builder.insert_element(straight, lane, _INDEX(0)), [0] * half)
        crossed = builder.sub(both, straight)
        low, high = (_picked(builder, values[3], [*range(n, n + half)]) for n in (0, half))
        drops, survivors = [], []
        for kept, dropped in ((straight, crossed), (crossed, straight)):
            rivals = _last_add(builder, low, kept), _last_add(builder, high, dropped)
            drops.append(builder.icmp_signed("<", rivals[1], rivals[0]))
            survivors.append(builder.select(drops[-1], rivals[1], rivals[0]))
        # The even state's decision in a lane's low byte and the odd one's in its high byte.
        lanes, as_bytes = straight.type, ir.VectorType(ir.IntType(8), 2 * half)
        even, odd = (builder.bitcast(builder.sext(drop, lanes), as_bytes) for drop in drops)
        by_state = ir.VectorType(_INDEX, 2 * half)([n + n % 2 * 2 * half for n in range(2 * half)])
        signs = builder.icmp_signed(
            "<", builder.shuffle_vector(even, odd, by_state), as_bytes(None)
        )
        packed = builder.bitcast(signs, ir.IntType(2 * half))
        pointer = vector_pointer(context, builder, signature, values, packed.type)
        builder.store(packed, pointer, align=1)
        in_turn = [n // 2 + n % 2 * half for n in range(2 * half)]
        return builder.shuffle_vector(*survivors, ir.VectorType(_INDEX, 2 * half)(in_turn))

    return old(decisions, row, column, old, cost, total), emit
