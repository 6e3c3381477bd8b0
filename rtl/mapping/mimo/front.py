"""What comes before either search: the precoder folded into the channel, and noise scaling."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from operator import or_

from amaranth import Cat, Const, Mux, Shape, Signal, Value

from goldcell.refmodel.mapping.mimo.plan import SPAN_BITS, TERM_BITS, MimoPlan
from goldcell.refmodel.mapping.scaling import LOG2_SNR
from goldcell.rtl.lib.operators import (
    balanced,
    flip,
    selected,
    table_bit,
    table_entry,
    times_constant,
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
from goldcell.rtl.lib.pipelined_core import Lanes
from goldcell.rtl.lib.time_sharing import Job, Unit, time_shared
from goldcell.rtl.mapping.scaling import mantissa_and_octaves, scaled

PARTS = "re0", "im0", "re1", "im1"
_SYMBOLS = "span1", "span0", "y"

Place = tuple[int, int, int]  # antenna, pair, and real or imaginary
_PLACES = [(rx, pair, part) for rx in range(2) for pair in range(3) for part in range(2)]
Term = tuple[Timed, tuple[int, ...]]  # a part of h, and its coefficient at each hop


@dataclass(frozen=True)
class Pair:
    """A complex value at each of two antennas."""

    parts: Sequence[Timed]
    """Antenna 0's real and imaginary part, and then antenna 1's."""
    limit: float
    """A bound on each part."""
    symbol: str = "e"
    """Its name on the arithmetic page."""

    def changed(self, step: str, change: Callable[[Timed, str], Timed], limit: float) -> "Pair":
        """``change`` gets each part, and a name for what it makes of it."""
        suffixes = [f"_{part}" for part in PARTS] if self.parts[1:] else [""]
        names = [f"{step}_{self.symbol}{suffix}" for suffix in suffixes]
        return Pair(list(map(change, self.parts, names)), limit, self.symbol)


def _name(step: str, place: Place) -> str:
    rx, pair, part = place
    return f"{step}_{_SYMBOLS[pair]}_{PARTS[2 * rx + part]}"


def _count_hops(pipe: Pipeline, plan: MimoPlan, valid: Timed, last: Timed) -> Timed:
    if plan.hops == 1:
        return pipe.constant(Const(0, 0))
    valid, last = pipe.align([valid, last], MUX)
    hop, moves = Signal(range(plan.hops), name="hop"), pipe.strobe(valid.time)
    with pipe.m.If(moves & valid.value):
        pipe.m.d.sync += hop.eq(Mux(last.value | (hop == plan.hops - 1), 0, hop + 1))
    return Timed(hop, valid.time, 1, pipe.cycles, 0, "hop")


def _terms(plan: MimoPlan, fields: Lanes, cell: int, rx: int, part: int) -> list[Term]:
    direct, cos, sin = zip(*plan.coefficients[cell], strict=True)
    own, other = (fields["h_q"], fields["h_i"]) if part else (fields["h_i"], fields["h_q"])
    sin = sin if part else tuple(-x for x in sin)
    terms = [(own[2 * rx], direct), (own[2 * rx + 1], cos), (other[2 * rx + 1], sin)]
    return [(x, coefficients) for x, coefficients in terms if any(coefficients)]


def _product(
    pipe: Pipeline, x: Timed, index: Timed, rows: list[tuple[int, ...]], drop: int, name: str
) -> Timed:
    """``x rows[step][hop] >> drop``, where ``index`` is the step above the hop."""
    table, hop_bits = [entry for row in rows for entry in row], len(rows[0]).bit_length() - 1
    shape = signed_up_to(max(map(abs, table)) * 2.0 ** (len(x.value) - 1 - drop))
    if len(set(table)) == 1:

        def fixed(v: Value) -> Value:
            product = times_constant(v, abs(table[0]))
            return (-product if table[0] < 0 else product).shift_right(drop)

        return pipe.apply(fixed, x, cost=MULTIPLY, name=name, shape=shape)
    # The zeros that all entries end in, and a sign that none has, need no rows in the multiplier.
    zeros = min((entry & -entry).bit_length() - 1 for entry in table if entry)
    entries = [entry >> zeros for entry in table]
    kind = Shape.cast(range(min(entries), max(entries) + 1))

    def coefficient(index: Value) -> Value:
        # As one table, synthesis would spend a block RAM on it.
        hop, step, lines, values = index[:hop_bits], index[hop_bits:], {}, {}
        for row in filter(any, dict.fromkeys(rows)):
            own = f"{name}_row{rows.index(row)}"
            lines[row] = pipe.wire(table_bit(step, [row == x for x in rows]), f"{own}_is_due")
            codes = [(entry >> zeros) % (1 << kind.width) for entry in row]
            values[row] = pipe.wire(table_entry(hop, codes), own)
        return selected(lines, values)

    factor = pipe.apply(coefficient, index, cost=MUX, name=f"{name}_coefficient", shape=kind)
    return pipe.apply(
        lambda v, c: (v * c).shift_right(drop - zeros),
        *(x, factor),
        cost=MULTIPLY,
        name=name,
        shape=shape,
    )


def _sums_of_terms(
    pipe: Pipeline, plan: MimoPlan, sums: dict[Place, list[Term]], hop: Timed
) -> list[Timed]:
    most, drop = max(1, *map(len, sums.values())), plan.term_drop
    nothing = pipe.constant(Const(0, Shape(1, True))), (0,) * plan.hops
    padded = [terms + [nothing] * (most - len(terms)) for terms in sums.values()]
    bounds = [plan.span_limit(1), plan.span_limit(0), -plan.y_format.min_raw << SPAN_BITS]
    limits, hops = [bounds[pair] for _, pair, _ in sums], range(1 << len(hop.value))

    def build(unit: Unit, job: Job) -> list[Timed]:
        index = pipe.apply(Cat, job["hop"], unit.step, cost=0, name=f"{unit.name}_entry")
        tables = [
            [tuple(padded[own][term][1][min(n, plan.hops - 1)] for n in hops) for own in unit.jobs]
            for term in range(most)
        ]
        terms = [
            _product(pipe, job[f"h{term}"], index, table, drop, f"{unit.name}_term{term}")
            for term, table in enumerate(tables)
            if any(map(any, table))
        ]
        total = pipe.apply(
            lambda *xs: sum(xs, Const((1 << TERM_BITS) - 1)).shift_right(TERM_BITS),
            *terms,
            cost=ADD + MUX,
            name=unit.name,
            shape=signed_up_to(max(limits[own] for own in unit.jobs)),
        )
        return [total]

    jobs = {
        _name("precoded", place): {f"h{n}": x for n, (x, _) in enumerate(terms)} | {"hop": hop}
        for place, terms in zip(sums, padded, strict=True)
    }
    return [total for (total,) in time_shared(pipe, build, jobs, "precoded")]


@section
def precoder(
    pipe: Pipeline, plan: MimoPlan, fields: Lanes, valid: Timed, last: Timed
) -> dict[Place, Timed]:
    """Each cell's half span, span0 (S0) and span1 (S1): the channel times the hop's precoder.

    Each part of a half span is a sum of three terms. re0 and im0 are its parts at antenna 0, and
    re1 and im1 those at antenna 1. Y is only brought to the same scale.
    """
    hop = _count_hops(pipe, plan, valid, last)
    y = {(rx, 2, part): fields[f"y_{k}"][rx] for rx in range(2) for part, k in enumerate("iq")}
    unity = (1 << plan.coefficient_frac_bits,) * plan.hops
    sums = {
        (rx, pair, part): _terms(plan, fields, 1 - pair, rx, part)
        if pair < 2
        else [(y[rx, pair, part], unity)]
        for rx, pair, part in _PLACES
        # With clocks to spare y takes the same way, and the results stream on with no register.
        if pair < 2 or pipe.cycles >= len(_PLACES)
    }
    doubled = {
        place: pipe.apply(
            lambda v: v.shift_left(SPAN_BITS), x, cost=0, name=_name("precoded", place)
        )
        for place, x in y.items()
        if place not in sums
    }
    return doubled | dict(zip(sums, _sums_of_terms(pipe, plan, sums, hop), strict=True))


def _octaves_needed(pipe: Pipeline, plan: MimoPlan, fields: Lanes) -> Timed:
    low = max(plan.room, 1)

    def top(skipped: int, *parts: Value) -> Value:
        return balanced(or_, [flip(x)[skipped:] for x in parts])

    of_y, of_h = (
        pipe.apply(
            partial(top, skipped),
            *(*fields[f"{x}_i"], *fields[f"{x}_q"]),
            cost=ADD - GATE,
            name=f"largest_{x}",
        )
        for x, skipped in (("y", low), ("h", low - 1))
    )

    def needed(y: Value, h: Value) -> Value:
        octaves: Value = Const(low - plan.room)
        for place in range(len(y)):
            octaves = Mux(y[place] | h[place], low + place + 1 - plan.room, octaves)
        return octaves

    return pipe.apply(needed, of_y, of_h, cost=MUX, name="needed_octaves")


@section
def noise_scaling(
    pipe: Pipeline, plan: MimoPlan, fields: Lanes, spans: dict[Place, Timed]
) -> tuple[list[Pair], Timed]:
    """Divides S1, S0 and Y by the noise's amplitude.

    The factor is a mantissa from a table, less whole octaves. A strong use that would not fit is
    left too small by excess octaves.
    """
    noise = plan.noise
    below = pipe.apply(
        lambda snr: noise.snr_ceiling - snr,
        *fields["log2_snr"],
        cost=ADD,
        name="below_ceiling",
        shape=range(noise.snr_ceiling - LOG2_SNR.min_raw + 1),
    )
    mantissa, wanted = mantissa_and_octaves(pipe, noise, below)
    needed = _octaves_needed(pipe, plan, fields)
    shift = pipe.apply(lambda x, y: Mux(x < y, y, x), wanted, needed, cost=ADD, name="shift")
    excess = pipe.apply(
        lambda x, y: x - y, shift, wanted, cost=MUX, name="excess", shape=len(needed.value)
    )
    limits = [plan.scaled_limit(cell) for cell in (1, 0, None)]

    def build(unit: Unit, job: Job) -> list[Timed]:
        limit = max(limits[_PLACES[own][1]] for own in unit.jobs)
        return [scaled(pipe, noise, job["x"], (job["mantissa"], job["shift"]), limit, unit.name)]

    jobs = {
        _name("scaled", place): {"x": spans[place], "mantissa": mantissa, "shift": shift}
        for place in _PLACES
    }
    results = dict(zip(_PLACES, time_shared(pipe, build, jobs, "scaled"), strict=True))
    pairs = [
        Pair([x for place, (x,) in results.items() if place[1] == pair], limit, _SYMBOLS[pair])
        for pair, limit in enumerate(limits)
    ]
    return pairs, excess
