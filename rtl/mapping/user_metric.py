"""A user's metric in hardware: an operator for each step, pipelined like any other."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from amaranth import Const, Mux, Shape, Value

from goldcell.refmodel.mapping.user_metric.steps import Program, Step
from goldcell.rtl.lib.operators import times_constant
from goldcell.rtl.lib.pipeline import ADD, GATE, MULTIPLY, MUX, Pipeline, Timed
from goldcell.rtl.mapping.distances import SQUARE, square

Circuit = tuple[Callable[..., Any], int]  # and its delay

_CIRCUITS: dict[str, Circuit] = {
    "+": (operator.add, ADD),
    "-": (operator.sub, ADD),
    "*": (operator.mul, MULTIPLY),
    "&": (operator.and_, GATE),
    "|": (operator.or_, GATE),
    "^": (operator.xor, GATE),
    "<": (operator.lt, ADD - GATE),
    "==": (operator.eq, MUX),
    "abs": (abs, ADD),
    "if": (Mux, GATE),
}
_WORDS = {
    "+": "sum", "-": "difference", "*": "product", "&": "and", "|": "or", "^": "xor",
    "<": "less", "==": "equal", "if": "choice", "<<": "shift", ">>": "shift",
}  # fmt: skip


def _times(constant: int) -> Circuit:
    def product(x: Value) -> Value:
        return times_constant(x, constant) if constant >= 0 else -times_constant(x, -constant)

    adders = constant.bit_count() - (constant > 0)
    return product, min(ADD * adders, MULTIPLY)


class UserRank:
    """Candidates that have a distance in common share the steps that depend on it alone."""

    def __init__(self, pipe: Pipeline, program: Program) -> None:
        self._pipe, self._program = pipe, program
        self._built: dict[tuple[object, ...], Timed] = {}

    def of(self, distances: Sequence[Timed], name: str) -> Timed:
        """Unsigned, and as wide as the program's largest rank."""
        results: list[Timed] = []
        for step, (low, high) in zip(self._program.steps, self._program.bounds, strict=True):
            operands = [results[place] for place in step.operands]
            if step.operation == "input":
                results.append(distances[step.value])
                continue
            if (built := (step, *operands)) not in self._built:
                shape = Shape.cast(range(min(low, 0), max(high, 1) + 1))
                own = f"{name}_step{len(results)}_{_WORDS.get(step.operation, step.operation)}"
                self._built[built] = self._build(step, operands, shape, own)
            results.append(self._built[built])
        return results[-1]

    def _build(self, step: Step, operands: list[Timed], shape: Shape, name: str) -> Timed:
        pipe = self._pipe
        if step.operation == "number":
            return pipe.constant(Const(step.value, shape))
        if step.operation in ("min", "max"):
            # The least and the greatest of two values share their comparator.
            x, y = (operands[step.operands.index(place)] for place in sorted(step.operands))
            if (x, y) not in self._built:
                self._built[x, y] = pipe.apply(
                    operator.lt, x, y, cost=ADD - GATE, name=f"{name}_less"
                )
            operands = [self._built[x, y], *((x, y) if step.operation == "min" else (y, x))]
            circuit, delay = _CIRCUITS["if"]
        else:
            (circuit, delay), operands = self._circuit(step, operands, name)
        return pipe.apply(circuit, *operands, cost=delay, name=name, shape=shape)

    def _circuit(self, step: Step, operands: list[Timed], name: str) -> tuple[Circuit, list[Timed]]:
        sources = [self._program.steps[place] for place in step.operands]
        if step.operation in ("<<", ">>"):
            bits = sources[1].value * (1 if step.operation == "<<" else -1)
            return (lambda x: x.shift_left(bits), 0), operands[:1]
        if step.operation == "*":
            if operands[0] is operands[1]:
                signed = operands[0].value.shape().signed
                delay = SQUARE + ADD * signed
                return (lambda x: square(self._pipe, abs(x), name), delay), operands[:1]
            for source, other in zip(sources, operands[::-1], strict=True):
                if source.operation == "number":
                    return _times(source.value), [other]
        return _CIRCUITS[step.operation], operands
