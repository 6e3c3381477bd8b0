"""The sliced search: try a few levels of a, and find the nearest b of each by folding."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import add, sub

from amaranth import Cat, Const, Mux, Value

from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.plan import Plan
from goldcell.rtl.lib.cordic import Vector, align_with_first
from goldcell.rtl.lib.operators import (
    collapse_above,
    flip,
    negate_if,
    table_bit,
    with_sign,
)
from goldcell.rtl.lib.pipeline import ADD, GATE, MUX, Pipeline, Timed, signed_up_to
from goldcell.rtl.mapping.qam.exponent import Exponents, past_last_level, shifted_down
from goldcell.rtl.mapping.qam.folding import Folder, both_sides
from goldcell.rtl.mapping.qam.front import Point
from goldcell.rtl.mapping.qam.keys import Keys
from goldcell.rtl.mapping.qam.minima import Minima
from goldcell.rtl.mapping.qam.products import Products, negated
from goldcell.rtl.mapping.qam.schedule import Variant, plan_schedule
from goldcell.rtl.mapping.qam.searches import Found, half_spacing, last_level


def _limits(plan: Plan) -> tuple[float, float]:
    """The greatest length of a half span, and of the received point."""
    longest = max(math.hypot(mode.cos_step, mode.sin_step) for mode in plan.modes)
    return longest * plan.scaled_limit / 2**plan.step_frac_bits + 1, math.sqrt(
        2
    ) * plan.scaled_limit


def _lay_b_flat(pipe: Pipeline, plan: Plan, point: Point) -> list[Vector]:
    """A half span along b, one along a, and the received point, once b lies on the first axis."""
    i, q, (span, reach) = point.i, point.q, _limits(plan)

    # b lies in a known quadrant, so the first stage, an eighth of a turn, has a known direction.
    def part(operation: Callable[[Value, Value], Value], x: Timed, y: Timed, limit: float) -> Timed:
        return pipe.apply(operation, x, y, cost=ADD, name=x.name, shape=signed_up_to(limit))

    span, reach = math.sqrt(2) * span, math.sqrt(2) * reach
    vectors = [
        Vector(part(add, q.cos, i.sin, span), part(sub, q.cos, i.sin, span), span),
        Vector(part(sub, q.sin, i.cos, span), part(add, i.cos, q.sin, span), span),
        Vector(part(sub, q.x, i.x, reach), part(add, i.x, q.x, reach), reach),
    ]
    return align_with_first(pipe, vectors, plan.cordic_shifts[1:], 0)


def _find_zone(pipe: Pipeline, plan: Plan, point: Point) -> tuple[Timed, Timed]:
    """The zone, in the largest constellation's steps, and whether it is on the minus side."""
    if not plan.zone_shifts:
        return pipe.constant(Const(0, plan.axis_bits)), pipe.constant(Const(0, 1))
    covered = 2 ** (1 - plan.zone_shifts.start)
    excess = max(0, *(mode.sin_step - mode.cos_step * covered for mode in plan.modes))
    slack = excess * plan.scaled_limit / 2**plan.step_frac_bits + 3
    span, reach = _limits(plan)
    cos, sin = (pipe.apply(with_sign, x, cost=0, name=x.name) for x in (point.i.cos, point.q.sin))
    vectors = [Vector(cos, sin, span), Vector(point.i.x, point.q.x, reach)]
    lead, received = align_with_first(pipe, vectors, plan.zone_shifts, slack)
    rest = pipe.apply(flip, received.x, cost=GATE, name="rest")
    digits: list[Timed] = []
    for j in range(1, plan.axis_bits + 1):
        # From here on, more than twice the part gives only ones.
        enough = lead.limit / 2 ** (j - 1)
        rest = pipe.apply(
            lambda x, enough=enough: collapse_above(x, enough), rest, cost=0, name="rest"
        )
        less = pipe.apply(lambda x, r, j=j: x - r[j:-1], rest, lead.x, cost=ADD, name="less")
        digits.insert(0, pipe.apply(lambda x: ~x[-1], less, cost=0, name="digit"))
        shape = rest.value.shape()
        rest = pipe.apply(
            lambda x, y: Mux(y[-1], x, y), rest, less, cost=GATE, name="rest", shape=shape
        )
    negative = pipe.apply(lambda x: x[-1], received.x, cost=0, name="negative")
    return pipe.apply(Cat, *digits, cost=0, name="zone"), negative


def _variants(plan: Plan, only_near: bool) -> list[list[Variant]]:
    def variant(mode_index: int, zone_index: int) -> Variant:
        mode = plan.modes[mode_index]
        zone = mode.zones[zone_index >> (plan.axis_bits - mode.constellation.axis_bits)]
        if only_near:
            return Variant(mode.constellation, tuple((a,) for a in zone.near))
        levels = tuple((a,) for a in zone.near + zone.far)
        return Variant(mode.constellation, levels, special=len(zone.near))

    return [[variant(m, z) for z in range(1 << plan.axis_bits)] for m in range(len(plan.modes))]


def _exponent(
    pipe: Pipeline, config: DemapperConfig, vectors: list[Vector], mode: Timed, zone: Timed
) -> Timed:
    """From a bound on the near levels' errors, in coarse steps and with no folding."""
    plan, (lead, step, received) = config.plan, vectors
    drop, exponents = plan.probe_drop, Exponents(pipe, plan, plan.probe_drop)
    p, q, u, v = (
        pipe.apply(lambda x: x.shift_right(drop), x, cost=0, name=f"coarse_{x.name}")
        for x in (step.x, step.y, received.x, received.y)
    )
    r = pipe.apply(lambda x: x[:-1].shift_right(drop), lead.x, cost=0, name="coarse_span")
    span, reach = (vector.limit / 2**drop + 1 for vector in (step, received))
    schedule = plan_schedule(pipe, _variants(plan, only_near=True), mode, zone, [p, q])
    levels = [negated(slot[0].levels) for slot in schedule.slots]
    by_p, by_q = (Products(pipe, schedule, x, span, levels) for x in (p, q))
    last = last_level(pipe, config, r, mode)
    codes = [
        pipe.apply(
            lambda past, aside, r, mode: exponents.to_fit(
                past, flip(aside), half_spacing(config, r, mode)
            ),
            past_last_level(pipe, by_p.add_to(u, reach, own, "position"), last),
            *(by_q.add_to(v, reach, own, "aside"), r, mode),
            cost=MUX,
            name="too_far",
        )
        for own in levels
    ]
    return exponents.least(codes, schedule.counted, schedule.phase)


def _folder(pipe: Pipeline, config: DemapperConfig, r: Timed, limit: float, mode: Timed) -> Folder:
    """For positions along b, whose half span is ``r``."""
    reach = 1 << (config.distance_bits + config.guard_bits)
    axis_bits = [qam.axis_bits for qam in config.constellations]
    cost = MUX if len(set(axis_bits)) > 1 else 0

    def fold(j: int) -> Timed:
        used = [j <= bits for bits in axis_bits]
        if all(used):
            return pipe.apply(lambda r: r[j:-1], r, cost=0, name="fold")
        return pipe.apply(
            lambda r, m: Mux(table_bit(m, used), r[j:-1], 0), r, mode, cost=cost, name="fold"
        )

    folds = [(fold(j), 0) for j in range(1, max(axis_bits) + 1)]
    half = pipe.apply(
        lambda r, m: half_spacing(config, r[:-1], m), r, mode, cost=cost, name="half_spacing"
    )
    return Folder(pipe, folds, half, limit, reach)


def sliced(pipe: Pipeline, config: DemapperConfig, keys: Keys, point: Point) -> tuple[Found, Timed]:
    """The winners for a's bits and b's, and whether they are those of the point turned by half."""
    plan = config.plan
    zone, negative = _find_zone(pipe, plan, point)
    lead, step, received = _lay_b_flat(pipe, plan, point)
    u, v = (
        x
        if negative.is_constant
        else pipe.apply(negate_if, negative, x, cost=ADD, name=x.name, shape=x.value.shape())
        for x in (received.x, received.y)
    )

    exponent = _exponent(pipe, config, [lead, step, replace(received, x=u, y=v)], point.mode, zone)
    p, q, u, v = (shifted_down(pipe, x, exponent) for x in (step.x, step.y, u, v))
    # Half a spacing now fits.
    span = min(lead.limit, (1 << plan.fit_bits + plan.axis_bits) - 1)
    r = shifted_down(pipe, lead.x, exponent, signed_up_to(span))

    schedule = plan_schedule(pipe, _variants(plan, only_near=False), point.mode, zone, [p, q])
    levels = [negated(slot[0].levels) for slot in schedule.slots]
    by_p, by_q = (Products(pipe, schedule, x, step.limit, levels) for x in (p, q))
    folder = _folder(pipe, config, r, span, point.mode)
    found = []
    for_b: list[list[tuple[list[bool], Sequence[Timed]]]] = [[] for _ in range(plan.axis_bits)]
    for own, near in zip(levels, schedule.special, strict=True):
        *folded, to_level = folder.fold(by_p.add_to(u, received.limit, own, "position"))
        aside = keys.magnitude(by_q.add_to(v, received.limit, own, "aside"))
        rivals = [keys.magnitude(folder.past_boundary(x)) for x in folded] if any(near) else []
        best, *rival_keys = keys.keys_sharing([keys.magnitude(to_level), *rivals], aside)
        found.append(best)
        for offers, x, rival in zip(for_b, folded, rival_keys, strict=False):
            offers.append((near, both_sides(pipe, x, best, rival)))

    minima = Minima(pipe, schedule, keys.far)

    def least(offers: list[tuple[list[bool], Sequence[Timed]]], value: int) -> Timed:
        return minima.over_the_cell([(near, sides[value]) for near, sides in offers])

    of_a, of_b = minima.of_axis(0, found), [(least(o, 0), least(o, 1)) for o in for_b]
    return (of_a, of_b, exponent), negative
