"""What comes before either search: the precoder folded into the channel, and noise scaling."""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth import Cat, Const, Mux, Shape, Signal, Value

from goldcell.refmodel.mapping.mimo.plan import SPAN_BITS, TERM_BITS, Plan
from goldcell.rtl.lib.axis import Lanes
from goldcell.rtl.lib.operators import table_entry, times_constant
from goldcell.rtl.lib.pipeline import ADD, MULTIPLY, MUX, Pipeline, Timed, signed_up_to
from goldcell.rtl.lib.turns import Job, Turn, take_turns
from goldcell.rtl.mapping.mimo.noise import scale_of, scaled

Term = tuple[Timed, tuple[int, ...]]  # a part of h, and its coefficient at each hop


@dataclass(frozen=True)
class Pair:
    """A complex value at each of two antennas."""

    parts: Sequence[Timed]
    """Antenna 0's real and imaginary part, and then antenna 1's."""
    limit: float
    """A bound on each part."""


def count_hops(pipe: Pipeline, plan: Plan, valid: Timed, last: Timed) -> Timed:
    if plan.hops == 1:
        return pipe.constant(Const(0, 0), "hop")
    valid, last = pipe.align([valid, last], MUX)
    hop, moves = Signal(range(plan.hops), name="hop"), pipe.strobe(valid.time)
    with pipe.m.If(moves & valid.value):
        pipe.m.d.sync += hop.eq(Mux(last.value | (hop == plan.hops - 1), 0, hop + 1))
    return Timed(hop, valid.time, 1, pipe.cycles, name="hop")


def _terms(plan: Plan, fields: Lanes, cell: int, rx: int, part: int) -> list[Term]:
    direct, cos, sin = zip(*plan.coefficients[cell], strict=True)
    own, other = (fields["h_q"], fields["h_i"]) if part else (fields["h_i"], fields["h_q"])
    sin = sin if part else tuple(-x for x in sin)
    terms = [(own[2 * rx], direct), (own[2 * rx + 1], cos), (other[2 * rx + 1], sin)]
    return [(x, coefficients) for x, coefficients in terms if any(coefficients)]


def _product(pipe: Pipeline, x: Timed, index: Timed, table: Sequence[int], drop: int) -> Timed:
    """``x table[index] >> drop``."""
    shape = signed_up_to(max(map(abs, table)) * 2.0 ** (len(x.value) - 1 - drop))
    if len(set(table)) == 1:

        def fixed(v: Value) -> Value:
            product = times_constant(v, abs(table[0]))
            return (-product if table[0] < 0 else product).shift_right(drop)

        return pipe.apply(fixed, x, cost=MULTIPLY, name="term", shape=shape)
    # The zeros that all entries end in, and a sign that none has, need no rows in the multiplier.
    zeros = min((entry & -entry).bit_length() - 1 for entry in table if entry)
    entries = [entry >> zeros for entry in table]
    kind = Shape.cast(range(min(entries), max(entries) + 1))
    unsigned = [entry % (1 << kind.width) for entry in entries]
    factor = pipe.apply(
        lambda n: table_entry(n, unsigned), index, cost=MUX, name="coefficient", shape=kind
    )
    return pipe.apply(
        lambda v, c: (v * c).shift_right(drop - zeros),
        *(x, factor),
        cost=MULTIPLY,
        name="term",
        shape=shape,
    )


def _sums_of_terms(
    pipe: Pipeline, plan: Plan, sums: list[list[Term]], limits: list[int], hop: Timed
) -> list[Timed]:
    most, drop = max(1, *map(len, sums)), plan.term_drop
    nothing = pipe.constant(Const(0, Shape(1, True)), "nothing"), (0,) * plan.hops
    sums = [terms + [nothing] * (most - len(terms)) for terms in sums]
    places = 1 << len(hop.value)

    def unit(turn: Turn, operands: list[Timed]) -> Job:
        index = pipe.apply(Cat, operands.pop(), turn.step, cost=0, name="entry")
        tables = [
            [sums[job][term][1][min(n, plan.hops - 1)] for job in turn.jobs for n in range(places)]
            for term in range(most)
        ]
        terms = [
            _product(pipe, x, index, table, drop)
            for x, table in zip(operands, tables, strict=True)
            if any(table)
        ]
        total = pipe.apply(
            lambda *xs: sum(xs, Const((1 << TERM_BITS) - 1)).shift_right(TERM_BITS),
            *terms,
            cost=ADD + MUX,
            name="span",
            shape=signed_up_to(max(limits[job] for job in turn.jobs)),
        )
        return [total]

    jobs = [[*(x for x, _ in terms), hop] for terms in sums]
    return [total for (total,) in take_turns(pipe, unit, jobs)]


def in_noise_units(
    pipe: Pipeline, plan: Plan, fields: Lanes, hop: Timed
) -> tuple[list[Pair], Timed]:
    """The second cell's half span, the first cell's, and what was received; and the excess."""
    places = [(rx, pair, part) for rx in range(2) for pair in range(3) for part in range(2)]
    bounds = [plan.span_limit(1), plan.span_limit(0), -plan.y_format.min_raw << SPAN_BITS]
    values = {
        (rx, 2, part): fields[name][rx]
        for rx in range(2)
        for part, name in enumerate(("y_i", "y_q"))
    }
    sums = {
        (rx, pair, part): _terms(plan, fields, 1 - pair, rx, part)
        for rx, pair, part in places
        if pair < 2
    }
    if pipe.cycles >= len(places):
        # With clocks to spare y takes the same way, and the results stream on with no register.
        unity = (1 << plan.coefficient_frac_bits,) * plan.hops
        sums = {
            place: sums[place] if place in sums else [(values[place], unity)] for place in places
        }
    else:
        values = {
            place: pipe.apply(lambda v: v.shift_left(SPAN_BITS), x, cost=0, name=x.name)
            for place, x in values.items()
        }
    limits = [bounds[pair] for _, pair, _ in sums]
    values |= zip(sums, _sums_of_terms(pipe, plan, list(sums.values()), limits, hop), strict=True)

    scale = scale_of(pipe, plan, fields)
    scaled_limits = [plan.scaled_limit(cell) for cell in (1, 0, None)]

    def unit(turn: Turn, operands: list[Timed]) -> Job:
        limit = max(scaled_limits[places[job][1]] for job in turn.jobs)
        return [scaled(pipe, plan, limit, *operands)]

    jobs = [[values[place], scale.mantissa, scale.octaves] for place in places]
    results = dict(zip(places, take_turns(pipe, unit, jobs), strict=True))
    pairs = [
        Pair([x for place, (x,) in results.items() if place[1] == pair], limit)
        for pair, limit in enumerate(scaled_limits)
    ]
    return pairs, scale.excess
