"""A QR decomposition by CORDIC: eleven vectors, in three rotations."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from goldcell.rtl.lib.cordic import STAGES, Vector, grown, micro_rotated
from goldcell.rtl.lib.operators import negate_if
from goldcell.rtl.lib.pipeline import ADD, Pipeline, Timed, section
from goldcell.rtl.lib.time_sharing import Job, Unit, time_shared
from goldcell.rtl.mapping.mimo.front import Pair

Group = Sequence[Vector]  # rotated together, by the angle of the first


def _each_vector(
    pipe: Pipeline,
    groups: list[Group],
    lead: str,
    step: str,
    build: Callable[[Unit, Job], list[Timed]],
    unit_name: str,
) -> list[Group]:
    """``build`` gets a vector's x and y, and whether its group's ``lead`` part is negative."""
    jobs: dict[str, Job] = {}
    for group in groups:
        name = f"{group[0].name}_{step}_negative"
        sign = pipe.apply(lambda v: v[-1], getattr(group[0], lead), cost=0, name=name)
        jobs |= {f"{v.name}_{step}": {"negative": sign, "x": v.x, "y": v.y} for v in group}
    results = iter(time_shared(pipe, build, jobs, f"{unit_name}_{step}"))
    return [
        [replace(v, x=x, y=y) for v, (x, y) in zip(group, results, strict=False)]
        for group in groups
    ]


def _stage(pipe: Pipeline, groups: list[Group], shift: int, name: str) -> list[Group]:
    groups = [[replace(v, limit=grown(v.limit, [shift])) for v in group] for group in groups]
    limits = [v.limit for group in groups for v in group]
    is_lead = [index == 0 for group in groups for index in range(len(group))]

    def build(unit: Unit, job: Job) -> list[Timed]:
        limit = max(limits[own] for own in unit.jobs)
        # A leading vector's y halves at each stage.
        residue = limit / 2**shift + shift + 2 if all(is_lead[own] for own in unit.jobs) else limit
        vector = Vector(job["x"], job["y"], limit, unit.name)
        return [
            micro_rotated(pipe, vector, part, job["negative"], shift, bound)
            for part, bound in (("x", limit), ("y", min(limit, residue)))
        ]

    return _each_vector(pipe, groups, "y", f"rot{shift}", build, name)


@section
def _phase_rotation(pipe: Pipeline, pairs: list[Pair], shifts: range) -> list[Group]:
    """At each antenna, a CORDIC rotates S1, S0 and Y until S1 is real.

    It first negates them if S1 lies in the left half plane.
    """

    def to_right_half(unit: Unit, job: Job) -> list[Timed]:
        return [
            pipe.apply(
                negate_if,
                *(job["negative"], job[k]),
                cost=ADD,
                name=f"{unit.name}_{k}",
                shape=job[k].value.shape(),
            )
            for k in "xy"
        ]

    pipe.explain(STAGES)
    rows: list[Group] = [
        [Vector(p.parts[2 * rx], p.parts[2 * rx + 1], p.limit, f"rx{rx}_{p.symbol}") for p in pairs]
        for rx in range(2)
    ]
    rows = _each_vector(pipe, rows, "x", "right", to_right_half, "rx")
    for shift in shifts:
        rows = _stage(pipe, rows, shift, "rx")
    return rows


@section
def _antenna_rotation(pipe: Pipeline, rows: list[Group], shifts: range) -> list[Pair]:
    """A CORDIC rotates between the antennas until S1 reaches only antenna 0, with length r.

    A vector's x is a part at antenna 0, and its y the same part at antenna 1.
    """
    pipe.explain(STAGES)
    names = iter(("length", "span0_re", "span0_im", "y_re", "y_im"))
    joined: Group = [
        Vector(getattr(upper, part), getattr(lower, part), math.sqrt(2) * upper.limit, next(names))
        for index, (upper, lower) in enumerate(zip(*rows, strict=True))
        for part in ("xy" if index else "x")
    ]
    for shift in shifts:
        (joined,) = _stage(pipe, [joined], shift, "joint")
    lead, *others = joined
    return [Pair([lead.x], lead.limit, "r")] + [
        Pair([re.x, im.x, re.y, im.y], re.limit, symbol)
        for symbol, (re, im) in (("span0", others[:2]), ("y", others[2:]))
    ]


def triangular(pipe: Pipeline, pairs: list[Pair], shifts: range) -> list[Pair]:
    """From S1, S0 and Y to r, S0 and Y. The pairs' limits must bound their complex values."""
    return _antenna_rotation(pipe, _phase_rotation(pipe, pairs, shifts), shifts)
