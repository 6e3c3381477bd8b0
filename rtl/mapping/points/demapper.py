"""From a point of any constellation to its LLRs: mirrors, lift, probe, errors, keys and winners."""

from collections import defaultdict
from collections.abc import Sequence
from operator import or_, xor

from amaranth import Cat, Const, Value

from goldcell.refmodel.mapping.points.plan import SPLIT_BITS, Group, PointPlan
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.plan import QamPlan
from goldcell.rtl.lib.operators import flip, negate_if, times_constant
from goldcell.rtl.lib.pipeline import ADD, COMPARE, GATE, MULTIPLY, MUX, Pipeline, Timed, section
from goldcell.rtl.mapping.exponent import exponent_of, too_far
from goldcell.rtl.mapping.llrs import Sides, llr_gain, llr_of
from goldcell.rtl.mapping.points.slots import errors_of, schedules_of
from goldcell.rtl.mapping.points.table import Mirrors, table_llrs
from goldcell.rtl.mapping.qam.front import Point, lift, step_limits
from goldcell.rtl.mapping.qam.keys import Keys, keys_of
from goldcell.rtl.mapping.qam.probe import least_code, shifted_down
from goldcell.rtl.mapping.qam.schedule import Schedule
from goldcell.rtl.mapping.qam.winners import Winners, lesser

Searched = list[tuple[Group, Schedule, list[list[Timed]]]]
"""Each group, its slots, and their errors."""


@section
def _mirrors(pipe: Pipeline, points: PointPlan, point: Point) -> tuple[Point, Mirrors]:
    """Negates a negative I or Q, where the constellation is its own mirror image."""
    mirrors = []
    for k, mask in zip("iq", points.masks, strict=True):
        if mask is not None:
            x = point.parts[k]
            mirror = pipe.apply(lambda x: x[-1], x, cost=0, name=f"mirror_{k}")
            name, shape = f"mirrored_{k}", x.value.shape()
            point = point._replace(
                **{k: pipe.apply(negate_if, mirror, x, cost=ADD, name=name, shape=shape)}
            )
            mirrors.append((mask, mirror))
    return point, mirrors


def _spans(points: PointPlan, point: Point) -> tuple[Timed, Timed]:
    return point.ci, point.cq if points.constellation.rotation else point.ci


def _region(pipe: Pipeline, points: PointPlan, point: Point) -> Timed:
    if len(points.subsets) == 1:
        return pipe.constant(Const(0, 0))
    parts, flags = (point.i, point.q), []
    for k, x, span, split in zip("iq", parts, _spans(points, point), points.splits, strict=False):
        boundary = pipe.apply(
            lambda c, split=split: times_constant(c, split).shift_right(SPLIT_BITS),
            span,
            cost=MULTIPLY - MUX,
            name=f"split_{k}",
        )
        flags.append(
            pipe.apply(lambda x, y: flip(x) > y, x, boundary, cost=GATE + ADD, name=f"outer_{k}")
        )
    for k, x, mask in zip("iq", parts, points.masks, strict=True):
        if mask is None:
            flags.append(pipe.apply(lambda x: x[-1], x, cost=0, name=f"negative_{k}"))
    return pipe.apply(Cat, *flags, cost=0, name="region")


def _searched(
    pipe: Pipeline, plan: QamPlan, groups: Sequence[Group], point: Point, region: Timed, name: str
) -> Searched:
    assert plan.points
    parts, spans = (point.i, point.q), _spans(plan.points, point)
    schedules = schedules_of(pipe, plan.points, groups, region, [*parts, *spans], name)
    pairs = list(zip(groups, schedules, strict=True))
    limits = plan.scaled_limit, step_limits(plan)[0]
    errors = errors_of(pipe, plan.points, pairs, parts, spans, limits)
    return list(zip(groups, schedules, errors, strict=True))


@section
def _probe(pipe: Pipeline, plan: QamPlan, points: PointPlan, point: Point) -> tuple[Timed, Timed]:
    """The cell's region, and the least exponent at which some point's errors fit.

    Each slot tries one point a clock. Bit n of its too_far is set if a shift of n is too little.
    """
    region, groups = _region(pipe, points, point), [x for x in points.groups if x.inner]
    if not (plan.max_exponent and groups):
        return pipe.constant(Const(0, 0)), region

    def code(errors: Sequence[Timed], name: str) -> Timed:
        def of_errors(*values: Value) -> Value:
            sizes = [flip(x) for x in values]
            return too_far(pipe, sizes, plan.fit_bits, plan.max_exponent, name)

        return pipe.apply(of_errors, *errors, cost=MUX, name=f"{name}_too_far")

    codes = []
    for group, schedule, errors in _searched(pipe, plan, groups, point, region, "probe"):
        own = [code(x, f"{group.name}_slot{n}") for n, x in enumerate(errors)]
        codes.append(least_code(pipe, own, schedule, f"{group.name}_"))
    if codes[1:]:
        codes = [pipe.apply(or_, *codes, cost=GATE, name="residual_too_far")]
    return exponent_of(pipe, codes[0], GATE), region


@section
def _errors(
    pipe: Pipeline, plan: QamPlan, points: PointPlan, point: Point, exponent: Timed, region: Timed
) -> Searched:
    """Shifts the point down by its exponent, and takes each slot's errors from it.

    e1 is I less the slot's level times the span C, and e2 the same of Q. Slots with one level
    share an error. Those beyond a mirror compete only for the bits that it inverts.
    """
    point = point.changed("shifted", lambda x, name: shifted_down(pipe, x, exponent, name))
    return _searched(pipe, plan, points.groups, point, region, "search")


def _winners(pipe: Pipeline, keys: Keys, lanes: int, searched: Searched) -> list[Sides]:
    # On one axis the least size has the least key, so many slots are better served by a key for
    # each winner alone.
    by_axis = all(len(group.axes) == 1 for group, _, _ in searched)
    late = by_axis and sum(len(errors) for _, _, errors in searched) >= 2 * lanes
    offers: defaultdict[tuple[int, int], list[Timed]] = defaultdict(list)
    for group, schedule, errors in searched:
        found = [
            keys.size(x[-1])
            if late
            else keys.of({f"{group.name}_slot{n}_key": x[0] if x[1:] else None}, x[-1])[0]
            for n, x in enumerate(errors)
        ]
        winners = Winners(pipe, schedule, keys, late)
        for bit, sides in zip(group.bits, winners.of_axis(0, found, group.name), strict=True):
            for value, key in enumerate(sides):
                offers[bit, value] += [] if key.is_constant else [key]

    def winner(bit: int, value: int) -> Timed:
        name = f"bit{bit}_{('zero', 'one')[value]}"
        least, *others = offers[bit, value] or [keys.far]
        with winners.section():
            for n, other in enumerate(others, 1):
                own = f"{name}_winner" if n == len(others) else f"{name}_of{n + 1}"
                least = pipe.apply(lesser, least, other, cost=COMPARE, name=own)
        return keys.of_sizes({f"{name}_key": keys.size(None)}, least)[0] if late else least

    return [(winner(bit, 0), winner(bit, 1)) for bit in range(lanes)]


@section
def _llrs(
    pipe: Pipeline,
    config: DemapperConfig,
    distances: Sequence[Sides],
    exponent: Timed,
    excess: Timed,
    mirrors: Mirrors,
) -> list[Timed]:
    """Each bit's LLR, from the difference of its two winners' squared distances.

    It is negated if a mirror inverted the bit. A shift up by llr_gain then gives x back what the
    excess and the exponent took.
    """
    gain, llrs = llr_gain(pipe, config.plan, exponent, excess), []
    for bit, sides in enumerate(distances):
        own = [x for mask, x in mirrors if mask >> len(distances) - 1 - bit & 1]
        if own[1:]:
            own = [pipe.apply(xor, *own, cost=0, name=f"bit{bit}_mirrored")]
        llrs.append(llr_of(pipe, config, sides, gain, f"bit{bit}", MUX + GATE, *own))
    return llrs


def point_llrs(pipe: Pipeline, config: DemapperConfig, point: Point) -> list[Timed]:
    plan, points = config.plan, config.plan.points
    assert points
    point, mirrors = _mirrors(pipe, points, point)
    if plan.max_lift:
        point = lift(pipe, plan, point)
    if points.zone_bits:
        return table_llrs(pipe, config, point, mirrors)
    exponent, region = _probe(pipe, plan, points, point)
    searched, keys = _errors(pipe, plan, points, point, exponent, region), keys_of(pipe, config)
    distances = keys.distances(_winners(pipe, keys, plan.lanes, searched), "")
    return _llrs(pipe, config, distances, exponent, point.excess, mirrors)
