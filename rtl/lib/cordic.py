"""Rotate a few vectors by the angle that lays the first of them on the x axis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from amaranth import Value

from goldcell.rtl.lib.operators import invert_if, select_lines, selected
from goldcell.rtl.lib.pipeline import ADD, GATE, MUX, Pipeline, Timed, signed_up_to

STAGES = """rot3 is the CORDIC stage that shifts by 3, and rot2to9 a loop over those shifts. A stage
rotates towards the first vector's x axis: it adds or subtracts the other part, shifted and rounded.
Both happen in one adder, which has a spare low bit for the carry in."""


@dataclass(frozen=True)
class Vector:
    x: Timed
    y: Timed
    limit: float
    """A bound on the length."""
    name: str
    """``name_rot3_x`` is its x after the stage that shifts by 3."""


def add_rounded(x: Value, doubled: Value, subtract: Value) -> Value:
    """``x`` plus or minus ``doubled / 2`` rounded half up; the spare low bit is the carry in."""
    return ((x.shift_left(1) | 1) + invert_if(subtract, doubled)).shift_right(1)


def grown(limit: float, shifts: Sequence[int]) -> float:
    for shift in shifts:
        limit = limit * math.sqrt(1 + 4.0**-shift) + 1
    return limit


def micro_rotated(
    pipe: Pipeline, vector: Vector, part: str, lead: Timed, shift: int, limit: float
) -> Timed:
    """The ``x`` or ``y`` of a vector after one stage, whose direction is ``lead``'s top bit."""

    def added(own: Value, other: Value, lead: Value) -> Value:
        return add_rounded(own, other.shift_right(shift - 1), lead[-1] if is_x else ~lead[-1])

    is_x = part == "x"
    return pipe.apply(
        added,
        *((vector.x, vector.y) if is_x else (vector.y, vector.x)),
        lead,
        cost=GATE + ADD,
        name=f"{vector.name}_{part}",
        shape=signed_up_to(limit),
    )


def _unrolled(pipe: Pipeline, vectors: list[Vector], shifts: range, slack: float) -> list[Vector]:
    residual = vectors[0].limit
    for shift in shifts:
        lead_y, rotated = vectors[0].y, []
        for index, vector in enumerate(vectors):
            limit, stage = grown(vector.limit, [shift]), f"{vector.name}_rot{shift}"
            part = partial(micro_rotated, pipe, replace(vector, name=stage))
            # The leading vector's y halves at each stage, and in the end no longer moves its x.
            x_is_final = index == 0 and 2 * residual < 1 << shift
            if index == 0:
                slack += 1
                residual = min(limit, limit / 2**shift + slack)
            x = vector.x if x_is_final else part("x", lead_y, shift, limit)
            y = part("y", lead_y, shift, limit if index else residual)
            rotated.append(Vector(x, y, limit, vector.name))
        vectors = rotated
    return vectors


def _loop_body(pipe: Pipeline, shifts: range, iteration: Value, state: list[Value]) -> list[Value]:
    lines = select_lines(pipe, iteration, shifts, f"{state[0].name.removesuffix('_x_in')}_at")
    halves = [
        pipe.wire(selected(lines, {s: x.shift_right(s - 1) for s in shifts}), f"{x.name}_shifted")
        for x in state
    ]
    return [
        add_rounded(x, halves[place ^ 1], ~state[1][-1] if place & 1 else state[1][-1])
        for place, x in enumerate(state)
    ]


def _looped(pipe: Pipeline, vectors: list[Vector], shifts: range) -> list[Vector]:
    units = -(-len(shifts) // pipe.cycles)
    for unit in range(units):
        own = shifts[unit * len(shifts) // units : (unit + 1) * len(shifts) // units]
        vectors = [replace(vector, limit=grown(vector.limit, own)) for vector in vectors]
        state = pipe.iterate(
            partial(_loop_body, pipe, own),
            [part for vector in vectors for part in (vector.x, vector.y)],
            {
                f"{vector.name}_rot{own[0]}to{own[-1]}_{part}": signed_up_to(vector.limit)
                for vector in vectors
                for part in "xy"
            },
            count=len(own),
            cost=MUX + GATE + ADD,
        )
        vectors = [replace(v, x=state[2 * j], y=state[2 * j + 1]) for j, v in enumerate(vectors)]
    return vectors


def align_with_first(
    pipe: Pipeline, vectors: list[Vector], shifts: range, slack: float
) -> list[Vector]:
    """All parts are signed. The first y may lie ``slack`` outside what ``shifts`` can undo."""
    pipe.explain(STAGES)
    # A loop needs shifters and a register of its own, so it pays only for three stages or more.
    spare = len(shifts) % pipe.cycles
    plain = len(shifts) if pipe.cycles <= 2 else spare if spare <= 2 else 0
    return _looped(pipe, _unrolled(pipe, vectors, shifts[:plain], slack), shifts[plain:])
