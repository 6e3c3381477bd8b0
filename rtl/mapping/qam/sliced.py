"""The sliced search: try a few levels of a, and find the nearest b of each by folding."""

import math
from collections.abc import Callable
from operator import add, sub
from typing import NamedTuple

from amaranth import Cat, Const, Mux, Value

from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.plan import QamPlan
from goldcell.rtl.lib.cordic import Vector, align_with_first
from goldcell.rtl.lib.operators import collapse_above, flip, negate_if, table_bit, with_sign
from goldcell.rtl.lib.pipeline import ADD, GATE, MUX, Pipeline, Timed, section, signed_up_to
from goldcell.rtl.mapping.exponent import too_far
from goldcell.rtl.mapping.folding import Folder, both_sides
from goldcell.rtl.mapping.products import negated
from goldcell.rtl.mapping.qam.front import Point
from goldcell.rtl.mapping.qam.keys import Keys
from goldcell.rtl.mapping.qam.probe import (
    beyond,
    half_spacing,
    last_level,
    least_exponent,
    shifted_down,
)
from goldcell.rtl.mapping.qam.schedule import Schedule, Variant, plan_schedule
from goldcell.rtl.mapping.qam.searches import Found
from goldcell.rtl.mapping.qam.winners import Offer, Winners


class _Flat(NamedTuple):
    """A half span along b, one along a, and the received point, once b lies on the first axis."""

    r: Timed
    p: Timed
    q: Timed
    u: Timed
    v: Timed
    span_limit: float
    point_limit: float


class _Slot(NamedTuple):
    folds: list[Timed]
    aside: Timed
    rivals: list[Timed]
    """For each bit of b, the first error of the nearest level with its other value."""


def _limits(plan: QamPlan) -> tuple[float, float]:
    """The greatest length of a half span, and of the received point."""
    longest = max(math.hypot(mode.cos_step, mode.sin_step) for mode in plan.modes)
    span = longest * plan.scaled_limit / 2**plan.step_frac_bits + 1
    return span, math.sqrt(2) * plan.scaled_limit


@section
def _zone(pipe: Pipeline, plan: QamPlan, point: Point) -> tuple[Timed, Timed]:
    """The zone of a that the point lies in, and whether that is on the negative side.

    A CORDIC lays the half span (Ci, Sq) flat, and rotates the point with it. A restoring division
    of how far along the point lies, by the span's length, then gives the zone bit by bit.
    """
    if not plan.zone_shifts:
        return pipe.constant(Const(0, plan.axis_bits)), pipe.constant(Const(0, 1))
    covered = 2 ** (1 - plan.zone_shifts.start)
    excess = max(0, *(mode.sin_step - mode.cos_step * covered for mode in plan.modes))
    slack = excess * plan.scaled_limit / 2**plan.step_frac_bits + 3
    span, reach = _limits(plan)
    c, s = (pipe.apply(with_sign, point.parts[k], cost=0, name=f"signed_{k}") for k in ("ci", "sq"))
    vectors = [Vector(c, s, span, "span"), Vector(point.i, point.q, reach, "point")]
    lead, received = align_with_first(pipe, vectors, plan.zone_shifts, slack)
    length, along = pipe.named(lead.x, "length"), pipe.named(received.x, "along")
    rest = pipe.apply(flip, along, cost=GATE, name="rest0")
    digits: list[Timed] = []
    for j in range(1, plan.axis_bits + 1):
        # From here on, more than twice the part gives only ones.
        enough = lead.limit / 2 ** (j - 1)
        rest = pipe.apply(
            lambda x, enough=enough: collapse_above(x, enough), rest, cost=0, name=f"dividend{j}"
        )
        less = pipe.apply(lambda x, r, j=j: x - r[j:-1], rest, length, cost=ADD, name=f"trial{j}")
        digits.insert(0, pipe.apply(lambda x: ~x[-1], less, cost=0, name=f"fits{j}"))
        shape = rest.value.shape()
        rest = pipe.apply(
            lambda x, y: Mux(y[-1], x, y), rest, less, cost=GATE, name=f"rest{j}", shape=shape
        )
    negative = pipe.apply(lambda x: x[-1], along, cost=0, name="negative")
    return pipe.apply(Cat, *digits, cost=0, name="zone"), negative


@section
def _slicing(pipe: Pipeline, plan: QamPlan, point: Point, negative: Timed) -> _Flat:
    """A CORDIC lays the b axis flat.

    The half span along b becomes (r, 0), that along a (p, q), and the point (u, v). A point on the
    negative side is rotated by a half turn more.
    """
    span, reach = (math.sqrt(2) * limit for limit in _limits(plan))

    # b lies in a known quadrant, so the first stage, an eighth of a turn, has a known direction.
    def vector(
        name: str, limit: float, *parts: tuple[Callable[..., Value], Timed, Timed]
    ) -> Vector:
        x, y = (
            pipe.apply(*own, cost=ADD, name=f"{name}_rot0_{part}", shape=signed_up_to(limit))
            for part, own in zip("xy", parts, strict=True)
        )
        return Vector(x, y, limit, name)

    i, ci, si, q, cq, sq = point.parts.values()
    vectors = [
        vector("b_span", span, (add, cq, si), (sub, cq, si)),
        vector("a_span", span, (sub, sq, ci), (add, ci, sq)),
        vector("point", reach, (sub, q, i), (add, i, q)),
    ]
    of_b, of_a, received = align_with_first(pipe, vectors, plan.cordic_shifts[1:], 0)
    r, p, q = map(pipe.named, (of_b.x, of_a.x, of_a.y), ("flat_r", "flat_p", "flat_q"))
    u, v = (
        pipe.named(x, name)
        if negative.is_constant
        else pipe.apply(negate_if, negative, x, cost=ADD, name=name, shape=x.value.shape())
        for x, name in ((received.x, "flat_u"), (received.y, "flat_v"))
    )
    return _Flat(r, p, q, u, v, of_b.limit, received.limit)


def _variants(plan: QamPlan, only_near: bool) -> list[list[Variant]]:
    def variant(mode_index: int, zone_index: int) -> Variant:
        mode = plan.modes[mode_index]
        zone = mode.zones[zone_index >> (plan.axis_bits - mode.constellation.axis_bits)]
        if only_near:
            return Variant(mode.constellation, tuple((a,) for a in zone.near))
        levels = tuple((a,) for a in zone.near + zone.far)
        return Variant(mode.constellation, levels, special=len(zone.near))

    return [[variant(m, z) for z in range(1 << plan.axis_bits)] for m in range(len(plan.modes))]


@section
def _probe(pipe: Pipeline, config: DemapperConfig, flat: _Flat, mode: Timed, zone: Timed) -> Timed:
    """The least exponent at which the errors of one of the zone's near levels fit.

    It bounds them from the top bits alone, with no folding. Each slot tries one level a clock, and
    bit n of its too_far is set if a shift of n is too little.
    """
    plan, drop = config.plan, config.plan.probe_drop
    p, q, u, v = (
        pipe.apply(lambda x: x.shift_right(drop), getattr(flat, k), cost=0, name=f"coarse_{k}")
        for k in "pquv"
    )
    r = pipe.apply(lambda x: x[:-1].shift_right(drop), flat.r, cost=0, name="coarse_r")
    span, reach = (limit / 2**drop + 1 for limit in (flat.span_limit, flat.point_limit))
    schedule = plan_schedule(pipe, _variants(plan, only_near=True), mode, zone, [p, q], "probe")
    levels = [negated(slot[0].levels) for slot in schedule.slots]
    by_p, by_q = (schedule.products(pipe, x, span, levels) for x in (p, q))
    last = last_level(pipe, config, r, mode)

    def code(name: str, own: tuple[int, ...]) -> Timed:
        def bound(past: Value, aside: Value, r: Value, mode: Value) -> Value:
            sizes = [past, flip(aside), half_spacing(pipe, config, r, mode, name)]
            return too_far(pipe, sizes, plan.fit_bits - drop, plan.max_exponent, name)

        past = beyond(pipe, by_p.add_to(u, reach, own, f"{name}_coarse_f0"), last, name)
        aside = by_q.add_to(v, reach, own, f"{name}_coarse_aside")
        return pipe.apply(bound, past, aside, r, mode, cost=MUX, name=f"{name}_too_far")

    return least_exponent(pipe, [code(f"slot{n}", own) for n, own in enumerate(levels)], schedule)


def _folder(pipe: Pipeline, config: DemapperConfig, r: Timed, limit: float, mode: Timed) -> Folder:
    """For positions along b, whose half span is ``r``."""
    reach = 1 << (config.distance_bits + config.guard_bits)
    axis_bits = [qam.axis_bits for qam in config.plan.qams]
    cost = MUX if len(set(axis_bits)) > 1 else 0

    def fold(j: int) -> Timed:
        used = [j <= bits for bits in axis_bits]
        if all(used):
            return pipe.apply(lambda r: r[j:-1], r, cost=0, name=f"fold{j}_width")
        return pipe.apply(
            lambda r, m: Mux(table_bit(m, used), r[j:-1], 0),
            r,
            mode,
            cost=cost,
            name=f"fold{j}_width",
        )

    folds = [(fold(j), 0) for j in range(1, max(axis_bits) + 1)]
    half = pipe.apply(
        lambda r, m: half_spacing(pipe, config, r[:-1], m, "b"),
        r,
        mode,
        cost=cost,
        name="half_spacing",
    )
    return Folder(pipe, folds, half, limit, reach)


@section
def _errors(
    pipe: Pipeline, config: DemapperConfig, flat: _Flat, exponent: Timed, mode: Timed, zone: Timed
) -> tuple[Schedule, list[_Slot]]:
    """Shifts r, p, q, u and v down by the exponent, and takes the errors of the zone's levels.

    In each clock, each slot tries one level a: f0 = u - a p lies along b, and aside = v - a q
    across it. Folding f0 about each bit's boundary gives f1 and on, of which the last is the error
    to the nearest level of b. For a near level, edge0 and on are the errors to each bit's rival.
    """
    plan = config.plan
    p, q, u, v = (shifted_down(pipe, getattr(flat, k), exponent, f"shifted_{k}") for k in "pquv")
    # Half a spacing now fits.
    span = min(flat.span_limit, (1 << plan.fit_bits + plan.axis_bits) - 1)
    r = shifted_down(pipe, flat.r, exponent, "shifted_r", signed_up_to(span))

    schedule = plan_schedule(pipe, _variants(plan, only_near=False), mode, zone, [p, q], "search")
    levels = [negated(slot[0].levels) for slot in schedule.slots]
    by_p, by_q = (schedule.products(pipe, x, flat.span_limit, levels) for x in (p, q))
    folder, slots = _folder(pipe, config, r, span, mode), []
    for n, (own, near) in enumerate(zip(levels, schedule.special, strict=True)):
        folds = folder.fold(by_p.add_to(u, flat.point_limit, own, f"slot{n}_f0"), f"slot{n}_f")
        aside = by_q.add_to(v, flat.point_limit, own, f"slot{n}_aside")
        bits = range(plan.axis_bits if any(near) else 0)
        rivals = [folder.past_boundary(folds[j], f"slot{n}_edge{j}") for j in bits]
        slots.append(_Slot(folds, aside, rivals))
    return schedule, slots


def sliced(pipe: Pipeline, config: DemapperConfig, keys: Keys, point: Point) -> tuple[Found, Timed]:
    """The winners, and whether they are those of the point after a half turn."""
    zone, negative = _zone(pipe, config.plan, point)
    flat = _slicing(pipe, config.plan, point, negative)
    exponent = _probe(pipe, config, flat, point.mode, zone)
    schedule, slots = _errors(pipe, config, flat, exponent, point.mode, zone)
    found = [
        keys.of(
            {f"slot{n}_best": slot.folds[-1]}
            | {f"slot{n}_rival{j}": x for j, x in enumerate(slot.rivals)},
            slot.aside,
        )
        for n, slot in enumerate(slots)
    ]
    winners = Winners(pipe, schedule, keys)

    def of_bit(j: int) -> tuple[Timed, Timed]:
        offers = {
            n: both_sides(pipe, slots[n].folds[j], best, rivals[j], f"slot{n}_b_bit{j}")
            for n, (best, *rivals) in enumerate(found)
            if rivals
        }
        zero, one = (
            winners.over_the_cell(
                [(schedule.special[n], Offer(n, sides[value])) for n, sides in offers.items()],
                f"b_bit{j}_{side}",
            )
            for value, side in enumerate(("zero", "one"))
        )
        return zero, one

    of_a = winners.of_axis(0, [best for best, *_ in found], "a")
    with winners.section():
        of_b = [of_bit(j) for j in range(config.plan.axis_bits)]
    return (of_a, of_b, exponent), negative
