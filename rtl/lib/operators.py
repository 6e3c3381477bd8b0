"""Small combinational pieces that the demapper's stages share."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from operator import add, or_
from typing import Any, TypeVar

from amaranth import Cat, Const, Shape, Value

from goldcell.rtl.lib.pipeline import Pipeline

T = TypeVar("T")


def balanced(combine: Callable[[T, T], T], items: Sequence[T]) -> T:
    if len(items) == 1:
        return items[0]
    middle = len(items) // 2
    return combine(balanced(combine, items[:middle]), balanced(combine, items[middle:]))


def with_sign(x: Value) -> Value:
    return x if x.shape().signed else Cat(x, Const(0, 1)).as_signed()


def invert_if(condition: Value, x: Value) -> Value:
    return x ^ condition.as_signed()


def flip(x: Value) -> Value:
    """One's-complement magnitude of a signed value."""
    return x[:-1] ^ x[-1].replicate(len(x) - 1)


def negate_if(condition: Value, x: Value) -> Value:
    return invert_if(condition, x) + condition


def table_bit(index: Value, table: Sequence[bool]) -> Value:
    """``table[index]``. An index past the end never occurs."""
    if len(set(table)) == 1:
        return Const(table[0], 1)
    return Const(sum(bit << place for place, bit in enumerate(table)), len(table)).bit_select(
        index, 1
    )


def control_bit(pipe: Pipeline, index: Value, table: Sequence[bool], name: str) -> Value:
    """As :func:`table_bit`, ahead of a datapath."""
    return pipe.decoded(lambda x: table_bit(x, table), index, name)


def table_entry(index: Value, table: Sequence[int]) -> Value:
    """An unsigned ROM, as logic."""
    bits = range(max(max(table).bit_length(), 1))
    return Cat(table_bit(index, [bool(entry >> bit & 1) for entry in table]) for bit in bits)


def choose(index: Value, choices: Sequence[Hashable], values: Mapping[Any, Value]) -> Value:
    """``values[choices[index]]``, as an AND-OR tree over the distinct choices."""
    lines = {x: table_bit(index, [choice == x for choice in choices]) for x in choices}
    return selected(lines, values)


def select_lines(pipe: Pipeline, index: Value, choices: Sequence[T], prefix: str) -> dict[T, Value]:
    """For each distinct choice, a control bit that is high where it is ``choices[index]``."""
    names = {x: f"{prefix}{x}".replace("-", "minus") for x in choices}
    return {
        x: control_bit(pipe, index, [choice == x for choice in choices], name)
        for x, name in names.items()
    }


def selected(lines: Mapping[T, Value], values: Mapping[T, Value]) -> Value:
    """The value whose line is high."""
    return balanced(or_, [values[x] & line.as_signed() for x, line in lines.items()])


def times_constant(x: Value, constant: int) -> Value:
    """By shifts and the fewest adds and subtracts (canonical signed digits)."""
    added: list[Value] = []
    taken: list[Value] = []
    for shift in range(constant.bit_length() + 1):
        if constant & 1:
            digit = 2 - constant % 4
            (added if digit > 0 else taken).append(x.shift_left(shift))
            constant -= digit
        constant >>= 1
    if not added:
        return Const(0, Shape(1))
    total = balanced(add, added)
    return total - balanced(add, taken) if taken else total


def collapse_above(magnitude: Value, threshold: float) -> Value:
    """Narrow a magnitude whose size no longer matters once it reaches ``threshold``."""
    kept = int(threshold).bit_length()
    return Cat(magnitude[:kept], magnitude[kept:].any()) if len(magnitude) > kept + 1 else magnitude
