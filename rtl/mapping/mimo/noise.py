"""Scaling by one over the noise's amplitude, less the octaves that a strong use has no room for."""

from functools import partial
from typing import NamedTuple

from amaranth import Const, Mux, Value

from goldcell.refmodel.mapping.mimo.plan import Plan
from goldcell.refmodel.mapping.scaling import CODES_PER_OCTAVE, LOG2_SNR
from goldcell.rtl.lib.axis import Lanes
from goldcell.rtl.lib.operators import balanced, flip, table_entry
from goldcell.rtl.lib.pipeline import ADD, GATE, MULTIPLY, MUX, Pipeline, Timed, signed_up_to

_CODE_BITS = CODES_PER_OCTAVE.bit_length() - 1


class Scale(NamedTuple):
    mantissa: Timed
    octaves: Timed
    excess: Timed
    """By how many octaves that leaves the values too small."""


def _octaves_needed(pipe: Pipeline, plan: Plan, fields: Lanes) -> Timed:
    low = max(plan.room, 1)

    def top(skipped: int, *parts: Value) -> Value:
        return balanced(Value.__or__, [flip(x)[skipped:] for x in parts])

    of_y, of_h = (
        pipe.apply(
            partial(top, skipped), *fields[f"{x}_i"], *fields[f"{x}_q"], cost=ADD - GATE, name="top"
        )
        for x, skipped in (("y", low), ("h", low - 1))
    )

    def needed(y: Value, h: Value) -> Value:
        octaves: Value = Const(low - plan.room)
        for place in range(len(y)):
            octaves = Mux(y[place] | h[place], low + place + 1 - plan.room, octaves)
        return octaves

    return pipe.apply(needed, of_y, of_h, cost=MUX, name="needed")


def scale_of(pipe: Pipeline, plan: Plan, fields: Lanes) -> Scale:
    noise, (log2_snr,) = plan.noise, fields["log2_snr"]
    below = pipe.apply(
        lambda snr: noise.snr_ceiling - snr,
        log2_snr,
        cost=ADD,
        name="below_ceiling",
        shape=range(noise.snr_ceiling - LOG2_SNR.min_raw + 1),
    )
    mantissa = pipe.apply(
        lambda code: table_entry(code[:_CODE_BITS], noise.mantissas),
        below,
        cost=ADD,
        name="mantissa",
    )
    wanted = pipe.apply(lambda code: code[_CODE_BITS:], below, cost=0, name="octaves")
    needed = _octaves_needed(pipe, plan, fields)
    octaves = pipe.apply(lambda x, y: Mux(x < y, y, x), wanted, needed, cost=ADD, name="octaves")
    excess = pipe.apply(
        lambda x, y: x - y, octaves, wanted, cost=MUX, name="excess", shape=len(needed.value)
    )

    return Scale(mantissa, octaves, excess)


def scaled(
    pipe: Pipeline, plan: Plan, limit: float, x: Timed, mantissa: Timed, octaves: Timed
) -> Timed:
    """``limit`` bounds the result."""
    drop = plan.noise.scale_shift - 1
    product = pipe.apply(
        lambda x, m: (x * m).shift_right(drop), x, mantissa, cost=MULTIPLY, name="product"
    )
    doubled = pipe.apply(
        lambda p, n: p >> n,
        product,
        octaves,
        cost=ADD,
        name="shifted",
        shape=signed_up_to(2 * limit),
    )
    return pipe.apply(
        lambda s: s.shift_right(1) + s[0],
        doubled,
        cost=ADD,
        name="scaled",
        shape=signed_up_to(limit),
    )
