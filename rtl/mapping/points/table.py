"""The table search: a cell's zone names its nearest point and each bit's rival, so none compete."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import xor

from amaranth import Cat, Mux, Value

from goldcell.refmodel.mapping.points.plan import SPLIT_BITS, PointPlan
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.plan import QamPlan
from goldcell.rtl.lib.operators import (
    flip,
    invert_if,
    table_bit,
    table_entry,
    times_constant,
    with_sign,
)
from goldcell.rtl.lib.pipeline import (
    ADD,
    GATE,
    MULTIPLY,
    MUX,
    Pipeline,
    Timed,
    section,
    signed_up_to,
)
from goldcell.rtl.mapping.exponent import exponent_of, too_far
from goldcell.rtl.mapping.llrs import llr_gain, llr_of
from goldcell.rtl.mapping.qam.front import Point, step_limits
from goldcell.rtl.mapping.qam.keys import keys_of
from goldcell.rtl.mapping.qam.probe import shifted_down

Mirrors = list[tuple[int, Timed]]
"""For each: the bits of a label that it inverts, and whether the cell was mirrored."""
_LOOK_UP = 8  # delay


@section
def _zone(pipe: Pipeline, points: PointPlan, point: Point) -> Timed:
    """Divides the sizes of I and Q by the table's reach, a bit at a time.

    The zone's number has I's quotient lowest, then Q's, then the signs that no mirror took.
    """
    quotients, signs = list[Timed](), list[Timed]()
    for k, split, mask in zip("iq", points.splits, points.masks, strict=True):
        reach = pipe.apply(
            lambda c, split=split: times_constant(c, split).shift_right(SPLIT_BITS).as_unsigned(),
            point.ci,
            cost=ADD,
            name=f"reach_{k}",
            shape=len(point.ci.value) + (split >> SPLIT_BITS).bit_length(),
        )
        rest, own = pipe.apply(flip, point.parts[k], cost=GATE, name=f"size_{k}"), list[Timed]()
        for j in range(1, points.zone_bits + 1):
            left = pipe.apply(
                lambda x, r, j=j: x - r[j:], rest, reach, cost=ADD, name=f"{k}_left{j}"
            )
            own.insert(0, pipe.apply(lambda x: ~x[-1], left, cost=0, name=f"{k}_fits{j}"))
            name, shape = f"{k}_rest{j}", rest.value.shape()
            rest = pipe.apply(Mux, own[0], left, rest, cost=GATE, name=name, shape=shape)
        quotients += own
        if mask is None:
            signs.append(pipe.apply(lambda x: x[-1], point.parts[k], cost=0, name=f"negative_{k}"))
    return pipe.apply(Cat, *quotients, *signs, cost=0, name="zone")


@section
def _errors(
    pipe: Pipeline, plan: QamPlan, point: Point, index: Timed, labels: Sequence[int], name: str
) -> list[Timed]:
    """Looks a point's two levels up, and takes each times the span C from I and from Q."""
    assert plan.points
    shift, errors = plan.points.level_bits, []
    for axis, part in enumerate((point.i, point.q)):
        levels, own = [plan.points.levels[label][axis] for label in labels], f"{name}_e{axis + 1}"
        entries = [abs(level) << 1 | (level > 0) for level in levels]
        entry = pipe.apply(
            lambda x, entries=entries: table_entry(x, entries),
            index,
            cost=_LOOK_UP,
            name=f"{own}_level",
        )
        largest = step_limits(plan)[0] * max(map(abs, levels)) >> shift
        term = pipe.apply(
            lambda c, x: invert_if(x[0], with_sign((c * x[1:]).shift_right(shift))),
            *(point.ci, entry),
            cost=MULTIPLY + GATE,
            name=f"{own}_term",
            shape=signed_up_to(largest),
        )
        shape = signed_up_to(plan.scaled_limit + largest + 1)
        errors.append(pipe.apply(lambda x, y: x + y, part, term, cost=ADD, name=own, shape=shape))
    return errors


@section
def _probe(pipe: Pipeline, plan: QamPlan, errors: Sequence[Timed]) -> Timed:
    """The least exponent at which both errors of the zone's nearest point fit."""

    def code(*values: Value) -> Value:
        sizes = [flip(x) for x in values]
        return too_far(pipe, sizes, plan.fit_bits, plan.max_exponent, "residual")

    return exponent_of(pipe, pipe.apply(code, *errors, cost=MUX, name="residual_too_far"), GATE)


_LLRS = """Each bit's LLR: its rival's squared distance, less that of the nearest point.

It is negated if that point has a 1 there, and for each mirror that inverted the bit. Each slot
serves as many bits as a word has steps. A shift up by llr_gain gives x back what the excess and the
exponent took."""


def table_llrs(
    pipe: Pipeline, config: DemapperConfig, point: Point, mirrors: Mirrors
) -> list[Timed]:
    plan, points, keys = config.plan, config.plan.points, keys_of(pipe, config)
    assert points
    zone, table, lanes = _zone(pipe, points, point), points.subsets, plan.lanes
    errors = _errors(pipe, plan, point, zone, [row[0] for row in table], "nearest")
    exponent = _probe(pipe, plan, errors)

    def distance(errors: Sequence[Timed], name: str) -> Timed:
        with pipe.section("errors", None):
            e1, e2 = (shifted_down(pipe, x, exponent, f"{x.name}_shifted") for x in errors)
        (key,) = keys.of({f"{name}_key": e1}, e2)
        return keys.squared_distances({f"{name}_distance": key}, name)[0]

    nearest, steps = distance(errors, "nearest"), min(pipe.cycles, 1 << (lanes - 1).bit_length())
    with pipe.section("errors", None):
        step = pipe.step_counter([zone], steps, "rival_step")
        phase = pipe.apply(Cat, step, zone, cost=0, name="rival_phase")
    with pipe.section("llrs", _LLRS):
        gain, llrs = llr_gain(pipe, plan, exponent, point.excess), list[Timed]()
    for slot, first in enumerate(range(0, lanes, steps)):
        name, bits = f"slot{slot}", [min(first + n, lanes - 1) for n in range(steps)]
        rivals = [row[1 + bit] for row in table for bit in bits]
        rival = distance(_errors(pipe, plan, point, phase, rivals, name), name)

        def negated(phase: Value, *mirrored: Value, bits: list[int] = bits) -> Value:
            def bit_of(labels: Sequence[int], index: Value) -> Value:
                return table_bit(
                    index, [bool(x >> lanes - 1 - n & 1) for x in labels for n in bits]
                )

            own_step = phase[: steps.bit_length() - 1]
            flips = (
                x & bit_of([mask], own_step) for (mask, _), x in zip(mirrors, mirrored, strict=True)
            )
            return reduce(xor, flips, bit_of([row[0] for row in table], phase))

        with pipe.section("llrs", _LLRS):
            flags = (x for _, x in mirrors)
            sign = pipe.apply(negated, phase, *flags, cost=_LOOK_UP + GATE, name=f"{name}_negated")
            llr = llr_of(pipe, config, (nearest, rival), gain, name, MUX + GATE, sign)
        llrs += [
            replace(llr, time=llr.time + n * llr.period, period=pipe.cycles, name=f"llr{first + n}")
            if steps > 1
            else llr
            for n in range(min(steps, lanes - first))
        ]
    return llrs
