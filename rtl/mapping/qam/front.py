"""What comes before any search: noise scaling, Q-delay removal, the quarter turn and the lift."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from amaranth import Cat, Const, Mux, Signal, Value, unsigned

from goldcell.refmodel.mapping.qam.plan import QamPlan
from goldcell.refmodel.mapping.qam.subsets import REGIONS
from goldcell.refmodel.mapping.scaling import LOG2_SNR
from goldcell.rtl.lib.operators import flip, negate_if, table_bit, table_entry, times_constant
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
from goldcell.rtl.lib.pipelined_core import Lanes
from goldcell.rtl.mapping.scaling import mantissa_and_octaves, scaled
from goldcell.rtl.verilog import noted


class Point(NamedTuple):
    """I and Q in noise units, each with its gain times the half span's cosine and sine."""

    i: Timed
    ci: Timed
    si: Timed
    q: Timed
    cq: Timed
    sq: Timed
    mode: Timed
    excess: Timed
    """By how many bits the noise scaling left the frame's LLRs too small."""

    @property
    def parts(self) -> dict[str, Timed]:
        return dict(zip(self._fields[:6], self, strict=False))

    def changed(self, step: str, change: Callable[[Timed, str], Timed]) -> "Point":
        """``change`` gets each of the six parts, and a name for what it makes of it."""
        return self._replace(**{k: change(x, f"{step}_{k}") for k, x in self.parts.items()})


def step_limits(plan: QamPlan) -> tuple[int, int]:
    """The largest C and S."""
    cos, sin = max(plan.cos_steps), max(plan.sin_steps)
    half = 1 << (plan.step_frac_bits - 1)
    largest = [(plan.scaled_limit * step + half) >> plan.step_frac_bits for step in (cos, sin)]
    # A lift also doubles what the steps were rounded by.
    return largest[0], largest[1] + (sin > 0) * ((1 << plan.max_lift) - 1)


def _level_step(
    pipe: Pipeline, plan: QamPlan, gain: Timed, mode: Timed, constant: str, limit: int
) -> Timed:
    """The gain times the mode's ``cos_step`` or ``sin_step``."""
    constants, name = getattr(plan, f"{constant}s"), f"scaled_{constant[0]}"
    if len(constants) > 1:
        factor = pipe.apply(lambda m: table_entry(m, constants), mode, cost=MUX, name=constant)
        product = pipe.apply(
            lambda g, c: g[:-1] * c, gain, factor, cost=MULTIPLY, name=f"{name}_product"
        )
    else:
        product = pipe.apply(
            lambda g: times_constant(g[:-1], constants[0]),
            gain,
            cost=MULTIPLY - MUX,
            name=f"{name}_product",
        )
    return pipe.apply(
        lambda p: (p + (1 << (plan.step_frac_bits - 1))).shift_right(plan.step_frac_bits),
        product,
        cost=ADD,
        name=name,
        shape=unsigned(max(limit.bit_length(), 1)),
    )


@section
def noise_scaling(pipe: Pipeline, plan: QamPlan, fields: Lanes, mode: Timed) -> Point:
    """Divides i, q and gain by the noise's amplitude, which gives I, Q and G.

    The factor is a mantissa from a table, less whole octaves. An SNR above the ceiling is first
    halved excess times. C and S are G times the mode's cosine step and sine step.
    """
    noise, fraction, (log2_snr,) = plan.noise, LOG2_SNR.frac_bits, fields["log2_snr"]
    room = pipe.apply(lambda snr: noise.snr_ceiling - snr, log2_snr, cost=ADD, name="snr_room")
    below = pipe.apply(
        lambda x: Mux(x[-1], x[:fraction], x),
        room,
        cost=GATE,
        name="below_ceiling",
        shape=LOG2_SNR.width,
    )
    factor = mantissa_and_octaves(pipe, noise, below)
    excess = pipe.apply(
        lambda x: Mux(x[-1], -x[fraction:], 0)[: noise.excess(LOG2_SNR.max_raw).bit_length()],
        room,
        cost=MUX,
        name="excess",
    )
    # The gain goes first: on a shared multiplier it has the longest way still to go.
    limit = plan.scaled_limit
    gain, i, q = pipe.share(
        lambda x, name: scaled(pipe, noise, x, factor, limit, name, signed_up_to(2 * limit)),
        {f"scaled_{field[0]}": fields[field][0] for field in ("gain", "i", "q")},
        "scaled",
    )
    cos_limit, sin_limit = step_limits(plan)
    c = _level_step(pipe, plan, gain, mode, "cos_step", cos_limit)
    s = _level_step(pipe, plan, gain, mode, "sin_step", sin_limit)
    return Point(i, c, s, q, c, s, mode, excess)


def kept(pipe: Pipeline, x: Timed, name: str, when: Value) -> Timed:
    """The value that ``x`` had for an earlier item, in the place of its own."""
    register = Signal(x.value.shape(), name=name, reset_less=True)
    noted(register, f"held in stage {x.time}")
    with pipe.m.If(when):
        pipe.m.d.sync += register.eq(x.value)
    return replace(x, value=register, hold=1, delay=0, name=name)


def either(pipe: Pipeline, condition: Value, x: Timed, otherwise: Timed, name: str) -> Timed:
    return pipe.apply(lambda p, q: Mux(condition, p, q), x, otherwise, cost=MUX, name=name)


@section
def q_delay(
    pipe: Pipeline, plan: QamPlan, cell: Point, valid: Timed, last: Timed
) -> tuple[Point, Timed, Timed]:
    """Makes a point of each cell's I and the next cell's Q, or the frame's first Q for its last.

    A cell waits for its successor. The last needs none, and leaves as the next frame's first cell
    comes in, so frames follow each other without a gap.
    """
    m, rotated = pipe.m, plan.rotations
    valid, last, mode, excess, i, q, c, s = pipe.align(
        [valid, last, cell.mode, cell.excess, cell.i, cell.q, cell.ci, cell.si], MUX
    )
    moves = pipe.strobe(valid.time)

    waiting = Signal(name="cell_waiting")
    takes = pipe.wire(moves & valid.value, "takes_cell")
    own = {"last": last, "mode": mode, "excess": excess, "i": i, "ci": c, "si": s}
    held = {name: kept(pipe, x, f"point_{name}", takes) for name, x in own.items()}
    last = held.pop("last")
    with m.If(moves):
        m.d.sync += waiting.eq(valid.value | (waiting & ~last.value))

    # An unrotated cell is its own first cell.
    is_first = ~waiting | last.value | ~table_bit(mode.value, rotated)
    takes_first = pipe.wire(takes & is_first, "takes_first")
    wraps = pipe.wire(last.value | ~table_bit(held["mode"].value, rotated), "wraps")
    partner = {
        name: either(pipe, wraps, kept(pipe, x, f"first_{name}", takes_first), x, f"point_{name}")
        for name, x in (("q", q), ("cq", c), ("sq", s))
    }
    leaves = pipe.wire(waiting & (last.value | valid.value), "point_valid")
    valid = replace(valid, value=leaves, hold=1, delay=GATE, name=leaves.name)
    return Point(**held, **partner), valid, last


def differ(pipe: Pipeline, x: Timed, y: Timed, name: str) -> Timed:
    return pipe.apply(lambda x, y: x ^ y, x, y, cost=0, name=name)


@section
def quarter_turn(pipe: Pipeline, plan: QamPlan, point: Point) -> tuple[Point, Timed, Timed]:
    """Rotates the point by quarters into the search's easiest case.

    I is negated if mirror_i, and Q if mirror_q. If only one is, the two axes are swapped.
    """
    mirror_i = mirror_q = pipe.constant(Const(0, 1))
    if plan.datapath == "sliced":
        mirror_i = pipe.apply(lambda x, y: y > x, point.ci, point.cq, cost=ADD, name="mirror_i")
    elif plan.search in REGIONS:
        mirror_i, mirror_q = (
            pipe.apply(lambda x: x[-1], point.parts[k], cost=0, name=f"mirror_{k}") for k in "iq"
        )
    else:
        return point, mirror_i, mirror_q

    parts = point.parts
    for k, mirror in (("i", mirror_i), ("q", mirror_q)):
        if not mirror.is_constant:
            name, shape = f"mirrored_{k}", parts[k].value.shape()
            parts[k] = pipe.apply(negate_if, mirror, parts[k], cost=ADD, name=name, shape=shape)
    swap, values = differ(pipe, mirror_i, mirror_q, "swapped"), list(parts.values())
    turned = {
        k: pipe.apply(Mux, swap, other, own, cost=MUX, name=f"turned_{k}")
        for k, own, other in zip(parts, values, values[3:] + values[:3], strict=True)
    }
    return point._replace(**turned), mirror_i, mirror_q


@section
def lift(pipe: Pipeline, plan: QamPlan, point: Point) -> Point:
    """Doubles a weak point for each two steps of its frame's excess, while it has room.

    Bit n of lift is set if the point is doubled more than n times.
    """

    def doublings(i: Value, q: Value, ci: Value, cq: Value, excess: Value) -> Value:
        largest = pipe.wire(flip(i) | flip(q) | ci | cq, "largest")
        steps = range(1, plan.max_lift + 1)
        return Cat(~largest[plan.lift_bits - n :].any() & (excess >= 2 * n) for n in steps)

    operands = point.i, point.q, point.ci, point.cq, point.excess
    lifts = pipe.apply(doublings, *operands, cost=MUX, name="lift")

    def shifted(x: Value, lifts: Value) -> Value:
        result = x
        for n in range(plan.max_lift):
            result = Mux(lifts[n], x.shift_left(n + 1), result)
        return result

    def each(x: Timed, name: str) -> Timed:
        return pipe.apply(shifted, x, lifts, cost=MUX, name=name, shape=x.value.shape())

    excess = pipe.apply(
        lambda x, lifts: x - 2 * sum(lifts),
        *(point.excess, lifts),
        cost=MUX,
        name="lifted_excess",
        shape=point.excess.value.shape(),
    )
    return point.changed("lifted", each)._replace(excess=excess)
