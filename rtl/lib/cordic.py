"""Turn a few vectors by the angle that lays the first of them on the x axis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from amaranth import Value

from goldcell.rtl.lib.operators import choose, invert_if
from goldcell.rtl.lib.pipeline import ADD, GATE, MUX, Pipeline, Timed, signed_up_to


@dataclass(frozen=True)
class Vector:
    x: Timed
    y: Timed
    limit: float
    """A bound on the length."""


def add_rounded(x: Value, doubled: Value, subtract: Value) -> Value:
    """``x`` plus or minus ``doubled / 2`` rounded half up; the spare low bit is the carry in."""
    return ((x.shift_left(1) | 1) + invert_if(subtract, doubled)).shift_right(1)


def _doubled_shift(x: Value, shift: int) -> Value:
    return x.shift_right(shift - 1)


def _grown(limit: float, shifts: Sequence[int]) -> float:
    for shift in shifts:
        limit = limit * math.sqrt(1 + 4.0**-shift) + 1
    return limit


def _unrolled(pipe: Pipeline, vectors: list[Vector], shifts: range, slack: float) -> list[Vector]:
    residual = vectors[0].limit
    for shift in shifts:
        lead_y, turned = vectors[0].y, []
        for index, vector in enumerate(vectors):
            limit = _grown(vector.limit, [shift])
            # The leading vector's y halves at each stage, and in the end no longer moves its x.
            settled = index == 0 and 2 * residual < 1 << shift
            if index == 0:
                slack += 1
                residual = min(limit, limit / 2**shift + slack)

            def part(
                own: Timed,
                other: Timed,
                which: int,
                bound: float,
                shift: int = shift,
                lead_y: Timed = lead_y,
            ) -> Timed:
                return pipe.apply(
                    lambda a, b, lead: add_rounded(
                        a, _doubled_shift(b, shift), ~lead[-1] if which else lead[-1]
                    ),
                    own,
                    other,
                    lead_y,
                    cost=GATE + ADD,
                    name=own.name,
                    shape=signed_up_to(bound),
                )

            x = vector.x if settled else part(vector.x, vector.y, 0, limit)
            turned.append(
                Vector(x, part(vector.y, vector.x, 1, limit if index else residual), limit)
            )
        vectors = turned
    return vectors


def _loop_body(
    pipe: Pipeline, shifts: Sequence[int], iteration: Value, state: list[Value]
) -> list[Value]:
    halves = [
        pipe.wire(
            choose(iteration, shifts, {s: _doubled_shift(x, s) for s in shifts}, pipe), "shifted"
        )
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
        limits = [_grown(vector.limit, own) for vector in vectors]
        state = pipe.iterate(
            partial(_loop_body, pipe, own),
            [part for vector in vectors for part in (vector.x, vector.y)],
            [signed_up_to(limit) for limit in limits for _ in "xy"],
            count=len(own),
            cost=MUX + GATE + ADD,
        )
        vectors = [Vector(state[2 * j], state[2 * j + 1], limit) for j, limit in enumerate(limits)]
    return vectors


def align_with_first(
    pipe: Pipeline, vectors: list[Vector], shifts: range, slack: float
) -> list[Vector]:
    """All parts are signed. The first y may lie ``slack`` outside what ``shifts`` can undo."""
    # A loop needs shifters and a register of its own, so it pays only for three stages or more.
    spare = len(shifts) % pipe.cycles
    plain = len(shifts) if pipe.cycles <= 2 else spare if spare <= 2 else 0
    return _looped(pipe, _unrolled(pipe, vectors, shifts[:plain], slack), shifts[plain:])
