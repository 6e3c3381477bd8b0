"""From the DVB-T demapper's metrics to the LLRs at its port."""

from amaranth import Cat, Mux, Value, signed

from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.mapping.dvbt.config import TDemapperConfig
from goldcell.rtl.lib.operators import flip, invert_if, table_bit
from goldcell.rtl.lib.pipeline import ADD, GATE, MUX, Pipeline, Timed, section
from goldcell.rtl.lib.resize import narrow, shape_of

Metric = tuple[Timed, Timed]
"""An LLR before its shift, and whether it is to be negated."""


def _halves(pipe: Pipeline, bits: int, metric: Timed, shift: Timed, name: str) -> Timed:
    """The LLR in half steps, if it fits. Each stage keeps only what later ones can reach."""
    x = metric
    for place in reversed(range(len(shift.value))):
        step, lift = 1 << place, bits * (x is metric)

        def stage(x: Value, shift: Value, place: int = place, lift: int = lift) -> Value:
            return Mux(shift[place], x.shift_left(lift - (1 << place)), x.shift_left(lift))

        width = min(bits + step, len(metric.value) + bits)
        x = pipe.apply(
            stage, x, shift, cost=GATE, name=f"{name}_after_shift{step}", shape=signed(width)
        )
    return x


def _soft_llr(
    pipe: Pipeline,
    number: Format,
    metric: Metric,
    shift: Timed,
    too_high: Timed,
    present: Timed,
    name: str,
) -> Timed:
    """``too_high`` marks the bits of a metric that ``shift`` leaves above the LLR's range."""
    value, negated = metric
    outside = pipe.apply(
        lambda x, mask: (flip(x) & mask).any(), value, too_high, cost=ADD, name=f"{name}_outside"
    )
    negative = pipe.apply(
        lambda x, n: x[-1] ^ n, value, negated, cost=GATE, name=f"{name}_negative"
    )

    def narrowed(negated: Value, halves: Value) -> Value:
        # Inverting the half steps negates what they round to.
        halves = pipe.wire(invert_if(negated, halves), f"{name}_halves")
        return narrow(
            halves,
            1,
            number,
            "half-up",
            "symmetric",
            lambda v, step: pipe.wire(v, f"{name}_{step}"),
        ).value

    limited = pipe.apply(
        narrowed,
        negated,
        _halves(pipe, number.width, value, shift, name),
        cost=ADD + GATE,
        name=f"{name}_limited",
    )
    return pipe.apply(
        lambda on, out, n, x: Mux(on, Mux(out, Mux(n, -number.max_raw, number.max_raw), x), 0),
        present,
        outside,
        negative,
        limited,
        cost=GATE,
        name=name,
        shape=shape_of(number),
    )


def _hard_llr(pipe: Pipeline, metric: Metric, present: Timed, name: str) -> Timed:
    return pipe.apply(
        lambda x, negated, on: on & Mux(negated, ~x[-1] & x.any(), x[-1]),
        *metric,
        present,
        cost=MUX + GATE,
        name=name,
    )


def _present(pipe: Pipeline, config: TDemapperConfig, gain: Timed, mode: Timed) -> list[Timed]:
    """For each bit of an axis, whether the mode has it and the cell was heard at all."""
    heard = pipe.apply(lambda g: g.any(), gain, cost=MUX, name="heard")
    counts = [qam.axis_bits if qam else 0 for qam in config.constellations]
    return [
        pipe.apply(
            lambda on, m, bit=bit: on & table_bit(m, [bit < count for count in counts]),
            *(heard, mode),
            cost=GATE,
            name=f"bit{bit}_present",
        )
        if min(counts) <= bit
        else heard
        for bit in range(max(counts))
    ]


@section
def llrs(
    pipe: Pipeline,
    config: TDemapperConfig,
    axes: list[list[Metric]],
    gain: Timed,
    mode: Timed,
    shift: Timed | None,
    width: int,
) -> list[Timed]:
    """Each lane's LLR: its metric, shifted by the weight's exponent, rounded and limited.

    Bit n of too_high marks a bit of a metric that the shift leaves above the LLR's range. A hard
    decision is the metric's sign. A lane is 0 if the mode lacks it, or the gain is 0.
    """
    if shift:
        too_high = pipe.apply(
            lambda s: Cat(s <= place for place in range(width)), shift, cost=MUX, name="too_high"
        )
    lanes: list[Timed] = []
    for present, *pair in zip(_present(pipe, config, gain, mode), *axes, strict=True):
        for value, negated in pair:
            name = f"llr{len(lanes)}"
            if config.llr_sign < 0:
                negated = pipe.apply(lambda n: ~n, negated, cost=0, name=f"{name}_negated")
            metric = value, negated
            lanes.append(
                _soft_llr(pipe, config.llr_format, metric, shift, too_high, present, name)
                if shift
                else _hard_llr(pipe, metric, present, name)
            )
    return lanes
