"""What the searches' probes share, which find how far a cell must be shifted down to fit."""

from collections.abc import Sequence
from operator import and_

from amaranth import Mux, Shape, Value

from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.rtl.lib.operators import balanced, control_bit, flip, selected, table_bit
from goldcell.rtl.lib.pipeline import ADD, GATE, MUX, Pipeline, Timed
from goldcell.rtl.mapping.exponent import exponent_of
from goldcell.rtl.mapping.qam.schedule import Schedule


def half_spacing(
    pipe: Pipeline, config: DemapperConfig, span: Value, mode: Value, name: str
) -> Value:
    """Of an axis of this half span."""
    axis_bits = [qam.axis_bits for qam in config.plan.qams]
    lines = {
        m: pipe.wire(table_bit(mode, [m == own for own in axis_bits]), f"{name}_m_is{m}")
        for m in dict.fromkeys(axis_bits)
    }
    return pipe.wire(
        selected(lines, {m: span.shift_right(m) for m in lines}), f"{name}_half_spacing"
    )


def last_level(pipe: Pipeline, config: DemapperConfig, half_span: Timed, mode: Timed) -> Timed:
    return pipe.apply(
        lambda x, mode: x - half_spacing(pipe, config, x, mode, "last_level"),
        *(half_span, mode),
        cost=ADD + MUX * (config.modulation == "any"),
        name="last_level",
        shape=len(half_span.value),
    )


def beyond(pipe: Pipeline, position: Timed, last: Timed, name: str) -> Timed:
    """How far a position lies outside an axis's ``last`` level; 0 inside."""
    past = pipe.apply(
        lambda x, y: flip(x) - y, position, last, cost=GATE + ADD, name=f"{name}_past_last"
    )
    return pipe.apply(lambda x: Mux(x[-1], 0, x[:-1]), past, cost=0, name=f"{name}_beyond")


def least_code(
    pipe: Pipeline, codes: Sequence[Timed], schedule: Schedule, prefix: str = ""
) -> Timed:
    """Of each slot's thermometer code, over the phases in which it counts."""

    def all_of(phase: Value, *values: Value) -> Value:
        masked = [
            x | (~control_bit(pipe, phase, own, f"{prefix}slot{slot}_counts")).replicate(len(x))
            for slot, (x, own) in enumerate(zip(values, schedule.counted, strict=True))
        ]
        return balanced(and_, masked)

    # A look-up table takes four inputs.
    cost = GATE + (len(codes).bit_length() + 1) // 2
    code = pipe.apply(all_of, schedule.phase, *codes, cost=cost, name=f"{prefix}all_too_far")
    return pipe.accumulate(and_, code, GATE, f"{prefix}residual_too_far")


def least_exponent(pipe: Pipeline, codes: Sequence[Timed], schedule: Schedule) -> Timed:
    return exponent_of(pipe, least_code(pipe, codes, schedule), GATE)


def shifted_down(
    pipe: Pipeline, x: Timed, exponent: Timed, name: str, shape: Shape | None = None
) -> Timed:
    shape = shape or x.value.shape()
    return pipe.apply(lambda x, n: x >> n, x, exponent, cost=MUX + GATE, name=name, shape=shape)
