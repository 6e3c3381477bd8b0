"""DC removal."""

from typing import Any

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.frontend.conditioner.config import ConditionerConfig
from goldcell.refmodel.frontend.conditioner.plan import BLOCK_BITS, DC_SLACK_BITS
from goldcell.rtl.frontend.rotator import point_of
from goldcell.rtl.lib.resize import narrow
from goldcell.rtl.lib.storage import delayed, register_behind, wire

DC_CLOCKS = 2


class DcRemover(wiring.Component):
    """Subtracts a mean of the earlier blocks' sums, and gives the sample two clocks later.

    The mean's time constant doubles whenever the count of blocks has, up to a limit.
    """

    def __init__(self, config: ConditionerConfig) -> None:
        self._config = config
        inputs = {"valid": In(1), "sample": In(point_of(config.input_bits))}
        super().__init__(inputs | {"centred": Out(point_of(config.centred_format.width))})

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self._config
        slowest, dropped = config.slowest_dc_shift, BLOCK_BITS - config.guard_bits
        finer = slowest - DC_SLACK_BITS
        count = Signal(BLOCK_BITS)
        with m.If(self.valid):
            m.d.sync += count.eq(count + 1)
        closes = wire(m, self.valid & count.all(), "closes")
        compares = delayed(m, closes, "compares", reset=True)
        shifts = delayed(m, compares, "shifts", reset=True)
        updates = delayed(m, shifts, "updates", reset=True)

        blocks = Signal(slowest + 1, init=1)
        shift = Signal(range(slowest + 1), reset_less=True)
        for bit in range(slowest + 1):
            with m.If(blocks[bit]):
                m.d.sync += shift.eq(bit)
        with m.If(updates & ~blocks[-1]):
            m.d.sync += blocks.eq(blocks + 1)

        centred = register_behind(m, self.centred)
        for part in "iq":
            width, sample, half = (
                config.input_bits + BLOCK_BITS,
                self.sample[part],
                1 << dropped >> 1,
            )
            running = Signal(signed(width), name=f"running_{part}", init=half)
            total = Signal(signed(width), name=f"total_{part}", reset_less=True)
            mean = Signal(signed(width + finer), name=f"mean_{part}")
            dc = Signal(signed(config.centred_format.width), name=f"dc_{part}")
            added = wire(m, running + sample, f"added_{part}", signed(width))
            with m.If(self.valid):
                m.d.sync += running.eq(Mux(closes, half, added))
            with m.If(closes):
                m.d.sync += [total.eq(added), dc.eq(mean.shift_right(finer + dropped))]
            error = delayed(m, total.shift_left(finer) - mean, f"error_{part}")
            change = delayed(m, (error >> shift)[: len(mean)], f"change_{part}")
            with m.If(updates):
                m.d.sync += mean.eq(mean + change)
            exact = delayed(m, sample.shift_left(config.guard_bits) - dc, f"exact_{part}")
            fitted = narrow(exact, 0, config.centred_format, "floor", "saturate")
            m.d.sync += centred[part].eq(fitted.value)
        return m
