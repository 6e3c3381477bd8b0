"""A user's metric inside a numba kernel, where there are too many distances for a table."""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba import int32
from numba.extending import intrinsic, overload

from goldcell.refmodel.mapping.user_metric.steps import Program

_INSTRUCTIONS = {
    **{"+": "add", "-": "sub", "*": "mul", "<<": "shl", ">>": "ashr"},
    **{"&": "and_", "|": "or_", "^": "xor"},
}


def _emit(builder: Any, operation: str, x: Any, *rest: Any) -> Any:
    if operation in _INSTRUCTIONS:
        return getattr(builder, _INSTRUCTIONS[operation])(x, *rest)
    if operation == "if":
        return builder.select(builder.icmp_signed("!=", x, x.type(0)), *rest)
    if operation == "abs":
        return _emit(builder, "max", x, builder.neg(x))
    if operation in ("min", "max"):
        wins = builder.icmp_signed("<" if operation == "min" else ">", x, *rest)
        return builder.select(wins, x, *rest)
    return builder.zext(builder.icmp_signed(operation, x, *rest), x.type)


@cache
def rank_of_four(program: Program) -> Callable[[Any, Any, Any, Any, Any], Any]:
    """``rank(a, b, c, d, unused)``, for numpy arrays and for numba's 32-bit lanes alike."""

    def rank(a: Any, b: Any, c: Any, d: Any, unused: Any) -> Any:
        return program.rank(a, b, c, d)

    def build(context: Any, builder: Any, signature: Any, distances: Any) -> Any:
        results: list[Any] = []
        for operation, operands, value in program.steps:
            if operands:
                results.append(_emit(builder, operation, *(results[n] for n in operands)))
            else:
                given = operation == "input"
                results.append(distances[value] if given else distances[0].type(value))
        return results[-1]

    @intrinsic
    def instructions(typing_context: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
        return int32(int32, int32, int32, int32), build

    @overload(rank, strict=False)
    def _rank(a: Any, b: Any, c: Any, d: Any, unused: Any) -> Any:
        return lambda a, b, c, d, unused: instructions(a, b, c, d)

    return rank
