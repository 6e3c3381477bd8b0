"""Digital gain control."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.frontend.conditioner import plan
from goldcell.refmodel.frontend.conditioner.config import ConditionerConfig
from goldcell.rtl.frontend.rotator import point_of
from goldcell.rtl.lib.resize import narrow
from goldcell.rtl.lib.storage import delayed, register_behind, wire

GAIN_CLOCKS = 4


class GainControl(wiring.Component):
    """Scales a sample in four clocks. Samples come at least eight clocks apart, and stay till then.

    After each block the gain takes one step towards the target. The step is tiny, unless the level
    has long been far off.
    """

    def __init__(self, config: ConditionerConfig) -> None:
        self._config = config
        inputs = {"valid": In(1), "sample": In(point_of(config.mixed_format.width))}
        outputs = {"scaled": Out(point_of(config.output_bits)), "has_scaled": Out(1)}
        super().__init__(inputs | outputs | {"gain": Out(plan.GAIN_BITS, init=plan.UNIT_GAIN)})

    def _steer(self, m: Module, closes: Value, level: Value) -> None:
        is_loud = wire(m, level >= plan.TARGET_LEVEL, "is_loud")
        is_far = wire(m, (level < plan.NEAR_LEVELS[0]) | (level >= plan.NEAR_LEVELS[1]), "is_far")
        far_blocks = Signal(range(plan.PATIENCE))
        is_first = Signal(init=1)
        fast = Signal(reset_less=True)
        was_loud = Signal(reset_less=True)
        next_gain = Signal(plan.GAIN_BITS, init=plan.UNIT_GAIN)
        out_of_patience = wire(m, far_blocks == plan.PATIENCE - 1, "out_of_patience")
        with m.If(closes):
            m.d.sync += far_blocks.eq(Mux(is_far, far_blocks + ~out_of_patience, 0))
            m.d.sync += fast.eq(is_first | is_far & out_of_patience | fast & (is_loud == was_loud))
            m.d.sync += [is_first.eq(0), was_loud.eq(is_loud), self.gain.eq(next_gain)]
        step = Mux(fast, Mux(was_loud, -plan.FAST_STEP, plan.FAST_STEP), Mux(was_loud, -1, 1))
        moved = wire(m, next_gain + step, "moved", plan.GAIN_BITS + 1)
        with m.If(delayed(m, closes, "steps", reset=True) & ~moved[-1]):
            m.d.sync += next_gain.eq(moved)

    def elaborate(self, platform: Any) -> Module:
        m, config, bits = Module(), self._config, self._config.output_bits
        shift = plan.gain_shift(config.centred_format.width, bits)
        mantissa, exponent = self.gain[: plan.MANTISSA_BITS], self.gain[plan.MANTISSA_BITS :]
        scaled = register_behind(m, self.scaled)
        for part in "iq":
            product = delayed(m, self.sample[part] * Cat(mantissa, 1), f"product_{part}")
            halves = wire(m, (product << exponent).shift_right(shift - 1), f"halves_{part}")
            # A value that saturates here is still too large after its rounding.
            fitted = narrow(halves, 0, Format(bits + 2), "floor", "saturate").value
            rounded = (delayed(m, fitted, f"fitted_{part}") + 1).shift_right(1)
            rounded = delayed(m, rounded, f"rounded_{part}")
            m.d.sync += scaled[part].eq(
                narrow(rounded, 0, config.output_format, "floor", "symmetric").value
            )
        m.d.comb += self.has_scaled.eq(delayed(m, self.valid, "scaling", GAIN_CLOCKS, reset=True))

        size = delayed(m, abs(scaled.i)[:-1] + abs(scaled.q)[:-1], "size")
        adds = delayed(m, self.has_scaled, "adds", reset=True)
        count = Signal(plan.BLOCK_BITS)
        total = Signal(bits + plan.BLOCK_BITS)
        closes = delayed(m, adds & count.all(), "closes", reset=True)
        with m.If(adds):
            m.d.sync += [count.eq(count + 1), total.eq(total + size)]
        with m.If(closes):
            m.d.sync += total.eq(0)
        self._steer(m, closes, total[bits - 1 :])
        return m
