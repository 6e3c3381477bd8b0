"""The equaliser's filter in frequency."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.frontend.t_equaliser.config import EqualiserConfig
from goldcell.refmodel.frontend.t_equaliser.plan import TAPS
from goldcell.rtl.frontend.rotator import point_of
from goldcell.rtl.frontend.t_equaliser.reader import PLACES, SLOTS
from goldcell.rtl.lib.resize import narrow
from goldcell.rtl.lib.storage import delayed, register_behind, split, wire

TABLE_LEAD, FILTER_CLOCKS = 3, 12
"""From ``starts`` to the first clock that reads the pilots, and to the channel."""
_LANES = TAPS // SLOTS


class WienerFilter(wiring.Component):
    """Interpolates a carrier's channel from 16 pilots, four in a clock.

    The table has the lower half of the places in the window. The upper half is its mirror image.
    """

    def __init__(self, config: EqualiserConfig) -> None:
        self._config, point = config, point_of(config.channel_format.width)
        inputs = {
            "has_pilot": In(1),
            "pilot": In(point),
            "starts": In(1),
            "place": In(range(PLACES)),
        }
        super().__init__(inputs | {"filter": In(3), "channel": Out(point), "newest": Out(point)})

    def _table(self, row_bits: int) -> list[int]:
        bits, words = self._config.coefficient_bits, []
        for filter in self._config.filters:
            groups = filter.rows[: PLACES // 2].reshape(-1, _LANES).tolist()
            words += [sum(x % (1 << bits) << n * bits for n, x in enumerate(own)) for own in groups]
            words += [0] * ((SLOTS << row_bits) - len(groups))
        return words

    def elaborate(self, platform: Any) -> Module:
        m, config, point = Module(), self._config, self.pilot.shape()
        window = [Signal(point, name=f"pilot{n}", reset_less=True) for n in range(TAPS)]
        with m.If(self.has_pilot):
            m.d.sync += [
                old.eq(new) for old, new in zip(window, [*window[1:], self.pilot], strict=True)
            ]
        m.d.comb += self.newest.eq(window[-1])

        busy = Signal()
        slot = Signal(range(SLOTS))
        row = Signal(range(PLACES // 2), reset_less=True)
        mirrored = Signal(reset_less=True)
        m.d.sync += [busy.eq(self.starts | busy & ~slot.all()), slot.eq(slot + busy)]
        is_upper = wire(m, self.place >= PLACES // 2, "is_upper")
        with m.If(self.starts):
            m.d.sync += [
                row.eq(Mux(is_upper, PLACES - 1 - self.place, self.place)),
                mirrored.eq(is_upper),
            ]
        words = self._table(len(row))
        rom = Memory(shape=config.coefficient_bits * _LANES, depth=len(words), init=words)
        m.submodules.table, port = rom, rom.read_port()
        m.d.comb += [
            port.addr.eq(Cat(Mux(mirrored, ~slot, slot), row, self.filter)),
            port.en.eq(busy),
        ]
        found = split(delayed(m, port.data, "found"), _LANES)
        taps = Mux(delayed(m, mirrored, "reverses", 2), Cat(found[::-1]), Cat(found))
        taps = split(delayed(m, taps, "taps"), _LANES)

        group, format = delayed(m, slot, "group", TABLE_LEAD - 1), config.channel_format
        adds, begins = delayed(m, busy, "adds", 6, reset=True), delayed(m, slot == 0, "begins", 6)
        whole = delayed(m, self.starts, "whole", FILTER_CLOCKS - 1, reset=True)
        channel = register_behind(m, self.channel)
        for part in "iq":
            products = []
            for lane, tap in enumerate(taps):
                chosen = Array(x[part] for x in window[lane::_LANES])[group]
                product = delayed(m, chosen, f"lane{lane}_{part}") * tap.as_signed()
                products.append(delayed(m, product, f"product{lane}_{part}"))
            pairs = [delayed(m, products[n] + products[n + 1], f"pair{n}_{part}") for n in (0, 2)]
            term, bits = delayed(m, pairs[0] + pairs[1], f"term_{part}"), config.filter_frac_bits
            total = Signal(signed(format.width + bits + 3), name=f"total_{part}", reset_less=True)
            with m.If(adds):
                m.d.sync += total.eq(Mux(begins, 1 << (bits - 1), total) + term)
            with m.If(whole):
                m.d.sync += channel[part].eq(narrow(total, bits, format, "floor", "saturate").value)
        return m
