"""What comes before any search: noise scaling, Q-delay removal and the quarter turn."""

from dataclasses import dataclass, replace

from amaranth import Cat, Const, Module, Mux, Signal, Value, unsigned

from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.plan import Plan
from goldcell.refmodel.mapping.qam.subsets import REGIONS
from goldcell.rtl.lib.operators import flip, negate_if, table_bit, table_entry, times_constant
from goldcell.rtl.lib.pipeline import ADD, GATE, MULTIPLY, MUX, Pipeline, Timed
from goldcell.rtl.mapping.qam.noise import factor_and_excess, scaled


@dataclass(frozen=True)
class Component:
    """I or Q in noise units, with its gain times the half span's cosine and sine."""

    x: Timed
    cos: Timed
    sin: Timed

    def parts(self) -> tuple[Timed, Timed, Timed]:
        return self.x, self.cos, self.sin


@dataclass(frozen=True)
class Point:
    i: Component
    q: Component
    mode: Timed
    excess: Timed
    """By how many bits the noise scaling left the frame's LLRs too small."""


def step_limits(plan: Plan) -> tuple[int, int]:
    """The largest ``cos`` and ``sin`` of a component."""
    cos, sin = (max(getattr(m, name) for m in plan.modes) for name in ("cos_step", "sin_step"))
    half = 1 << (plan.step_frac_bits - 1)
    largest = [(plan.scaled_limit * step + half) >> plan.step_frac_bits for step in (cos, sin)]
    # A lift also doubles what the steps were rounded by.
    return largest[0], largest[1] + (sin > 0) * ((1 << plan.max_lift) - 1)


def scale_by_noise(
    pipe: Pipeline, plan: Plan, inputs: list[Timed], log2_snr: Timed
) -> tuple[list[Timed], Timed]:
    """Also gives the excess over the ceiling."""
    factor, excess = factor_and_excess(pipe, plan.noise, log2_snr)
    outputs = pipe.share(lambda x: scaled(pipe, plan.noise, plan.scaled_limit, x, *factor), inputs)
    return outputs, excess


def level_steps(pipe: Pipeline, plan: Plan, gain: Timed, mode: Timed) -> list[Timed]:
    """The gain times the mode's cosine step, and times its sine step."""

    def step(name: str, limit: int) -> Timed:
        constants = [getattr(m, name) for m in plan.modes]
        if len(constants) > 1:
            factor = pipe.apply(lambda m: table_entry(m, constants), mode, cost=MUX, name=name)
            product = pipe.apply(lambda g, c: g[:-1] * c, gain, factor, cost=MULTIPLY, name=name)
        else:
            product = pipe.apply(
                lambda g: times_constant(g[:-1], constants[0]), gain, cost=MULTIPLY - MUX, name=name
            )
        return pipe.apply(
            lambda p: (p + (1 << (plan.step_frac_bits - 1))).shift_right(plan.step_frac_bits),
            product,
            cost=ADD,
            name=name[:3],
            shape=unsigned(max(limit.bit_length(), 1)),
        )

    cos_limit, sin_limit = step_limits(plan)
    return [step("cos_step", cos_limit), step("sin_step", sin_limit)]


def kept(m: Module, x: Timed, prefix: str, when: Value) -> Timed:
    """The value that ``x`` had for an earlier item, in the place of its own."""
    register = Signal(x.value.shape(), name=f"{prefix}_{x.name}", reset_less=True)
    with m.If(when):
        m.d.sync += register.eq(x.value)
    return replace(x, value=register, hold=1, delay=0)


def remove_q_delay(
    pipe: Pipeline, plan: Plan, cell: Point, valid: Timed, last: Timed
) -> tuple[Point, Timed, Timed]:
    """Pair each cell's I with the next one's Q, and the last with the frame's first.

    A cell waits for its successor. The last needs none, and leaves as the next frame's first cell
    comes in, so frames follow each other without a gap.
    """
    rotated = [mode.constellation.rotation for mode in plan.modes]
    if not any(rotated):
        return cell, valid, last
    m = pipe.m
    valid, last, mode, excess, i, q, cos, sin = pipe.align(
        [valid, last, cell.mode, cell.excess, cell.i.x, cell.q.x, cell.i.cos, cell.i.sin], MUX
    )
    moves = pipe.strobe(valid.time)

    waiting = Signal(name="waiting")
    takes = pipe.wire(moves & valid.value, "takes_cell")
    held_last, held_mode, held_excess, *held = (
        kept(m, x, "held", takes) for x in (last, mode, excess, i, cos, sin)
    )
    with m.If(moves):
        m.d.sync += waiting.eq(valid.value | (waiting & ~held_last.value))

    # An unrotated cell is its own first cell.
    is_first = ~waiting | held_last.value | ~table_bit(mode.value, rotated)
    takes_first = pipe.wire(takes & is_first, "takes_first")
    wraps = pipe.wire(held_last.value | ~table_bit(held_mode.value, rotated), "wraps")
    partner = [
        pipe.apply(
            lambda first, now: Mux(wraps, first, now),
            kept(m, x, "first", takes_first),
            x,
            cost=MUX,
            name=x.name,
        )
        for x in (q, cos, sin)
    ]
    leaves = pipe.wire(waiting & (held_last.value | valid.value), "leaves")
    valid = replace(valid, value=leaves, hold=1, delay=GATE)
    return Point(Component(*held), Component(*partner), held_mode, held_excess), valid, held_last


def differ(pipe: Pipeline, x: Timed, y: Timed) -> Timed:
    return pipe.apply(lambda x, y: x ^ y, x, y, cost=0, name="turned")


def turn(pipe: Pipeline, config: DemapperConfig, point: Point) -> tuple[Point, Timed, Timed]:
    """Turn by quarters into the search's easiest case. Also says which of I and Q were negated."""
    i, q = point.i, point.q
    mirror_i = mirror_q = pipe.constant(Const(0, 1), "unmirrored")
    if config.plan.datapath == "sliced":
        mirror_i = pipe.apply(lambda x, y: y > x, i.cos, q.cos, cost=ADD, name="mirror_i")
    elif config.plan.search in REGIONS:
        mirror_i, mirror_q = (
            pipe.apply(lambda x: x[-1], c.x, cost=0, name="mirror") for c in (i, q)
        )
    else:
        return point, mirror_i, mirror_q

    def mirrored(c: Component, mirror: Timed) -> Component:
        if mirror.is_constant:
            return c
        shape = c.x.value.shape()
        return replace(
            c, x=pipe.apply(negate_if, mirror, c.x, cost=ADD, name=c.x.name, shape=shape)
        )

    i, q = mirrored(i, mirror_i), mirrored(q, mirror_q)
    swap = differ(pipe, mirror_i, mirror_q)

    def either(own: Component, other: Component, suffix: str) -> Component:
        pairs = zip(("x", "cos", "sin"), own.parts(), other.parts(), strict=True)
        return Component(
            *(
                pipe.apply(Mux, swap, y, x, cost=MUX, name=f"{name}_{suffix}")
                for name, x, y in pairs
            )
        )

    return replace(point, i=either(i, q, "i"), q=either(q, i, "q")), mirror_i, mirror_q


def lifted(pipe: Pipeline, plan: Plan, point: Point) -> Point:
    """Double a weak cell for each two steps of its frame's excess, while it has room."""
    if not plan.max_lift:
        return point

    def doublings(i: Value, q: Value, cos_i: Value, cos_q: Value, excess: Value) -> Value:
        largest = pipe.wire(flip(i) | flip(q) | cos_i | cos_q, "largest")
        steps = range(1, plan.max_lift + 1)
        return Cat(~largest[plan.lift_bits - n :].any() & (excess >= 2 * n) for n in steps)

    i, q = point.i, point.q
    lifts = pipe.apply(doublings, i.x, q.x, i.cos, q.cos, point.excess, cost=MUX, name="lifts")

    def shifted(x: Value, lifts: Value) -> Value:
        result = x
        for n in range(plan.max_lift):
            result = Mux(lifts[n], x.shift_left(n + 1), result)
        return result

    def each(x: Timed) -> Timed:
        return pipe.apply(shifted, x, lifts, cost=MUX, name=x.name, shape=x.value.shape())

    excess = pipe.apply(
        lambda x, lifts: x - 2 * sum(lifts),
        *(point.excess, lifts),
        cost=MUX,
        name="excess",
        shape=point.excess.value.shape(),
    )
    i, q = (Component(*map(each, part.parts())) for part in (i, q))
    return Point(i, q, point.mode, excess)
