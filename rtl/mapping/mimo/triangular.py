"""A QR decomposition by CORDIC: eleven vectors, in three turns."""

import math
from collections.abc import Sequence
from itertools import islice

from amaranth import Value

from goldcell.rtl.lib.cordic import Vector, add_rounded
from goldcell.rtl.lib.operators import negate_if
from goldcell.rtl.lib.pipeline import ADD, GATE, Pipeline, Timed, signed_up_to
from goldcell.rtl.lib.turns import Job, Turn, take_turns
from goldcell.rtl.mapping.mimo.front import Pair

Group = Sequence[Vector]  # turned together, by the angle of the first


def _sign(pipe: Pipeline, x: Timed) -> Timed:
    return pipe.apply(lambda v: v[-1], x, cost=0, name="negative")


def _to_right_half(pipe: Pipeline, groups: list[Group]) -> list[Group]:
    def unit(turn: Turn, operands: list[Timed]) -> Job:
        negative, *parts = operands
        return [
            pipe.apply(negate_if, negative, x, cost=ADD, name=x.name, shape=x.value.shape())
            for x in parts
        ]

    signs = [_sign(pipe, group[0].x) for group in groups]
    jobs = [[sign, v.x, v.y] for sign, group in zip(signs, groups, strict=True) for v in group]
    turned = iter(take_turns(pipe, unit, jobs))
    return [
        [Vector(x, y, v.limit) for v, (x, y) in zip(group, turned, strict=False)]
        for group in groups
    ]


def _stage(pipe: Pipeline, groups: list[Group], shift: int) -> list[Group]:
    limits = [v.limit * math.sqrt(1 + 4.0**-shift) + 1 for group in groups for v in group]
    is_lead = [index == 0 for group in groups for index in range(len(group))]

    def unit(turn: Turn, operands: list[Timed]) -> Job:
        negative, x, y = operands
        limit = max(limits[job] for job in turn.jobs)
        # A leading vector's y halves at each stage.
        residue = limit / 2**shift + shift + 2 if all(is_lead[job] for job in turn.jobs) else limit

        def part(own: Timed, other: Timed, inverted: int, bound: float) -> Timed:
            def added(a: Value, b: Value, minus: Value) -> Value:
                return add_rounded(a, b.shift_right(shift - 1), minus ^ inverted)

            shape = signed_up_to(bound)
            return pipe.apply(
                added, own, other, negative, cost=GATE + ADD, name=own.name, shape=shape
            )

        return part(x, y, 0, limit), part(y, x, 1, min(limit, residue))

    signs = [_sign(pipe, group[0].y) for group in groups]
    jobs = [[sign, v.x, v.y] for sign, group in zip(signs, groups, strict=True) for v in group]
    turned = iter(zip(take_turns(pipe, unit, jobs), limits, strict=True))
    return [
        [Vector(x, y, limit) for (x, y), limit in islice(turned, len(group))] for group in groups
    ]


def triangular(pipe: Pipeline, pairs: list[Pair], shifts: range) -> tuple[Pair, Pair, Pair]:
    """Turn three pairs so that the first is real, and reaches only antenna 0.

    Of that one, only the length is left. The pairs' limits must bound their complex values.
    """
    rows: list[Group] = [
        [Vector(p.parts[2 * rx], p.parts[2 * rx + 1], p.limit) for p in pairs] for rx in range(2)
    ]
    rows = _to_right_half(pipe, rows)
    for shift in shifts:
        rows = _stage(pipe, rows, shift)

    joined: Group = [
        Vector(getattr(upper, part), getattr(lower, part), math.sqrt(2) * upper.limit)
        for index, (upper, lower) in enumerate(zip(*rows, strict=True))
        for part in ("xy" if index else "x")
    ]
    for shift in shifts:
        (joined,) = _stage(pipe, [joined], shift)
    lead, *others = joined
    first, second = (
        Pair([re.x, im.x, re.y, im.y], re.limit) for re, im in (others[:2], others[2:])
    )
    return Pair([lead.x], lead.limit), first, second
