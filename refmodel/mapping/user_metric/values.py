"""The values of a metric file while it is read: numbers, results of steps, and rows of those."""

from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

from goldcell.refmodel.mapping.user_metric.steps import LIMIT, OPERATIONS, Step

MAX_STEPS = 200
MAX_ROW = 16
BUILT_IN = ("abs", "max", "min", "sorted", "sum")


class Refusal(Exception):
    """What is wrong with the line that is being read."""


@dataclass(frozen=True)
class Result:
    place: int


def single(value: Any) -> int | Result:
    if not isinstance(value, int | Result):
        raise Refusal("one number is needed here")
    if isinstance(value, int) and abs(value) >= LIMIT:
        raise Refusal("a number here needs more than 32 bits")
    return value


def row(value: Any) -> tuple[Any, ...]:
    if not isinstance(value, tuple):
        raise Refusal("a list of numbers is needed here")
    if len(value) > MAX_ROW:
        raise Refusal(f"a list holds at most {MAX_ROW} numbers")
    return value


class Recorder:
    """Writes each operation down once, and works out those that need no distance."""

    def __init__(self) -> None:
        self.line = 1
        self._lines: dict[Step, int] = {}

    def record(self, step: Step) -> Result:
        self._lines.setdefault(step, self.line)
        if len(self._lines) > MAX_STEPS:
            raise Refusal(f"a metric has at most {MAX_STEPS} operations and numbers")
        return Result(list(self._lines).index(step))

    def _place(self, value: int | Result) -> int:
        return (self.record(Step("number", value=value)) if isinstance(value, int) else value).place

    def apply(self, operation: str, *operands: Any) -> int | Result:
        values = [single(operand) for operand in operands]
        if operation in ("<<", ">>") and values[1] not in range(31):
            raise Refusal("shift by a fixed number from 0 to 30")
        if all(isinstance(value, int) for value in values):
            return single(int(OPERATIONS[operation](*values)))
        return self.record(Step(operation, tuple(map(self._place, values))))

    def choose(self, condition: Any, chosen: Any, otherwise: Any) -> Any:
        rows = isinstance(chosen, tuple) and isinstance(otherwise, tuple)
        if rows and len(chosen) == len(otherwise):
            return tuple(map(partial(self.apply, "if", condition), chosen, otherwise))
        return chosen if chosen is otherwise else self.apply("if", condition, chosen, otherwise)

    def divide(self, x: Any, divisor: Any) -> int | Result:
        if not isinstance(divisor, int) or divisor < 1 or divisor & divisor - 1:
            raise Refusal("divide only by a power of two; multiply first for other fractions")
        return self.apply(">>", x, divisor.bit_length() - 1)

    def power(self, x: Any, exponent: Any) -> Any:
        if not isinstance(exponent, int) or not 1 <= exponent <= 30:
            raise Refusal("a power needs a fixed exponent from 1 to 30")
        return reduce(partial(self.apply, "*"), [x] * exponent)

    def built_in(self, name: str, arguments: tuple[Any, ...]) -> Any:
        several = name in ("max", "min") and len(arguments) > 1
        if len(arguments) != 1 and not several:
            raise Refusal(f"{name} cannot take {len(arguments)} arguments")
        if name == "abs":
            return self.apply(name, *arguments)
        items = list(arguments if several else row(arguments[0]))
        if not items:
            raise Refusal(f"{name} of an empty list")
        if name != "sorted":
            return reduce(partial(self.apply, "+" if name == "sum" else name), items)
        for sweep in range(len(items)):  # odd-even transposition
            for k in range(sweep % 2, len(items) - 1, 2):
                items[k : k + 2] = [self.apply(end, *items[k : k + 2]) for end in ("min", "max")]
        return tuple(items)

    def needed_for(self, result: Result) -> list[tuple[Step, int]]:
        """The steps that lead to ``result``, each with its line."""
        recorded, needed = list(self._lines.items()), {result.place}
        for place in range(result.place, -1, -1):
            if place in needed:
                needed.update(recorded[place][0].operands)
        order = sorted(needed)
        return [
            (step._replace(operands=tuple(map(order.index, step.operands))), line)
            for step, line in (recorded[place] for place in order)
        ]
