"""The equaliser's measure of the noise."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.frontend.t_carriers.plan import GROUP, carriers_of
from goldcell.refmodel.frontend.t_equaliser import plan
from goldcell.refmodel.frontend.t_equaliser.config import EqualiserConfig
from goldcell.refmodel.frontend.t_equaliser.plan import LOG_FRAC_BITS
from goldcell.rtl.frontend.rotator import point_of
from goldcell.rtl.frontend.t_equaliser.reader import SYMBOL
from goldcell.rtl.lib.operators import table_entry, times_constant
from goldcell.rtl.lib.resize import narrow
from goldcell.rtl.lib.storage import Ram, delayed, register_behind, wire

LOG_CLOCKS = 2


def logarithm(m: Module, value: Value, name: str) -> Value:
    """log2 by the leading one and a table of the five bits below it, two clocks later."""
    exponent = Signal(range(len(value)), name=f"{name}_exponent", reset_less=True)
    below = Signal(LOG_FRAC_BITS, name=f"{name}_below", reset_less=True)
    padded = Cat(Const(0, LOG_FRAC_BITS), value)
    m.d.sync += [exponent.eq(0), below.eq(0)]
    for bit in range(1, len(value)):
        with m.If(value[bit]):
            m.d.sync += [exponent.eq(bit), below.eq(padded[bit : bit + LOG_FRAC_BITS])]
    return delayed(m, Cat(table_entry(below, plan.LOGARITHMS), exponent), name)


def capped(value: Value, bits: int) -> Value:
    return narrow(value, 0, Format(bits, False), "floor", "saturate").value


class NoiseMeter(wiring.Component):
    """Keeps the noise of each group of twelve carriers, from its scattered pilot's misfit.

    The level is the mean of their logarithms. A group far above it gets a discount, which is ready
    eight clocks after its first carrier.
    """

    def __init__(self, config: EqualiserConfig) -> None:
        self._config = config
        inputs = dict.fromkeys(("starts", "opens_group", "is_scattered", "ends"), In(1))
        inputs |= {"symbol": In(SYMBOL), "carrier": In(point_of(config.input_bits + 1))}
        inputs |= {"channel": In(point_of(config.channel_format.width))}
        level = Out(range(config.noise_bits << LOG_FRAC_BITS), init=config.first_level)
        super().__init__(inputs | {"discount": Out(range(plan.MOST_DISCOUNT + 1)), "level": level})

    def _misfit(self, m: Module) -> Value:
        """As the noise's amplitude, five clocks later."""
        config, sizes = self._config, []
        for part in "iq":
            error = times_constant(self.carrier[part], 3) - self.channel[part]
            sizes.append(abs(delayed(m, error, f"error_{part}")))
        size = delayed(m, delayed(m, sizes[0], "size_i") + delayed(m, sizes[1], "size_q"), "size")
        scales = [filter.noise_scale for filter in config.filters]
        scale = delayed(m, table_entry(self.symbol.filter, scales), "scale")
        scaled = delayed(m, size * scale, "scaled")[plan.SCALE_FRAC_BITS :]
        return delayed(m, capped(scaled, config.noise_bits), "misfit")

    def elaborate(self, platform: Any) -> Module:
        m, config, symbol = Module(), self._config, self.symbol
        groups, leak = carriers_of(1).count // GROUP, plan.NOISE_LEAK_BITS
        ram = Ram(m, "groups", config.noise_bits, groups)
        group = Signal(range(groups), reset_less=True)
        with m.If(self.opens_group):
            m.d.sync += group.eq(group + 1)
            address = delayed(m, group, "address")
        old, misfit = delayed(m, ram.read(group, self.opens_group), "old"), self._misfit(m)
        change = delayed(m, (misfit - old + (1 << leak >> 1)).shift_right(leak), "change")
        new = Mux(symbol.earlier.any(), old + change, delayed(m, misfit, "misfit"))
        ram.write(address, new, delayed(m, self.is_scattered, "writes", 6, reset=True))

        log = logarithm(m, old, "log")
        adds = delayed(m, self.opens_group, "adds", 2 + LOG_CLOCKS, reset=True)
        total = Signal(range(groups * config.noise_bits << LOG_FRAC_BITS), reset_less=True)
        with m.If(adds):
            m.d.sync += total.eq(total + log)
        with m.If(self.starts):
            m.d.sync += [total.eq(0), group.eq(0)]
        mean = delayed(m, total * plan.MEAN_FACTOR, "mean")
        with m.If(self.ends & symbol.earlier.any()):
            m.d.sync += self.level.eq(Mux(symbol.fft, *(mean[n:] for n in plan.MEAN_SHIFTS[::-1])))

        excess = delayed(m, log - self.level + plan.DISCOUNT_BIAS, "excess")
        wanted = wire(m, capped(excess.shift_right(LOG_FRAC_BITS), len(self.discount)), "wanted")
        discount = register_behind(m, self.discount)
        with m.If(delayed(m, adds, "discounts", 3, reset=True)):
            m.d.sync += discount.eq(Mux(symbol.earlier[1], wanted, 0))
        return m
