"""From the squared distances of a bit's two winners to its LLR."""

from amaranth import Cat, Mux, Shape, Value

from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.plan import QamPlan
from goldcell.rtl.lib.operators import flip, negate_if
from goldcell.rtl.lib.pipeline import ADD, MUX, Pipeline, Timed
from goldcell.rtl.lib.resize import narrow

Sides = tuple[Timed, Timed]
"""For a 0 and for a 1."""


def llr_of(
    pipe: Pipeline,
    config: DemapperConfig | MimoDemapperConfig,
    distances: Sides,
    gain: Timed,
    name: str,
    shift_cost: int,
    negated: Timed | None = None,
) -> Timed:
    """Their difference, shifted up by ``gain`` and narrowed."""
    plan = config.plan
    bits = plan.llr_format.width + plan.llr_shift - 1

    def shifted(x: Value, gain: Value) -> Value:
        """A value that saturates the LLR may stand for another that does."""
        if len(x) <= bits:
            x = pipe.wire(x, f"{name}_extended", Shape(bits + 1, signed=True))
        size = pipe.wire(flip(x), f"{name}_size")
        lost = pipe.wire(Cat(gain >= bits - n for n in range(bits)), f"{name}_shifted_out")
        over = pipe.wire((size[:bits] & lost).any() | size[bits:].any(), f"{name}_overflows")
        return Cat((x[:bits] << gain)[:bits], x[-1] ^ over, x[-1]).as_signed()

    def narrowed(x: Value) -> Value:
        rules = plan.llr_format, config.llr_rounding, config.llr_overflow
        return narrow(
            x, plan.llr_shift, *rules, lambda v, step: pipe.wire(v, f"{name}_{step}")
        ).value

    zero, one = distances[:: config.llr_sign]
    x = pipe.apply(lambda x, y: x - y, one, zero, cost=ADD, name=f"{name}_difference")
    if negated and not negated.is_constant:
        shape = x.value.shape()
        x = pipe.apply(negate_if, negated, x, cost=ADD, name=f"{name}_unmirrored", shape=shape)
    x = pipe.apply(shifted, x, gain, cost=shift_cost, name=f"{name}_x")
    return pipe.apply(narrowed, x, cost=ADD + MUX, name=f"{name}_llr")


def llr_gain(pipe: Pipeline, plan: QamPlan, exponent: Timed, excess: Timed) -> Timed:
    """The shift that gives an LLR back what the excess and the exponent took."""
    # One less than the plan's saturates as surely, and may save a row of multiplexers.
    most = plan.max_llr_gain - 1

    def limited(exponent: Value, excess: Value) -> Value:
        total = pipe.wire(exponent.shift_left(1) + excess, "lost_bits")
        return Mux(total > most, most, total)[: most.bit_length()]

    return pipe.apply(limited, exponent, excess, cost=ADD, name="llr_gain")
