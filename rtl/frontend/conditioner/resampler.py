"""The channel filter, evaluated at the times of the output's samples."""

from operator import add
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.frontend.conditioner.config import CLOCK, ConditionerConfig
from goldcell.refmodel.frontend.conditioner.plan import SLOTS, STEP_FRAC_BITS
from goldcell.rtl.frontend.rotator import point_of
from goldcell.rtl.lib.axis import stream_of
from goldcell.rtl.lib.operators import balanced
from goldcell.rtl.lib.resize import narrow
from goldcell.rtl.lib.storage import Ram, delayed, register_behind, split, wire

_ROWS = 2 * SLOTS
_TERMS_PER_CLOCK = 3


class Resampler(wiring.Component):
    """A polyphase filter that takes eight clocks for an output, while new samples come in.

    Successive samples go to successive banks, and each clock reads a sample of every bank. A pulse
    on ends follows the last output of each frame.
    """

    def __init__(self, config: ConditionerConfig) -> None:
        self._config, point = config, point_of(config.mixed_format.width)
        words = stream_of(sample=point, last=1, clock=signed(CLOCK.format.width))
        super().__init__({"i": In(words), "valid": Out(1), "sample": Out(point), "ends": Out(1)})

    def _timing(self, m: Module, is_free: Value) -> tuple[Value, Value, Value, Value]:
        """Whether a sample is taken, an output starts and a frame ends; and the output's phase."""
        config = self._config
        wanted = Signal(range(config.taps + 1), init=config.taps)
        fraction = Signal(STEP_FRAC_BITS)
        step = Signal((config.step + CLOCK.format.max_raw).bit_length(), reset_less=True)
        was_last = Signal(reset_less=True)
        closing = Signal(reset_less=True)  # a stray end passes before the first output
        is_due = wire(m, wanted == 0, "is_due")
        m.d.comb += self.i.ready.eq(~is_due)
        takes, starts = (
            wire(m, self.i.valid & ~is_due, "takes"),
            wire(m, is_due & is_free, "starts"),
        )
        m.d.sync += closing.eq(closing & ~is_free | was_last & ~is_due)
        with m.If(~is_due):
            m.d.sync += was_last.eq(self.i.valid & self.i.payload.last)
        with m.If(takes):
            m.d.sync += [wanted.eq(wanted - 1), step.eq(config.step + self.i.payload.clock)]
        with m.If(starts):
            m.d.sync += Cat(fraction, wanted).eq(fraction + step)
        return takes, starts, closing & is_free, fraction[-config.table_phase_bits :]

    def _coefficients(self, m: Module, address: Value, reads: Value, bank: Value) -> list[Value]:
        """For each bank, three clocks later. ``bank`` has the newest sample."""
        config, bits = self._config, self._config.coefficient_bits
        # Reversed, a word's ages fall as the banks rise, and end at the newest sample.
        rows = config.coefficients.reshape(-1, config.lanes)[:, ::-1].tolist()
        words = [sum(x % (1 << bits) << n * bits for n, x in enumerate(row)) for row in rows]
        m.submodules.table = rom = Memory(shape=bits * config.lanes, depth=len(words), init=words)
        port = rom.read_port()
        m.d.comb += [port.addr.eq(address), port.en.eq(reads)]
        word = delayed(m, port.data, "found").rotate_left(bits)
        for power, select in enumerate(delayed(m, bank, "table_bank", 2)):
            word = wire(m, Mux(select, word.rotate_left(bits << power), word), f"rotated{power}")
        return [x.as_signed() for x in split(delayed(m, word, "coefficients"), config.lanes)]

    def _total(self, m: Module, terms: list[Value], name: str) -> tuple[Value, int]:
        """The sum, and its clocks."""
        clocks = 0
        while terms[1:]:
            groups = (
                terms[n : n + _TERMS_PER_CLOCK] for n in range(0, len(terms), _TERMS_PER_CLOCK)
            )
            terms = [
                delayed(m, balanced(add, group), f"{name}_level{clocks}_sum{n}")
                for n, group in enumerate(groups)
            ]
            clocks += 1
        return terms[0], clocks

    def elaborate(self, platform: Any) -> Module:
        m, config, lanes = Module(), self._config, self._config.lanes
        busy = Signal()
        slot = Signal(range(SLOTS))
        at_end = wire(m, slot.all(), "at_end")
        takes, starts, ends, new_phase = self._timing(m, wire(m, ~busy | at_end, "is_free"))

        bank = Signal(range(lanes))
        row = Signal(range(_ROWS))
        with m.If(takes):
            m.d.sync += bank.eq(Mux(bank == lanes - 1, 0, bank + 1))
            m.d.sync += row.eq(row + (bank == lanes - 1))
        newest_bank = Signal(range(lanes), reset_less=True)
        read_row = Signal(range(_ROWS), reset_less=True)
        phase = Signal(len(new_phase), reset_less=True)
        with m.If(busy):
            m.d.sync += [slot.eq(slot + 1), read_row.eq(read_row - 1), busy.eq(~at_end)]
        with m.If(starts):
            m.d.sync += [busy.eq(1), phase.eq(new_phase), read_row.eq(row - (bank == 0))]
            m.d.sync += newest_bank.eq(Mux(bank == 0, lanes - 1, bank - 1))

        coefficients = self._coefficients(m, Cat(slot, phase), busy, newest_bank)
        point, samples = self.sample.shape(), []
        for lane in range(lanes):
            ram = Ram(m, f"history{lane}", point.size, _ROWS)
            ram.write(row, self.i.payload.sample, takes & (bank == lane))
            found = ram.read(read_row - (newest_bank < lane), busy)
            samples.append(data.View(point, delayed(m, found, f"sample{lane}", 2)))

        sums, bits = {}, config.filter_frac_bits
        for part in "iq":
            products = [
                delayed(m, sample[part] * coefficient, f"product{lane}_{part}")
                for lane, (sample, coefficient) in enumerate(
                    zip(samples, coefficients, strict=True)
                )
            ]
            sums[part], clocks = self._total(m, products, part)
        adds = delayed(m, busy, "adds", 4 + clocks, reset=True)
        closes = delayed(m, at_end, "closes", 4 + clocks, reset=True)
        whole = delayed(m, closes, "whole", reset=True)
        m.d.sync += self.valid.eq(whole)
        m.d.comb += self.ends.eq(delayed(m, ends, "ending", 7 + clocks))
        begins = Signal(init=1)
        filtered = register_behind(m, self.sample)
        for part, value in sums.items():
            width = config.mixed_format.width + 1 + bits
            total = Signal(signed(width), name=f"total_{part}", reset_less=True)
            with m.If(adds):
                m.d.sync += [
                    total.eq(Mux(begins, 1 << (bits - 1), total) + value),
                    begins.eq(closes),
                ]
            with m.If(whole):
                fitted = narrow(total, bits, config.mixed_format, "floor", "saturate")
                m.d.sync += filtered[part].eq(fitted.value)
        return m
