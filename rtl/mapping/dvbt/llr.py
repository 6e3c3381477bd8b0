"""From one of the DVB-T demapper's metrics to an LLR at its port."""

from amaranth import Mux, Value, signed

from goldcell.refmodel.fixed.format import Format
from goldcell.rtl.lib.operators import flip, invert_if
from goldcell.rtl.lib.pipeline import ADD, GATE, MUX, Pipeline, Timed
from goldcell.rtl.lib.resize import narrow

Metric = tuple[Timed, Timed]
"""An LLR before its shift, and whether it is to be negated."""


def _halves(pipe: Pipeline, bits: int, metric: Timed, shift: Timed) -> Timed:
    """The LLR in half steps, if it fits. Each stage keeps only what later ones can reach."""
    x = metric
    for place in reversed(range(len(shift.value))):
        step, lift = 1 << place, bits * (x is metric)

        def stage(x: Value, shift: Value, place: int = place, lift: int = lift) -> Value:
            return Mux(shift[place], x.shift_left(lift - (1 << place)), x.shift_left(lift))

        width = min(bits + step, len(metric.value) + bits)
        x = pipe.apply(stage, x, shift, cost=GATE, name="halves", shape=signed(width))
    return x


def soft_llr(
    pipe: Pipeline, number: Format, metric: Metric, shift: Timed, too_high: Timed, present: Timed
) -> Timed:
    """``too_high`` marks the bits of a metric that ``shift`` leaves above the LLR's range."""
    value, negated = metric
    outside = pipe.apply(
        lambda x, mask: (flip(x) & mask).any(), value, too_high, cost=ADD, name="outside"
    )
    negative = pipe.apply(lambda x, n: x[-1] ^ n, value, negated, cost=GATE, name="negative")
    # Inverting the half steps negates what they round to.
    rounded = pipe.apply(
        lambda n, x: narrow(invert_if(n, x), 1, number, "half-up", "symmetric").value,
        negated,
        _halves(pipe, number.width, value, shift),
        cost=ADD + GATE,
        name="rounded",
    )
    return pipe.apply(
        lambda on, out, n, x: Mux(on, Mux(out, Mux(n, -number.max_raw, number.max_raw), x), 0),
        present,
        outside,
        negative,
        rounded,
        cost=GATE,
        name="llr",
        shape=number.width,
    )


def hard_llr(pipe: Pipeline, metric: Metric, present: Timed) -> Timed:
    return pipe.apply(
        lambda x, negated, on: on & Mux(negated, ~x[-1] & x.any(), x[-1]),
        *metric,
        present,
        cost=MUX + GATE,
        name="llr",
    )
